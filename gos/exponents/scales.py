"""The result of scaling a system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing
from gos.exponents import exact, fit
from gos.exponents.formula import Formula, Groups, power_of_ten
from gos.exponents.group_algebra import ties_of
from gos.exponents.identifiability import independent_combinations
from gos.exponents.system import PowerSystem
from gos.syntax.printing import to_text
from gos.syntax.values import log10

DELTA, GAMMA = -2.0, 0.5
_MOST_WITH_FORMULAS = 400
_ROUNDING = 1e-12  # decades; keeps a coefficient that is exactly on a threshold on its proper side


def regime_margins(log_coefficients: Floats, is_small: Sequence[bool], delta: float, gamma: float) -> Floats:
    """The decades by which each coefficient, along the last axis, meets its condition. Positive where it does."""
    return np.where(is_small, delta - log_coefficients + _ROUNDING, gamma - np.abs(log_coefficients) - _ROUNDING)


@dataclass(frozen=True)
class Choice:
    """How the scales are chosen: by weighted least squares, unless a search has found `log_scales`."""

    method: str
    small: tuple[str, ...]
    weights: fit.Weights
    targets: Floats
    log_scales: Mapping[str, float] | None = None
    log_coefficients: Floats | None = None
    free: tuple[str, ...] | None = None


class Scales:
    """Scales, and the coefficients that they give, as numbers and as exact formulas."""

    name = ""  # of what is scaled, for titles

    def __init__(self, system: PowerSystem, choice: Choice) -> None:
        self.system = system
        self.method = choice.method
        self.small = choice.small
        self.choice = choice

    @property
    def coefficients(self) -> dict[str, float]:
        return {name: power_of_ten(log) for name, log in self.log_coefficients.items()}

    @cached_property
    def log_coefficients(self) -> dict[str, float]:
        """The coefficients' decimal logarithms, which never overflow."""
        logs = self.choice.log_coefficients
        if logs is None:
            logs = self.evaluate(*self.coefficient_map)
        return dict(zip(self.system.names, logs.tolist(), strict=True))

    @property
    def variability(self) -> float:
        """The largest coefficient over the smallest, leaving out those chosen as small."""
        return power_of_ten(self.log_variability)

    @property
    def holds(self) -> bool:
        """Whether the small coefficients are at most 0.01 and the others within half a decade of 1."""
        return self.margin() > 0

    @property
    def groups(self) -> Groups:
        return self.system.groups

    @property
    def free_scales(self) -> tuple[str, ...]:
        """The scales that the coefficients do not determine."""
        return tuple(self.system.free) if self.choice.free is None else self.choice.free

    @cached_property
    def limited(self) -> tuple[str, ...]:
        """The variables whose scales only the small coefficients determine."""
        if self.system.functions or not self.small:
            return ()
        moved = set().union(*exact.exponent_rows(self.slack, self.system.solved))
        return tuple(name for name in self.system.scales if name in moved)

    @cached_property
    def scale_formulas(self) -> dict[str, Formula]:
        """Each scale in terms of the parameters."""
        system = self.system
        rows = exact.exponent_rows(-self._exact_gain * system.exact_matrices[1], system.symbols)
        solved = dict(zip(system.solved, map(Formula, rows, self._solved_map[1].tolist()), strict=True))
        return {name: solved.get(name) or system.placed[name].substitute(solved) for name in system.scales}

    @cached_property
    def coefficient_formulas(self) -> dict[str, Formula]:
        """Each coefficient in terms of the groups."""
        system, (c, d) = self.system, self.system.exact_matrices
        basis = exact.matrix((group.exponents for group in self.groups.values()), system.symbols)
        in_groups = d * exact.right_inverse(basis)
        alpha = exact.exponent_rows(in_groups - c * (self._exact_gain * in_groups), list(self.groups))
        factors = {name: group.log_factor for name, group in self.groups.items() if group.log_factor}
        return {
            name: Formula(row, log - sum(float(row.get(group, 0)) * factor for group, factor in factors.items()))
            for name, row, log in zip(system.names, alpha, self.coefficient_map[1].tolist(), strict=True)
        }

    @property
    def notes(self) -> list[str]:
        """What a reader should know before relying on this scaling."""
        system, notes = self.system, []
        for name in self.free_scales:
            stand_in = "1 of its unit" if system.functions or name in system.symbols else system.free[name]
            notes.append(f"The scale of {name} is free: no choice of it changes the optimum. It is set to {stand_in}.")
        if self.limited:
            notes.append(
                f"Only the small terms set the scale of {listing(self.limited)}. They are negligible over a "
                "limited range of that variable, not for a range of parameters."
            )
        if self.has_formulas and len(combinations := independent_combinations(system)) < len(self.groups):
            notes.append(
                f"The scaled model depends on {len(combinations)} combination(s) of parameters, fewer than the "
                f"{len(self.groups)} groups: {listing(combinations) or 'none'}. "
                "Only those can be calibrated from scaled data."
            )
        if self._is_very_large:
            notes.append(
                f"Formulas are not shown for more than {_MOST_WITH_FORMULAS} coefficients; Python still gives them."
            )
        if negative := [name for name, value in system.parameters.items() if (value.si or 0) < 0]:
            notes.append(f"Formulas use the magnitude of {listing(negative)}; the sign stays in the equations.")
        if system.zeros:
            notes.append(f"Terms with a zero give no coefficient: {listing(system.zeros)}.")
        if pinned := sorted(system.pinned):
            notes.append(f"Fixed at their values, as exponents or switches: {listing(pinned)}.")
        return notes

    @property
    def has_formulas(self) -> bool:
        """Whether reports show formulas. Those of a very large model take minutes, and fill megabytes."""
        return self.choice.log_scales is None and not self.system.numbers_only and not self._is_very_large

    @property
    def _is_very_large(self) -> bool:
        return len(self.system.names) > _MOST_WITH_FORMULAS and self.has_values

    @property
    def has_values(self) -> bool:
        return all(value.number is not None for value in self.system.parameters.values())

    @cached_property
    def slack(self) -> exact.Matrix:
        return fit.leftover(self.system.exact_matrices[0], self.choice.weights)

    @cached_property
    def _exact_gain(self) -> exact.Matrix:
        self._require_least_squares()
        return fit.exact_gain(self.system.exact_matrices[0], self.choice.weights, self.slack)

    @cached_property
    def _gain(self) -> Floats:
        self._require_least_squares()
        return fit.float_gain(self.system.float_matrices[0], self.choice.weights, self.slack)

    def _require_least_squares(self) -> None:
        if self.choice.log_scales is not None:
            raise GosError(
                "this scaling was found by a numerical search, so it has values but no formulas; "
                "for formulas, use generalized_scaling"
            )

    @cached_property
    def _solved_map(self) -> tuple[Floats, Floats]:
        """The solved scales' logarithms as an affine map of the logarithms of the system's symbols."""
        _, d, log_factors = self.system.float_matrices
        return _cleaned(-self._gain @ d), _cleaned(-self._gain @ (log_factors - self.choice.targets))

    @cached_property
    def coefficient_map(self) -> tuple[Floats, Floats]:
        (c, d, log_factors), (slopes, offsets) = self.system.float_matrices, self._solved_map
        return _cleaned(c @ slopes + d), _cleaned(c @ offsets + log_factors)

    def map_of(self, formulas: Sequence[Formula]) -> tuple[Floats, Floats]:
        """The same kind of map for any products of scales and parameters."""
        system = self.system
        if (found := self.choice.log_scales) is not None:  # no formulas: the scales stay at their values
            held = {name: Formula({}, log) for name, log in found.items()}
            placed = [formula.substitute(system.fixed).substitute(held) for formula in formulas]
        else:
            placed = [formula.substitute(system.placed) for formula in formulas]
        c, d = (
            exact.to_floats(exact.matrix((f.exponents for f in placed), s)) for s in (system.solved, system.symbols)
        )
        slopes, offsets = (
            self._solved_map if found is None else (np.zeros((c.shape[1], d.shape[1])), np.zeros(c.shape[1]))
        )
        return _cleaned(c @ slopes + d), _cleaned(c @ offsets + [formula.log_factor for formula in placed])

    def evaluate(self, slopes: Floats, offsets: Floats) -> Floats:
        system = self.system
        system.require_values([s for s, used in zip(system.symbols, slopes.T, strict=True) if used.any()])
        return _cleaned(slopes @ [system.log_values.get(symbol, 0.0) for symbol in system.symbols] + offsets)

    @cached_property
    def log_scales(self) -> Mapping[str, float]:
        """The decimal logarithm of each scale, in SI."""
        if self.choice.log_scales is not None:
            return self.choice.log_scales
        logs = self.evaluate(*self.map_of([Formula.symbol(name) for name in self.system.scales]))
        return dict(zip(self.system.scales, logs.tolist(), strict=True))

    @property
    def log_declared_scales(self) -> dict[str, float]:
        units = self.system.scales
        return {name: log - log10(units[name].for_differences().factor) for name, log in self.log_scales.items()}

    @property
    def log_variability(self) -> float:
        logs = [log for name, log in self.log_coefficients.items() if name not in self.small]
        return max(logs) - min(logs) if logs else 0.0

    @property
    def is_small(self) -> list[bool]:
        return [name in self.small for name in self.system.names]

    def margin(self, delta: float = DELTA, gamma: float = GAMMA) -> float:
        logs = np.array(list(self.log_coefficients.values()))
        return float(regime_margins(logs, self.is_small, delta, gamma).min(initial=np.inf))

    @property
    def title(self) -> str:
        title = f"{self.method} scaling"
        if self.small:
            title += f", with {listing(self.small)} small"
        return self.titled(title)

    @property
    def shown_groups(self) -> Groups:
        """The groups that enter a coefficient."""
        used = {symbol for formula in self.coefficient_formulas.values() for symbol in formula.exponents}
        used = used.union(*map(ties_of(self.system).behind, used))
        return Groups({key: group for key, group in self.groups.items() if key in used})

    @property
    def group_remarks(self) -> dict[str, str]:
        """How some groups follow from the others."""
        return {key: f"which is {to_text(expr)}" for key, expr in ties_of(self.system).followers.items()}

    def measured(self, variable: str) -> str:
        """What a variable's scale is the size of."""
        return variable

    def titled(self, title: str) -> str:
        return f"{self.name}: {title}" if self.name else title


def _cleaned(values: Floats) -> Floats:
    """Exact zeros where only rounding is left."""
    return np.where(np.abs(values) < 1e-13, 0.0, values)
