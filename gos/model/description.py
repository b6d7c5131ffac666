"""Reads and checks a model's equations, conditions, units and values."""

import unicodedata
from collections.abc import Collection, Container, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

from gos.errors import GosError, located, shorten, unknown
from gos.exponents.declarations import Declared, check_distinct, check_unitless, read_table
from gos.exponents.system import require_values
from gos.model.events import Entry, tidy_entry
from gos.model.inputs import Input, checked_entry, read_input
from gos.model.origin import Origin
from gos.model.statements import GEOMETRIES, Source, Symbols
from gos.syntax.parser import plain
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate
from gos.units import Value, read_unit, read_value, value_for

_LISTS = ("equations", "conditions", "stop")
_TABLES = {
    "definitions": "definition",
    "groups": "group",
    "scales": "scale",
    "coefficients": "coefficient",
    "shifts": "shift",
    "guess": "guess",
}


class Description:
    """A model that has been read and checked. It is made from the keys of a model file, and never changes.

    `spec` has those keys again, tidied. Two descriptions with the same `spec` are equal.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        symbols = _read_symbols(given.get("independent"), given.get("unknowns"), given.get("parameters"))
        symbols = replace(symbols, geometry=_geometry(given.get("geometry")))
        self.inputs = _inputs(given.get("inputs"), symbols)
        of_inputs = {key: value for each in self.inputs.values() for key, value in each.parameters.items()}
        # They come first, since group axes move the parameters that are declared last.
        symbols = replace(symbols, parameters=of_inputs | symbols.parameters)
        lists = {key: _statements(given.get(key), key, equation=key != "stop") for key in _LISTS}
        tables = {key: read_table(given.get(key), key, kind, _expression) for key, kind in _TABLES.items()}
        check_distinct(
            independent=symbols.independent,
            unknowns=symbols.unknowns,
            parameters=symbols.parameters,
            definitions=tables["definitions"],
            inputs=self.inputs,
        )
        events = _events(given.get("events"))
        is_dynamic = bool(lists["equations"] or events)
        if is_dynamic == bool(tables["coefficients"]) or (lists["conditions"] and not is_dynamic):
            raise GosError(
                "a model needs either equations or coefficients, and not both; "
                "give the equations if you have them, and gos derives the coefficients"
            )
        if is_dynamic and not symbols.unknowns:
            raise GosError(
                "a model with equations needs its unknowns declared; "
                'give each with its unit, as in y = "m" under [unknowns]'
            )
        self.symbols = symbols
        formulas = {key: each.formula(time_among(symbols.independent)) for key, each in self.inputs.items()}
        shapes = {key: each.shape for key, each in self.inputs.items()}
        self.source = Source(symbols, list(lists.values()), formulas | tables["definitions"], events, shapes)
        self.levels = self.source.read_levels(tables["shifts"])
        domain = read_table(given.get("domain"), "domain", "domain", _ends)
        self.domain, self.guesses = self.source.read_domain(domain), self.source.read_guesses(tables["guess"])
        outputs = read_table(given.get("outputs"), "outputs", "output", read_unit)
        self.outputs = {key: each.unit for key, each in self.inputs.items()} | outputs
        self.source.check_outputs(self.outputs)
        self.name = _line(given.get("name", "model"), "name")
        self.notes = [_line(note, "notes") for note in _as_list(given.get("notes"), "notes")]
        variables = {"independent": symbols.independent, "unknowns": symbols.unknowns}
        self.spec: dict[str, Any] = {
            "name": self.name,
            "notes": self.notes,
            **lists,
            "geometry": symbols.geometry,
            **{
                key: {name: unit.text for name, unit in units.items()} if symbols.has_units else list(units)
                for key, units in variables.items()
            },
            "parameters": {
                name: _stored(value) for name, value in symbols.parameters.items() if value != of_inputs.get(name)
            },
            **tables,
            "domain": domain,
            "outputs": {name: unit.text for name, unit in outputs.items()},
            "inputs": {name: each.spec for name, each in self.inputs.items()},
            "events": events,
        }
        self._key = self._identity()
        self.origin = Origin()  # it is no part of what the model means, and is not saved
        self.derived: dict[object, Any] = {}  # what higher layers have worked out from it, and keep with it

    @cached_property
    def level_values(self) -> dict[str, float]:
        """The value of each shift's level, in SI."""
        parameters = self.symbols.parameters
        require_values({key: parameters[key] for key in sorted(names_in(*self.levels.values()))})
        return {variable: float(evaluate(level, self.source.check.numbers)) for variable, level in self.levels.items()}

    @property
    def declared(self) -> set[str]:
        """Every name that an expression may use."""
        return {*self.symbols.variables, *self.symbols.parameters, *self.source.definitions}

    def with_notes(self, notes: Iterable[str]) -> "Description":
        """A copy with other notes, made without reading the rest again."""
        other = copy(self)
        other.notes = [_line(note, "notes") for note in notes]
        other.spec = self.spec | {"notes": other.notes}
        other._key = other._identity()  # noqa: SLF001
        return other

    def with_origin(self, origin: Origin) -> "Description":
        other = copy(self)
        sizes = {key: value for key, value in self.symbols.parameters.items() if key in origin.compartments}
        other.origin = origin._replace(sizes={**origin.sizes, **sizes})
        return other

    def parameters_with(self, values: Mapping[str, Any]) -> dict[str, Value]:
        """The parameters, with some other values. A plain number is in the parameter's declared unit."""
        parameters = dict(self.symbols.parameters)
        for written, given in values.items():
            if (name := plain(written)) not in parameters:
                raise unknown("parameter", name, parameters)
            with located(f"parameter {name}"):
                parameters[name] = value_for(given, parameters[name].unit)
        return parameters

    def _identity(self) -> tuple[object, ...]:
        tables = (
            (each.shape, each.unit.text, *(value.text for value in each.parameters.values()))
            for each in self.inputs.values()
        )
        return repr(self.spec | {"inputs": None}), *tables

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Description) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def fresh_name(wish: str, taken: Container[str]) -> str:
    while wish in taken:
        wish += "_"
    return wish


