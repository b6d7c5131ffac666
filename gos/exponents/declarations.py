"""Reads the tables of names that a Model or a System is given."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from gos.errors import GosError, located, shorten
from gos.syntax.parser import read_name
from gos.units import Unit, Value

T = TypeVar("T")
Declared = Mapping[str, Any] | Iterable[str]


def read_table(given: Declared | None, key: str, kind: str, read: Callable[[Any], T]) -> dict[str, T]:
    """Each name with its entry, read. A list of names has no entries."""
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable | None):
        raise GosError(f"{key} must be a table or a list of names, not {shorten(repr(given))}")
    items = given.items() if isinstance(given, Mapping) else ((name, None) for name in given or ())
    table: dict[str, T] = {}
    for text, entry in items:
        with located(key):
            name = read_name(symbol_name(text))
        with located(f"{kind} {name}"):
            if name in table:
                raise GosError("it is declared twice")
            table[name] = read(entry)
    return table


def symbol_name(given: Any) -> Any:
    """The name of a SymPy symbol or function. Anything else is returned as it is."""
    return given if isinstance(given, str) else getattr(given, "name", given)


def check_distinct(**tables: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for key, names in tables.items():
        for name in names:
            if seen.setdefault(name, key) != key:
                raise GosError(f"{name} is declared in both {seen[name]} and {key}")


def check_unitless(parameters: Mapping[str, Value]) -> None:
    for name, value in parameters.items():
        if value.unit.dimension:
            raise GosError(
                f"parameter {name} has the unit '{value.unit.text}', but the variables have none; "
                "give every variable a unit, or give bare numbers"
            )


def numbers_of(parameters: Mapping[str, Value]) -> dict[str, Fraction]:
    return {name: si for name, value in parameters.items() if (si := value.si) is not None}


def units_of(variables: Mapping[str, Unit], parameters: Mapping[str, Value]) -> dict[str, Unit]:
    return {**variables, **{name: value.unit for name, value in parameters.items()}}
