"""How the scales and coefficients of a scaled model change along the axes of a sweep."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from gos.arrays import Floats
from gos.errors import GosError, listing
from gos.exponents import exact, methods
from gos.exponents.formula import Formula
from gos.exponents.group_algebra import ties_of
from gos.exponents.monomials import sign_of
from gos.exponents.scales import Choice
from gos.exponents.system import PowerSystem, Small, require_values
from gos.model.description import Description
from gos.scaling.scalable import power_system
from gos.scaling.scaled_model import ScaledModel
from gos.scaling.small import form_for
from gos.studies.axes import Grid
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, coefficient, name, names_in, number
from gos.syntax.values import evaluate

_UNSCALED_MAP = "make a map that needs no scales, by giving its end with until and using only parameters as axes"


class ScaledSweep:
    """Gives expressions in the axes' names, which stand for SI values. The kernel or NumPy can evaluate them.

    With `as_declared`, a group axis moves only parameters that can be changed in the model as it was written.
    """

    def __init__(
        self,
        model: Description,
        grid: Grid,
        small: Small,
        choose: Callable[[PowerSystem, tuple[str, ...]], Choice],
        as_declared: bool = False,
    ) -> None:
        check_parameter_axes(model, grid)
        self.grid, self._as_declared = grid, as_declared
        self.form, self.small = form_for(model, small, grid.parameters)
        self.system = self.form.system
        self.scaling = ScaledModel(model, self.form, choose(self.system, self.small))
        # The system's parameters that follow from the axes: the axes themselves, and derived parameters.
        self._driven = {axis: name(axis) for axis in grid.parameters}
        for derived, expr in self.system.derived.items():
            if not names_in(expr).isdisjoint(grid.parameters):
                if derived in self.system.zeros:
                    raise GosError(
                        f"{derived} is zero in the model, so its terms have no coefficients that could vary along the "
                        "axes; first change one of its parameters so that it is not zero (with_values or --set)"
                    )
                others = {p: model.symbols.parameters[p] for p in names_in(expr) - set(grid.parameters)}
                require_values(others)
                self._driven[derived] = algebra.substitute(
                    expr, {name(p): number(v.si or 0) for p, v in others.items()}
                )

    @cached_property
    def constants(self) -> dict[Expr, Expr]:
        """The value of each coefficient, stop factor and open sign in the scaled statements."""
        formulas = self.system.coefficients | self.form.stop_factors
        values = zip(map(coefficient, formulas), self.values_of(list(formulas.values())), strict=True)
        return dict(values) | {
            sign_of(symbol): Expr(Kind.CALL, "sign", [expr]) for symbol, expr in self._driven.items()
        }

    def values_of(self, formulas: Sequence[Formula]) -> list[Expr]:
        return [Expr(Kind.CALL, "exp", [log]) for log in self._natural_logs(formulas)]

    def log_coefficients(self, points: Mapping[str, Floats], shape: tuple[int, ...]) -> Floats:
        """Decimal logarithms at points given by their axes' SI values, along a new last axis."""
        logs = self._natural_logs(list(self.system.coefficients.values()))
        return np.stack(
            [np.broadcast_to(evaluate(log, points), shape) for log in logs] or [np.zeros(shape)], -1
        ) / math.log(10)

    @cached_property
    def moved_parameters(self) -> dict[str, list[str]]:
        """The parameters that change in order to move along each group axis."""
        symbols = self.system.symbols
        return {
            axis: [s for s, e in zip(symbols, shift, strict=True) if e]
            for axis, (shift, _) in self._group_shifts.items()
        }

    @cached_property
    def _moving_groups(self) -> dict[str, Expr]:
        """The group axes, and the groups that sums of parameters tie to them, each in terms of the axes."""
        axes = tuple(axis.name for axis in self.grid if axis.is_group)
        if not axes:
            return {}
        ties = ties_of(self.system, axes)
        moving = {key: expr for key, expr in ties.followers.items() if not names_in(expr).isdisjoint(axes)}
        fixed = {name(key): number(Fraction(value)) for key, value in ties.at(dict.fromkeys(axes)).items() if value}
        return {axis: name(axis) for axis in axes} | {key: algebra.substitute(e, fixed) for key, e in moving.items()}

    def moved_values(self) -> dict[str, Expr]:
        """The SI value of each parameter that moves along a group axis."""
        moved = list(dict.fromkeys(symbol for symbols in self.moved_parameters.values() for symbol in symbols))
        sizes = zip(moved, self.values_of([Formula.symbol(symbol) for symbol in moved]), strict=True)
        return {key: algebra.negate(size) if (self.system.parameters[key].si or 0) < 0 else size for key, size in sizes}

    @cached_property
    def _group_shifts(self) -> dict[str, tuple[Floats, Floats]]:
        """For each group axis, a change of the symbols that moves that group alone, and the group's own exponents."""
        if not (axes := list(self._moving_groups)):
            return {}
        symbols, groups = self.system.symbols, self.system.groups
        preferred = [symbol for symbol in reversed(self.system.parameters) if symbol not in self._driven]
        if self._as_declared:
            tied = {*self.system.derived, *names_in(*self.system.derived.values()), *self.system.pinned}
            preferred = [symbol for symbol in preferred if symbol not in tied]
        basis = exact.matrix((group.exponents for group in groups.values()), preferred)
        clash = any(not self._driven.keys().isdisjoint(groups[axis].exponents) for axis in axes)
        shifts = {} if clash else _shifts_of_single_groups(basis, list(groups), preferred)
        if self._as_declared and not clash and not shifts.keys() >= set(axes):
            raise GosError(
                f"{listing(axes)} cannot be changed alone through the model's own parameters. This comparison needs "
                "parameter values at each point, and gos finds none that keep the other groups fixed; give parameters "
                "as the axes"
            )
        if not shifts.keys() >= set(axes):
            raise GosError(
                f"the axes {listing(self.grid.names)} are not independent, because changing one would change another; "
                "use groups only, or parameters only"
            )
        rows = {axis: exact.to_floats(exact.matrix([shifts[axis], groups[axis].exponents], symbols)) for axis in axes}
        return {axis: (shift, own) for axis, (shift, own) in rows.items()}

    def _natural_logs(self, formulas: Sequence[Formula]) -> list[Expr]:
        symbols = self.system.symbols
        slopes, offsets = self.scaling.map_of(formulas)
        drivers: list[tuple[Expr, Floats]] = []
        for axis, (shift, own) in self._group_shifts.items():
            slope = slopes @ shift
            drivers.append((self._moving_groups[axis], slope))
            slopes, offsets = slopes - np.outer(slope, own), offsets - slope * self.system.groups[axis].log_factor
        for column, symbol in enumerate(symbols):
            if symbol in self._driven:
                drivers.append((Expr(Kind.CALL, "abs", [self._driven[symbol]]), slopes[:, column].copy()))
                slopes[:, column] = 0
        fixed = self.scaling.evaluate(np.where(np.abs(slopes) < 1e-12, 0.0, slopes), offsets) * math.log(10)
        logs = [(Expr(Kind.CALL, "log", [driver]), slope) for driver, slope in drivers]
        return [
            algebra.add([(1, _number(fixed[i])), *((1, algebra.times(_number(slope[i]), log)) for log, slope in logs)])
            for i in range(len(formulas))
        ]


