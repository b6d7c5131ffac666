"""A reduced model in its slow states alone, with the solution that it has at its own values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gos.arrays import Floats
from gos.dynamics.first_order import in_states
from gos.dynamics.system import State, states_in
from gos.errors import GosError
from gos.reduction.closed_forms import root_of
from gos.reduction.premise import SLOW_RATE, Slope
from gos.reduction.trajectory import Trajectory
from gos.reduction.validity.magnitudes import Magnitudes
from gos.reduction.validity.pair import ModelPair
from gos.studies.levels import variation_levels
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.tree import ONE, ZERO, Expr, Kind, is_timing, name, names_in, number, walk
from gos.syntax.values import evaluate, rational

_SAMPLED = np.union1d(np.linspace(0, 1, 60), np.geomspace(1e-5, 1, 30))
_MOVES_LITTLE = 0.3  # of its size. Such a state is measured from its level
_LARGEST_SOLVED = 400


class SlowModel:
    """`formulas` give the eliminated states. Any state that moves little stands for its distance from its level."""

    def __init__(self, pair: ModelPair, formulas: Mapping[State, Expr], uncounted: float) -> None:
        full, reduced = pair.full.system, pair.reduced
        self.time, self._full = full.time, full
        self._symbols = replace(pair.model.symbols, unknowns=pair.model.symbols.unknowns | pair.symbols.unknowns)
        self.unknowns = self._symbols.unknowns.keys()
        solutions = pair.solutions(elapsed := pair.duration * _SAMPLED)
        if (reached := np.isfinite(list(solutions.values())).all(axis=0)).sum() < 3:
            raise GosError("the models cannot be integrated at their own values")
        if not reached.all():  # a stop condition has ended the run
            solutions = pair.solutions(elapsed := elapsed[reached][-1] * _SAMPLED)
        self.duration, counted = float(elapsed[-1]), elapsed >= min(uncounted, elapsed[-3])
        self.times = pair.full.time_unit.to_si(pair.start) + elapsed[counted]
        self._numbers = pair.reduced_numbers | pair.full.numbers
        order = [*pair.full.numbers, *pair.reduced_numbers]
        self._values: dict[Any, Any] = {key: self._numbers[key] for key in order} | {self.time: self.times}
        self._values |= {state: values[counted] for state, values in solutions.items()}
        self._fixed_exponents = algebra.replacer(self._exponents([*full.changes, *reduced.changes]))
        self.formulas = {state: self._fixed_exponents(formula) for state, formula in formulas.items()}
        self._solve_constraints(pair)
        self._add_lower_derivatives(pair)
        self.formulas = {state: formula for state, formula in self.formulas.items() if not _is_a_root(formula)}
        self.levels = self._levels(pair, solutions)
        self._replacements = {name(s): algebra.add([(1, level), (1, name(s))]) for s, level in self.levels.items()}
        self._replacements |= {name(s): algebra.substitute(f, self._replacements) for s, f in self.formulas.items()}
        self.in_slow_states = algebra.replacer(self._replacements)
        for state, level in self.levels.items():
            self._values[state] = self._values[state] - evaluate(level, self._numbers)

        kept = algebra.replacer(
            {formula: name(state) for state, formula in formulas.items() if state not in self.formulas}
        )
        self._nearby, states = pair.nearby_solutions(elapsed[counted])
        self._nearby_sizes = {state: self._sizes_of(state, values) for state, values in states.items()}

        self.rates = {state: self._written(kept(rate)) for state, rate in reduced.rates.items()}
        self.others = {  # the states without a formula or a rate, each with what vanishes or moves it
            state: self._written(
                change
                if state in full.rates or state not in reduced.constraints
                else reduced.constraints[state].residual
            )
            for state, change in zip(full.states, full.changes, strict=True)
            if state not in self.rates and state not in self.formulas
        }
        self.fast = {state for state in reduced.constraints if state in full.rates} | formulas.keys()
        self.starts = {
            state: algebra.subtract(start, self.levels.get(state, ZERO))
            for state, start in (full.initial | reduced.initial).items()
        }
        self.thresholds = [
            self._written(algebra.subtract(*node.args))
            for node in walk(*(expr for expr in reduced.expressions if not reached.all() or expr not in reduced.stops))
            if node.kind is Kind.COMPARISON
        ]
        self.jumps = [
            (s, self._written(algebra.subtract(v, name(s)))) for e in reduced.events for s, v in e.assignments.items()
        ]
        self.periods = [event.timing["every"] for event in reduced.events if "every" in event.timing]
        self._values[SLOW_RATE.value] = 1 / self.duration
        self.magnitudes = Magnitudes(self._values, {self.time, SLOW_RATE.value, *solutions})

    def _sizes_of(self, state: State, values: Floats) -> Floats:
        levels = evaluate(self.levels.get(state, ZERO), {**self._numbers, **self._nearby})
        return np.fmax.reduce(np.abs(values - np.reshape(levels, (-1, 1))), axis=1)

    def scatter(self, state: State, scale: Expr) -> float:
        """By how many decades a scale fails to follow a state's size, as the parameters change a little."""
        if state not in self._nearby_sizes:
            return 0.0
        with np.errstate(all="ignore"):
            logs = np.log10(np.abs(evaluate(scale, {**self._numbers, **self._nearby})) / self._nearby_sizes[state])
        logs = logs[np.isfinite(logs)]
        return float(np.mean(np.abs(logs - np.median(logs)))) if logs.size else 0.0

    def expressed(self, what: Expr | Slope) -> Expr:
        """An expression of the full model in the slow states. A derivative is its unknown times the slow rate."""
        if isinstance(what, Slope):
            return self._written(slope_of(in_states(what.rate, self._symbols), what.state))
        return self._written(in_states(what, self._symbols))

    def _written(self, expr: Expr) -> Expr:
        derivatives = {name(state): self._as_a_rate(state) for state in states_in(expr) if state not in self._values}
        return self.in_slow_states(self._fixed_exponents(algebra.replacer(derivatives)(expr)))

    def _as_a_rate(self, state: State) -> Expr:
        if not state.order:
            raise GosError(f"{state} has no values")
        lower = State(state.unknown, state.order - 1)
        moving = (
            algebra.subtract(name(lower), self.levels.get(lower, ZERO))
            if lower in self._values
            else self._as_a_rate(lower)
        )
        return algebra.times(moving, SLOW_RATE)

    def _exponents(self, exprs: list[Expr]) -> dict[Expr, Expr]:
        """The parameters in exponents keep their values, so they become numbers."""
        powers = (node for node in walk(*exprs) if node.kind is Kind.POWER and names_in(node.args[0]))
        keys = names_in(*(node.args[1] for node in powers if names_in(node.args[1]) <= self._numbers.keys()))
        return {name(key): number(rational(self._numbers[key])) for key in keys}

    def _solve_constraints(self, pair: ModelPair) -> None:
        trajectory = Trajectory(self._values, len(self.times))
        for state, constraint in pair.reduced.constraints.items():
            known = algebra.replacer({name(key): formula for key, formula in self.formulas.items()})
            residual = known(self._fixed_exponents(constraint.residual))
            with suppress(GosError):
                if state not in self.formulas and residual.size <= _LARGEST_SOLVED:
                    solved = algebra.replacer({name(state): root_of(residual, state, trajectory)})
                    self.formulas = {key: solved(f) for key, f in (self.formulas | {state: name(state)}).items()}

    def _add_lower_derivatives(self, pair: ModelPair) -> None:
        """Where y'' has gone, y' is the rate of y."""
        known = algebra.replacer({name(key): formula for key, formula in self.formulas.items()})
        for state, rate in pair.reduced.rates.items():
            if state.derivative in self._full.rates and state.derivative not in pair.reduced.states:
                self.formulas[state.derivative] = known(self._fixed_exponents(rate))

    def _levels(self, pair: ModelPair, solutions: Mapping[State, Floats]) -> dict[State, Expr]:
        found = {}
        for state in (state for state in pair.reduced.rates if state in pair.reduced.initial and not state.order):
            values, start = solutions[state], pair.reduced.initial[state]
            if np.ptp(values) < _MOVES_LITTLE * np.abs(values).max():
                shifts = [pair.model.levels[str(state)]] if str(state) in pair.model.levels else []
                levels = [*shifts, *variation_levels(pair.model).get(state, ()), start]
                distances = [np.abs(values - evaluate(level, self._numbers)).max() for level in levels]
                found[state] = next(lv for lv, d in zip(levels, distances, strict=True) if d <= 5 * distances[-1])
        return {state: level for state, level in found.items() if level != ZERO}


def _is_a_root(formula: Expr) -> bool:
    """The root of a quadratic makes a poor scale, so such a state gets one from its own equation."""
    sums = (term for node in walk(formula) if node.kind is Kind.SUM for term in walk(*node.args))
    return any(node.is_call("sqrt") and node.args[0].kind is Kind.SUM for node in sums)


def slope_of(expr: Expr, state: State) -> Expr:
    """Tests and steps count as constant."""
    frozen = {
        node: name(("frozen", node)) for node in walk(expr) if is_timing(node) or node.is_call("if", "min", "max")
    }
    slope = differentiate(algebra.replacer(frozen)(expr), lambda key: ONE if key == state else ZERO)
    return algebra.replacer({stand_in: node for node, stand_in in frozen.items()})(slope)
