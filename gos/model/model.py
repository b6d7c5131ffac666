"""The Model: equations, conditions, units and values."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from types import MappingProxyType
from typing import Any

from gos.errors import GosError, UndefinedError, located, shorten, unknown
from gos.files import PathLike, write_bytes
from gos.model import toml_format
from gos.model.ode import Ode, explicit_ode
from gos.model.scaled_form import Deriver
from gos.model.statements import Source, Symbols
from gos.scaling.declarations import Declared, check_distinct, check_unitless, read_table
from gos.scaling.system import System
from gos.syntax.parser import plain
from gos.tables import Printable
from gos.units import Value, check_convertible, read_unit, read_value


class Model(Printable):
    """An immutable model. Its arguments are the keys of a model file.

    Expressions are text or SymPy objects; values are text, numbers or Pint quantities.
    """

    def __init__(
        self,
        equations: Iterable[Any] = (),
        conditions: Iterable[Any] = (),
        independent: Declared = (),
        unknowns: Declared = (),
        parameters: Declared = (),
        *,
        name: str = "model",
        stop: Iterable[Any] = (),
        definitions: Mapping[str, Any] | None = None,
        groups: Mapping[str, Any] | None = None,
        scales: Mapping[str, Any] | None = None,
        coefficients: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        symbols = _read_symbols(independent, unknowns, parameters)
        lists = {
            "equations": _statements(equations, "equations", equation=True),
            "conditions": _statements(conditions, "conditions", equation=True),
            "stop": _statements(stop, "stop", equation=False),
        }
        given = {"definitions": definitions, "groups": groups, "scales": scales, "coefficients": coefficients}
        tables = {key: read_table(table, key, key.removesuffix("s"), _expression) for key, table in given.items()}
        check_distinct(
            independent=symbols.independent,
            unknowns=symbols.unknowns,
            parameters=symbols.parameters,
            definitions=tables["definitions"],
        )
        if bool(lists["equations"]) == bool(tables["coefficients"]) or (lists["conditions"] and not lists["equations"]):
            raise GosError("a model needs either equations or coefficients, and not both")
        if lists["equations"] and not symbols.unknowns:
            raise GosError("a model with equations needs its unknowns declared")
        self._source = Source(symbols, list(lists.values()), tables["definitions"])
        self._tables = tables
        with suppress(UndefinedError):  # such a model cannot be scaled, but it may be solved, or given other values
            _ = self._deriver
        variables = {"independent": symbols.independent, "unknowns": symbols.unknowns}
        self._spec: dict[str, Any] = {
            "name": _line(name, "name"),
            "notes": [_line(note, "notes") for note in _as_list(notes, "notes")],
            **lists,
            **{
                key: {name: unit.text for name, unit in units.items()} if symbols.has_units else list(units)
                for key, units in variables.items()
            },
            "parameters": {name: _stored(value) for name, value in symbols.parameters.items()},
            **tables,
        }

    @property
    def name(self) -> str:
        return self._spec["name"]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._spec["notes"])

    @property
    def equations(self) -> tuple[str, ...]:
        return tuple(self._spec["equations"])

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(self._spec["conditions"])

    @property
    def stop(self) -> tuple[str, ...]:
        return tuple(self._spec["stop"])

    @property
    def independent(self) -> Mapping[str, str] | tuple[str, ...]:
        """Each independent variable's unit; only the names if the model has no units."""
        return _frozen(self._spec["independent"])

    @property
    def unknowns(self) -> Mapping[str, str] | tuple[str, ...]:
        """Each unknown's unit; only the names if the model has no units."""
        return _frozen(self._spec["unknowns"])

    @property
    def parameters(self) -> Mapping[str, str | float]:
        """Each parameter as a model file holds it: text with a unit, or a bare number."""
        return MappingProxyType(self._spec["parameters"])

    @property
    def definitions(self) -> Mapping[str, str]:
        return MappingProxyType(self._spec["definitions"])

    @property
    def system(self) -> System:
        """The exponents of the model's coefficients."""
        return self._deriver.usual.system

    def with_values(self, /, **values: Any) -> "Model":
        """A copy with other parameter values. A plain number is in the parameter's declared unit."""
        parameters = dict(self._source.symbols.parameters)
        for written, given in values.items():
            if (name := plain(written)) not in parameters:
                raise unknown("parameter", name, parameters)
            with located(f"parameter {name}"):
                value, unit = read_value(given), parameters[name].unit
                if value.unit.text or hasattr(given, "magnitude"):
                    check_convertible(value.unit, unit)
                else:
                    value = Value(value.number, unit)
                parameters[name] = value
        return self._with(parameters=parameters)

    def to_toml(self) -> str:
        """The text of the model's file."""
        return self._text

    def save(self, path: PathLike) -> None:
        """Write the model's file, whole or not at all."""
        write_bytes(path, self.to_toml().encode())

    @cached_property
    def _deriver(self) -> Deriver:
        return Deriver(self._source, self._tables)

    @cached_property
    def _ode(self) -> Ode:
        """Raises, with the reason, unless the model is an initial-value problem."""
        return explicit_ode(self._source.statements, self._source.symbols)

    @cached_property
    def _text(self) -> str:
        return toml_format.dumps(self._spec)

    def _with(self, **changes: Any) -> "Model":
        return Model(**(self._spec | changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self._text)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_toml, (self.to_toml(),)

    def __str__(self) -> str:
        return self.to_toml().rstrip()


def from_toml(text: str, name: str = "model") -> Model:
    spec = toml_format.loads(text)
    spec.setdefault("name", name)
    return Model(**spec)


def _read_symbols(independent: Declared, unknowns: Declared, parameters: Declared) -> Symbols:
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


def _frozen(declared: dict[str, str] | list[str]) -> Mapping[str, str] | tuple[str, ...]:
    return MappingProxyType(declared) if isinstance(declared, dict) else tuple(declared)
