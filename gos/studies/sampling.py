"""Draws values of parameters from a Sobol sequence, within ranges that make sense for each."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, located, shorten, unknown
from gos.model.description import Description
from gos.studies.options import check_memory, one_in_unit
from gos.syntax.parser import plain
from gos.syntax.tree import ONE, Expr, Kind, names_in, signed_terms, walk
from gos.syntax.values import to_float

DEFAULT_SPREAD = 10.0

_COLDEST_LEVEL = 150.0  # fewer kelvins are more likely a difference of temperatures
_TEMPERATURE_POWER = 0.04  # of the spread, so that a spread of 10 changes an absolute temperature by a tenth


class Interval(NamedTuple):
    """The ends are in the declared unit."""

    low: float
    high: float
    is_logarithmic: bool

    def at(self, shares: Floats) -> Floats:
        if not self.is_logarithmic:
            return self.low + shares * (self.high - self.low)
        return np.sign(self.low) * np.exp((1 - shares) * math.log(abs(self.low)) + shares * math.log(abs(self.high)))


def drawn(intervals: Mapping[str, Interval], count: int, seed: int) -> dict[str, Floats]:
    from scipy.stats import qmc  # takes long to import

    check_memory(32 * count * len(intervals), "the table", "ask for fewer rows")
    # The sequence is balanced at powers of two, and SciPy warns of any other count.
    shares = qmc.Sobol(len(intervals), rng=seed).random_base2(math.ceil(math.log2(count)))[:count]
    return {name: interval.at(column) for (name, interval), column in zip(intervals.items(), shares.T, strict=True)}


def read_intervals(model: Description, given: Any, spread: float) -> dict[str, Interval]:
    """`given` maps names to their ends or to None, or lists names. Without it, every parameter that can vary does."""
    if given is None:
        if not (intervals := usual_intervals(model, spread)):
            raise GosError('no parameter has a value to vary about; give ranges, as in {"k": (0.1, 10)}')
        return intervals
    if not isinstance(given, Iterable) or not (entries := [given] if isinstance(given, str) else list(given)):
        raise GosError(f'ranges must map names to their ends, as in {{"k": (0.1, 10)}}, not {shorten(repr(given), 60)}')
    intervals, fractions = {}, _fractions_in(model)
    for written in entries:
        if (name := plain(str(written))) not in model.symbols.parameters:
            raise unknown("parameter", name, model.symbols.parameters)
        ends = given[written] if isinstance(given, Mapping) else None
        with located(f"range of {name}"):
            intervals[name] = _around(model, name, spread, fractions) if ends is None else _between(model, name, ends)
    return intervals


def usual_intervals(model: Description, spread: float) -> dict[str, Interval]:
    """Zeros, exponents and flags keep their values, since another one makes another model."""
    roots, fractions = _roots(model), _fractions_in(model)
    held = names_in(*(part for node in walk(*roots) for part in _shaping_parts(node)))
    held |= {each.time_name for each in model.inputs.values()}  # a table that is squeezed ends too soon
    used = names_in(*roots)
    names = [name for name, value in model.symbols.parameters.items() if value.si and name in used and name not in held]
    return {name: _around(model, name, spread, fractions) for name in names}


def _roots(model: Description) -> list[Expr]:
    return [*(statement for _, statement in model.source.statements.each()), *model.source.definitions.values()] or [
        Expr(Kind.NAME, name) for name in model.symbols.parameters
    ]


def _shaping_parts(node: Expr) -> Iterable[Expr]:
    if node.kind is Kind.POWER and names_in(node.args[0]):
        return [node.args[1]]
    if node.kind is Kind.EVENT:
        return [part for role, part in zip(node.value.roles, node.args, strict=True) if role in ("count", "priority")]
    return node.args if node.kind is Kind.COMPARISON and node.value in ("==", "!=") else []


def _fractions_in(model: Description) -> set[str]:
    """The parameters between 0 and 1 that are subtracted from 1, start an unknown that is, or are given in per cent."""
    names = {name for name, value in model.symbols.parameters.items() if value.unit.text in ("%", "percent")}
    for node in walk(*_roots(model)):
        if (1, ONE) in (terms := signed_terms(node)):
            names |= {term.value for sign, term in terms if sign < 0 and term.kind is Kind.NAME}
    for condition in model.source.statements.conditions:
        if len(mentioned := names_in(condition)) == 2 and not names.isdisjoint(
            mentioned & model.symbols.unknowns.keys()
        ):
            names |= mentioned
    return {name for name, value in model.symbols.parameters.items() if name in names and 0 < (value.si or 0) <= 1}


def _around(model: Description, name: str, spread: float, fractions: set[str]) -> Interval:
    value = model.symbols.parameters[name]
    if not value.si:
        raise GosError("it is zero or has no value in the model, so give the two ends")
    size, unit, most = abs(to_float(value.si)), value.unit, math.inf
    if unit.offset or (unit.dimension == {"K": 1} and not unit.is_difference and size >= _COLDEST_LEVEL):
        spread **= _TEMPERATURE_POWER
    elif name in fractions:
        most = 1.0
    elif unit.radians == 1 and not unit.dimension and size <= math.pi:
        most = math.pi
    ends = sorted(unit.from_si(math.copysign(end, value.si)) for end in (size / spread, min(size * spread, most)))
    if not all(map(math.isfinite, ends)):
        raise GosError(f"a factor of {spread:g} takes {name} beyond the largest number")
    return Interval(ends[0], ends[1], not unit.offset and ends[0] * ends[1] != 0)


def _between(model: Description, name: str, given: Any) -> Interval:
    unit = model.symbols.parameters[name].unit
    parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if is_linear := bool(parts) and isinstance(parts[-1], str) and parts[-1].lower() == "linear":
        parts.pop()
    if len(parts) != 2:
        raise GosError(f'expected the two ends, and then perhaps "linear", not {shorten(repr(given), 60)}')
    low, high = sorted(one_in_unit(part, unit, "an end") for part in parts)
    return Interval(low, high, not is_linear and not unit.offset and (low > 0 or high < 0))