def gos_sweep(model: Description, grid: Grid, small: Small, as_declared: bool = False) -> ScaledSweep:
    return ScaledSweep(model, grid, small, methods.generalized, as_declared)


def _shifts_of_single_groups(
    basis: exact.Matrix, groups: Sequence[str], symbols: Sequence[str]
) -> dict[str, dict[str, Fraction]]:
    """For each group that these symbols can move alone, the change that does it. `basis` has a row for each group."""
    independent = exact.echelon(basis.transpose())[1]
    inverse = exact.right_inverse(exact.take_rows(basis, independent))
    shifts = exact.exponent_rows(inverse.transpose(), symbols)
    effects = exact.exponent_rows((basis * inverse).transpose(), groups)
    return {next(iter(moved)): shift for shift, moved in zip(shifts, effects, strict=True) if len(moved) == 1}


def _number(value: float) -> Expr:
    return number(Fraction(float(value)) if abs(value) > 1e-12 else 0)


def check_parameter_axes(model: Description, grid: Grid) -> None:
    for axis in grid:
        if axis.is_group:
            continue
        if axis.name in power_system(model).pinned:
            raise GosError(
                f"axis {axis.name}: it is an exponent or a switch (a parameter in a test), so each value gives other "
                f"scales and coefficients; loop over model.with_values, or {_UNSCALED_MAP}"
            )
        if axis.name in power_system(model).zeros:
            raise GosError(
                f"axis {axis.name}: it is zero in the model, so its terms have no coefficients that could vary; "
                f"first give it another value (with_values or --set), or {_UNSCALED_MAP}"
            )
        if not axis.si.all():
            raise GosError(
                f"axis {axis.name}: a zero has no scale, so the model cannot be scaled at that value; "
                f"leave the zero out, or {_UNSCALED_MAP}"
            )
