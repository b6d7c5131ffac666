"""The full model on the slow scales, with a small parameter before each term that the reduction drops."""

from collections.abc import Mapping
from fractions import Fraction

from gos.dynamics.balances import state_of
from gos.model.description import Description
from gos.reduction.validity.magnitudes import Magnitudes
from gos.syntax import algebra
from gos.syntax.factored import UNITY, Factored, raised_to
from gos.syntax.tree import Expr, Kind, equation, is_branch, name, names_in, powered_factors, walk
from gos.syntax.values import exact

Scaled = tuple[Factored, Expr]  # a formula of the parameters, and what it multiplies


class EpsilonForm:
    """`scales` has the time and every unknown. `small` has the name and formula of each dropped term's parameter."""

    def __init__(
        self,
        model: Description,
        magnitudes: Magnitudes,
        scales: Mapping[str, Factored],
        levels: Mapping[str, Expr],
        small: Mapping[Expr, tuple[str, Factored]],
    ) -> None:
        self._model, self._magnitudes, self._scales, self._levels, self._small = (
            model,
            magnitudes,
            scales,
            levels,
            small,
        )
        self._time = next(iter(model.symbols.independent))

    def equations(self) -> list[Expr]:
        found = []
        for written in self._model.source.statements.equations:
            left, right = (algebra.flat_terms(side) for side in written.args)
            _, terms = self._over_the_largest([term for _, term in (*left, *right)])
            signed = [(sign, term) for (sign, _), term in zip((*left, *right), terms, strict=True)]
            found.append(equation(algebra.add(signed[: len(left)]), algebra.add(signed[len(left) :])))
        return found

    def _over_the_largest(self, terms: list[Expr]) -> tuple[Factored, list[Expr]]:
        """The reference is the derivative if that stays and is not small, and otherwise the largest term that stays."""
        size, parts = self._magnitudes.size, [self._scaled(term) for term in terms]
        parameters = [self._parameter_of(term) for term in terms]
        staying = [(term, part[0]) for term, part, small in zip(terms, parts, parameters, strict=True) if not small]
        largest = max((factor for _, factor in staying), key=size, default=parts[0][0])
        near = [
            (not _has_derivative(term), i, f) for i, (term, f) in enumerate(staying) if 30 * size(f) >= size(largest)
        ]
        reference = min(near, key=lambda entry: entry[:2])[2] if near else largest
        reference = self._magnitudes.of_product(reference) if reference.number else UNITY
        written = []
        for (factor, rest), small in zip(parts, parameters, strict=True):
            ratio = factor.over(reference).over(small[1] if small else UNITY)
            first = [name(small[0])] if small else []
            written.append(algebra.times(*first, self._magnitudes.written(ratio), rest))
        return reference, written

    def _parameter_of(self, term: Expr) -> tuple[str, Factored] | None:
        derivatives = (factor for _, factor in powered_factors(term) if factor.kind is Kind.DERIVATIVE)
        return next((self._small[key] for key in (term, *derivatives) if key in self._small), None)

    def _scaled(self, expr: Expr) -> Scaled:
        factoring, variables = self._magnitudes.factoring, self._model.symbols.variables
        is_constant = expr.kind is not Kind.COEFFICIENT and names_in(expr).isdisjoint(variables)
        if is_constant and not any(node in self._small for node in walk(expr) if node is not expr):
            return factoring.of(expr), algebra.times()
        match expr.kind:
            case Kind.NAME if expr.value in self._levels:
                return self._total([(1, self._levels[expr.value]), (1, Expr(Kind.COEFFICIENT, expr.value))])
            case Kind.NAME | Kind.COEFFICIENT:
                return self._scales[expr.value], name(expr.value)
            case Kind.DERIVATIVE if state := state_of(expr):
                return self._scales[state.unknown].times(self._scales[self._time], -state.order), expr
            case Kind.DERIVATIVE:
                factor, rest = self._scaled(expr.args[0])
                return factor.times(self._scales[self._time], -expr.value[1]), expr.with_args([rest])
            case Kind.DEFINED:
                return self._scaled(expr.args[0])
            case Kind.SUM:
                return self._total(self._without_levels(algebra.flat_terms(expr)))
            case Kind.PRODUCT:
                factor, rests = UNITY, []
                for side, (own, rest) in zip(expr.value, map(self._scaled, expr.args), strict=True):
                    factor = factor.times(own, side)
                    rests.append((side, rest))
                return factor, algebra.multiply(rests)
        return self._function(expr)

    def _without_levels(self, terms: list[tuple[int, Expr]]) -> list[tuple[int, Expr]]:
        """T - Ta is the distance of T from its level."""
        for sign, term in terms:
            if term.kind is Kind.NAME and (level := (-sign, self._levels.get(term.value))) in terms:
                distance = Expr(Kind.COEFFICIENT, term.value)
                return [(s, distance if t is term else t) for s, t in terms if (s, t) != level]
        return terms

    def _total(self, terms: list[tuple[int, Expr]]) -> Scaled:
        reference, written = self._over_the_largest([term for _, term in terms])
        return reference, algebra.add(zip((sign for sign, _ in terms), written, strict=True))

    def _function(self, expr: Expr) -> Scaled:
        parts, numbers = [self._scaled(arg) for arg in expr.args], self._model.source.check.numbers
        power = Fraction(1, 2) if expr.is_call("sqrt") else Fraction(1) if expr.is_call("abs") else None
        if expr.kind is Kind.POWER and names_in(expr.args[1]) <= numbers.keys():
            power = exact(expr.args[1], numbers)
        if power is not None and (factor := raised_to(parts[0][0], power)):
            return factor, expr.with_args([parts[0][1], *expr.args[1:]])
        # Arguments that share a dimension share a factor.
        alike = expr.kind is Kind.COMPARISON or expr.is_call("if", "min", "max", "mod", "sign")
        shared = [alike and (not expr.is_call("if") or is_branch(i, len(parts))) for i in range(len(parts))]
        factors = (factor for (factor, _), does in zip(parts, shared, strict=True) if does and factor.number)
        common = self._magnitudes.of_product(max(factors, key=self._magnitudes.size, default=UNITY))
        args = [
            algebra.times(self._magnitudes.written(factor.over(common) if does else factor), rest)
            for (factor, rest), does in zip(parts, shared, strict=True)
        ]
        return UNITY if expr.kind is Kind.COMPARISON or expr.is_call("sign") else common, expr.with_args(args)


def _has_derivative(term: Expr) -> bool:
    return any(node.kind is Kind.DERIVATIVE for node in walk(term))
