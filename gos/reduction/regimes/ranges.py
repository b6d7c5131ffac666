"""For each parameter, with the others at their values, the range in which a regime holds."""

import math

import numpy as np

from gos.arrays import Floats
from gos.exponents.formula import power_of_ten
from gos.exponents.system import require_values
from gos.reduction.regimes.candidate import Candidate
from gos.syntax.tree import names_in
from gos.syntax.values import evaluate, to_float

Interval = tuple[float, float]

# A parameter inside a derived one is scanned over these shifts, in decades, and the ends are then bisected.
_SCAN = np.unique(np.r_[np.linspace(-30, 30, 1201), np.linspace(-1, 1, 401)])


class ParameterRanges:
    """A parameter keeps its sign. Zeros and exponents, which shape the equations, are not among the `names`."""

    def __init__(self, regime: Candidate) -> None:
        system = regime.scales.system
        require_values(system.declared)
        self._regime, self.system = regime, system
        self.names = [name for name, value in system.declared.items() if value.si and name not in system.pinned]
        self._logs = np.array(list(regime.scales.log_coefficients.values()))
        self._slopes = dict(zip(system.symbols, regime.scales.coefficient_map[0].T, strict=True))

    def in_declared_unit(self, name: str) -> Interval | None:
        if name not in self.names:
            raise KeyError(name)
        derived = [key for key, expr in self.system.derived.items() if name in names_in(expr)]
        if (shifts := self._scanned(name, derived) if derived else self._linear(name)) is None:
            return None
        value = self.system.declared[name]
        low, high = sorted(value.unit.from_si(to_float(value.si or 0) * power_of_ten(shift)) for shift in shifts)
        return low, high

    def rows(self) -> list[list[str]]:
        """Each parameter that can make the regime hold, with its range in words."""
        return [[name, self._in_words(name, ends)] for name in self.names if (ends := self.in_declared_unit(name))]

    def _in_words(self, name: str, ends: Interval) -> str:
        unit = self.system.declared[name].unit
        open_below, open_above = (math.isinf(end) or unit.to_si(end) == 0 for end in ends)
        low, high = (f"{round(end, 9) + 0.0 if unit.offset else end:.5g} {unit.text}".strip() for end in ends)
        if open_above:
            return "any value" if open_below else f"above {low}"
        return f"below {high}" if open_below else f"from {low} to {high}"

    def _linear(self, name: str) -> Interval | None:
        """The shifts of the parameter's logarithm that keep every coefficient within its bounds."""
        regime, slope = self._regime, self._slopes.get(name, np.zeros_like(self._logs))
        moves, small = slope != 0, np.array(regime.scales.is_small)
        if np.any(regime.margins(self._logs)[~moves] <= 0):
            return None
        bounds = np.where(small, [[-np.inf], [regime.delta]], [[-regime.gamma], [regime.gamma]])
        ends = np.sort((bounds - self._logs)[:, moves] / slope[moves], axis=0)
        low, high = ends[0].max(initial=-np.inf), ends[1].min(initial=np.inf)
        return (float(low), float(high)) if low < high else None

    def _scanned(self, name: str, derived: list[str]) -> Interval | None:
        """A parameter's range where derived parameters move too: the stretch nearest to the model's value."""
        system = self.system
        numbers = {key: to_float(value.si or 0) for key, value in system.declared.items()}

        def holds(shifts: Floats) -> np.ndarray:
            logs = self._logs + np.outer(shifts, self._slopes.get(name, 0 * self._logs))
            alike = np.ones(len(shifts), bool)
            for key in derived:
                moved = evaluate(system.derived[key], numbers | {name: numbers[name] * 10.0**shifts})
                if key in system.zeros:
                    alike &= moved == 0
                elif key in self._slopes:
                    with np.errstate(all="ignore"):
                        logs += np.outer(np.log10(moved / to_float(system.parameters[key].si or 0)), self._slopes[key])
            with np.errstate(invalid="ignore"):
                return alike & np.all(self._regime.margins(logs) > 0, axis=-1)

        inside = holds(_SCAN)
        if not inside.any():
            return None
        nearest = int(np.argmin(np.where(inside, np.abs(_SCAN), np.inf)))

        def edge(step: int) -> float:
            last = nearest
            while 0 <= last + step < len(_SCAN) and inside[last + step]:
                last += step
            if not 0 <= last + step < len(_SCAN):
                return step * math.inf
            good, bad = _SCAN[last], _SCAN[last + step]
            for _ in range(8):
                trials = np.linspace(good, bad, 33)
                first_bad = max(int(np.argmin(np.r_[holds(trials[:-1]), False])), 1)
                good, bad = trials[first_bad - 1], trials[first_bad]
            return float(good)

        return edge(-1), edge(1)