def guess_name(unknown: str) -> str:
    """An initial value with this name is meant as a first guess, so it is no surprise if the equations overrule it."""
    return f"{unknown}_guess"


def time_among(independent: Collection[str]) -> str:
    """The variable on which inputs depend."""
    if not (found := list(independent) if len(independent) == 1 else [v for v in independent if v in ("t", "time")]):
        raise GosError("an input is a function of time, so one of the independent variables must be called t or time")
    return found[0]


def _inputs(given: Any, symbols: Symbols) -> dict[str, Input]:
    found = {}
    for key, entry in read_table(given, "inputs", "input", checked_entry).items():
        with located(f"input {key}"):
            found[key] = read_input(key, entry, symbols.independent[time_among(symbols.independent)], symbols.has_units)
    return found


def _read_symbols(independent: Declared | None, unknowns: Declared | None, parameters: Declared | None) -> Symbols:
    tables = {
        "independent": read_table(independent, "independent", "independent variable", read_unit),
        "unknowns": read_table(unknowns, "unknowns", "unknown", read_unit),
    }
    given = zip((independent, unknowns), tables.values(), strict=True)
    with_units = {isinstance(declared, Mapping) for declared, table in given if table}
    if len(with_units) > 1:
        raise GosError("independent and unknowns must both be tables of units, or both be lists of names")
    values = read_table(parameters, "parameters", "parameter", read_value)
    if True not in with_units:
        check_unitless(values)
    return Symbols(tables["independent"], tables["unknowns"], values, True in with_units)


def _geometry(given: Any) -> str:
    if given is not None and given not in ("", *GEOMETRIES):
        raise unknown("geometry", given, GEOMETRIES)
    return given or ""


def _ends(given: Any) -> list[str]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise GosError(f'expected its two ends, as in ["0", "L"], not {shorten(repr(given))}')
    return [_expression(end) for end in given]


def _is_sympy(given: Any) -> bool:
    return any(kind.__module__ == "sympy.core.basic" for kind in type(given).__mro__)


def _expression(given: Any, equation: bool = False) -> str:
    if _is_sympy(given):
        from gos.syntax.sympy_bridge import from_sympy  # SymPy takes long to import

        return from_sympy(given, equation)
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise GosError(f"expected an expression in quotes, not {shorten(repr(given))}")
    return " ".join(str(given).split())


def _as_list(given: Any, key: str) -> list[Any]:
    if isinstance(given, str) or _is_sympy(given):
        return [given]
    if isinstance(given, Mapping) or not isinstance(given, Iterable | None):
        raise GosError(f'{key} must be a list, as in {key} = ["..."], not {shorten(repr(given))}')
    return list(given or ())


def _statements(given: Any, key: str, equation: bool) -> list[str]:
    entries = _as_list(given, key)
    with located(key):
        return [_expression(entry, equation) for entry in entries]


def _events(given: Any) -> list[Entry]:
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable | None):
        raise GosError("events must be a list of tables; in a model file, start each with [[events]]")
    entries = []
    for number, entry in enumerate(given or (), 1):
        with located(f"event {number}"):
            entries.append(tidy_entry(entry, _expression))
    return entries


def _line(given: Any, key: str) -> str:
    if not isinstance(given, str):
        raise GosError(f"{key} must be text in quotes, not {shorten(repr(given))}")
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in given).strip()


def _stored(value: Value) -> str | float:
    """A TOML number where one holds the value exactly, otherwise text."""
    if value.number is not None and not value.unit.text:
        bare = int(value.number) if value.number.denominator == 1 and abs(value.number) < 1e9 else float(value.number)
        if isinstance(bare, Integral) or read_value(bare).number == value.number:
            return bare
    return value.text
