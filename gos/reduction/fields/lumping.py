"""Takes fields to be uniform. Each then obeys the mean of its equation, or has the value that a condition gives."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gos.dynamics.space.jets import factor_of, local_jets
from gos.dynamics.space.reading import Fields
from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.model.statements import Statements
from gos.reduction.fields.writing import as_written, written
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.tree import ONE, ZERO, Expr, Kind, equation, name, names_in, number, walk

_HIGHEST_POWER = 8  # of x, in what is averaged exactly


def lumped(fields: Fields, uniform: Collection[str]) -> Description:
    """Raises a GosError where the mean cannot be written down."""
    return _Lumping(fields, uniform).model()


class _Lumping:
    def __init__(self, fields: Fields, uniform: Collection[str]) -> None:
        self._fields, self._uniform, self._system, self._form = fields, uniform, fields.system, fields.form
        self._others = {state.unknown for state in fields.system.spread} - set(uniform)
        self._ends = dict(zip(End, fields.system.domain.ends, strict=True))
        self._space, self._power = name(fields.system.space), fields.system.domain.curvature

    def model(self) -> Description:
        fields, system, statements = self._fields, self._system, self._fields.statements
        values = {key: value for key in self._uniform if (value := self._given_value(key)) is not None}
        equations = [self._equation(each, values) for each in statements.equations]
        initial = [state for state in system.rates if state.unknown in self._uniform and state.unknown not in values]
        conditions = [self._changed(each) for each in statements.conditions if not self._is_replaced(each)]
        for state in initial:
            value = as_written(self._mean(system.initial[state]), fields)
            conditions.append(
                Expr(Kind.AT, (system.time,), [equation(as_written(name(state), fields), value), system.start])
            )
        others = (tuple(map(self._changed, each)) for each in (statements.stops, statements.events))
        is_lumped = bool(system.time) and not self._others
        conditions = list(map(_with_a_call, conditions)) if is_lumped else conditions
        statements = Statements(tuple(equations), tuple(conditions), *others)
        return written(fields, statements, is_lumped=is_lumped, outputs=dict(self._outputs(is_lumped)))

    def _outputs(self, is_lumped: bool) -> Iterator[tuple[str, Expr]]:
        """A uniform field has no slope inside the domain to stand for the real one, so an output of that is lost."""
        model = self._fields.model
        for key in model.spec["outputs"]:
            with suppress(GosError):
                formula = model.source.definitions[key].args[0]
                expanded = self._form.in_jets(self._form(formula))
                reads_a_slope = any(jet.order and jet.state.unknown in self._uniform for jet in local_jets(expanded))
                if not reads_a_slope and not (is_lumped and self._space.value in names_in(expanded)):
                    yield key, self._changed(formula)

    def _given_value(self, key: str) -> Expr | None:
        given = {self._system.boundary.get(Jet(State(key), 0, end)) for end in End} - {None}
        if len(given) > 1:
            raise GosError("its two ends have different values")
        return next(iter(given), None)

    def _is_replaced(self, condition: Expr) -> bool:
        """Whether it is a condition of a uniform field, and of no other."""
        named = names_in(condition.args[0]) & self._fields.model.symbols.unknowns.keys()
        return not named.isdisjoint(self._uniform) and named.isdisjoint(self._others)

    def _equation(self, own: Expr, values: dict[str, Expr]) -> Expr:
        normal = self._form(own)
        expanded = [self._form.in_jets(side) for side in normal.args]
        curved = [jet.state.unknown for jet in local_jets(*expanded) if jet.order == 2]
        if not self._form.is_local(normal) or set(curved).isdisjoint(self._uniform):
            return self._changed(own)
        if key := next((key for key in curved if key in values), None):
            return equation(name(key), self._written(values[key]))
        return equation(*(self._written(self._side(side)) for side in expanded))

    def _side(self, side: Expr) -> Expr:
        """The mean of its terms without slopes, plus what enters through the ends over the volume."""
        fluxes = []
        for jet in (jet for jet in local_jets(side) if jet.order == 2 and jet.state.unknown in self._uniform):
            for end in () if self._system.is_periodic else End:
                slope = self._system.boundary.get(Jet(jet.state, 1, end), ZERO)
                factor = algebra.cancel(factor_of(jet, side))
                if slope != ZERO and (self._ends[end] != ZERO or not self._power):
                    factor = algebra.substitute(factor, {self._space: self._ends[end]})
                    area = algebra.power(self._ends[end], number(self._power))
                    fluxes.append((end.outward, algebra.divide(algebra.times(factor, slope, area), self._moment(0))))
        flat = {name(jet): ZERO for jet in local_jets(side) if jet.order and jet.state.unknown in self._uniform}
        return algebra.add([*algebra.flat_terms(self._mean(algebra.substitute(side, flat))), *fluxes])

    def _moment(self, power: int) -> Expr:
        """The integral of x to this power, times the area."""
        total = number(power + self._power + 1)
        left, right = (algebra.power(self._ends[end], total) for end in End)
        return algebra.divide(algebra.subtract(right, left), total)

    def _mean(self, expr: Expr) -> Expr:
        area = algebra.power(self._space, number(self._power))
        terms = []
        for sign, term in algebra.flat_terms(algebra.cancel(expr)):
            if self._varies(term):
                term = algebra.divide(self._integral(algebra.times(term, area)), self._moment(0))
            terms.append((sign, term))
        return algebra.add(terms)

    def _varies(self, expr: Expr) -> bool:
        jets = local_jets(self._form.in_jets(expr))
        return self._space.value in names_in(expr) or any(jet.state.unknown in self._others for jet in jets)

    def _integral(self, integrand: Expr) -> Expr:
        """Written out if it is a polynomial in x."""
        terms, derivative, factorial = [], integrand, 1
        if all(jet.state.unknown not in self._others for jet in local_jets(self._form.in_jets(integrand))):
            with suppress(GosError):
                for power in range(_HIGHEST_POWER):
                    at_zero = algebra.substitute(derivative, {self._space: ZERO})
                    moment = self._moment(power - self._power)
                    terms.append((1, algebra.scaled(algebra.times(at_zero, moment), Fraction(1, factorial))))
                    derivative = differentiate(derivative, lambda key: ONE if key == self._space.value else ZERO)
                    factorial *= power + 1
                    if derivative == ZERO:
                        return algebra.add(terms)
        if not self._others and self._system.time:
            raise GosError("its mean over the domain has no formula")
        return name(Integral(integrand))

    def _changed(self, statement: Expr) -> Expr:
        """Any other statement reads a uniform field's slope from its condition."""
        is_calculus = (Kind.APPLIED, Kind.AT, Kind.DERIVATIVE, Kind.CALL)
        if names_in(*(node for node in walk(statement) if node.kind in is_calculus)).isdisjoint(self._uniform):
            return statement
        return self._written(self._form.in_jets(self._form(statement)))

    def _written(self, expr: Expr) -> Expr:
        def rule(node: Expr) -> Expr:
            if isinstance(jet := node.value, Jet) and jet.order and jet.state.unknown in self._uniform:
                return algebra.rewrite(self._system.boundary.get(replace(jet, is_inner=False), ZERO), rule)
            if isinstance(node.value, Integral):
                return self._integral(algebra.rewrite(self._form.in_jets(node.value.integrand), rule))
            return node

        return algebra.cancel(as_written(algebra.rewrite(expr, rule), self._fields, self._uniform))


def _with_a_call(condition: Expr) -> Expr:
    """y(0) = y0 for y = y0 at t = 0."""
    if condition.kind is not Kind.AT or condition.args[0].args[0].kind not in (Kind.NAME, Kind.DERIVATIVE):
        return condition
    target, value = condition.args[0].args
    return equation(Expr(Kind.APPLIED, condition.value, [target, *condition.args[1:]]), value)
