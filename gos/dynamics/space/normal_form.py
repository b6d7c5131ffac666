"""Rewrites a model's expressions in states, first derivatives in space, jets at places, and integrals."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from gos.dynamics.space.jets import in_jets
from gos.dynamics.space.layout import Variables, is_same_place
from gos.dynamics.space.system import End, Integral, Jet
from gos.dynamics.system import State, states_in
from gos.errors import GosError
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.calculus import differentiate
from gos.syntax.singularities import without_removable_singularities
from gos.syntax.tree import ONE, ZERO, Expr, Kind, as_number, name, names_in, number, powered_factors, walk

_MOST_TIME_ORDERS = 8  # of which a field's states are told from others; higher ones are refused later


class NormalForm:
    """`ends` has the ways in which the model writes each end. `fields` are the unknowns that vary in space."""

    def __init__(
        self, model: Description, variables: Variables, ends: Collection[tuple[End, Expr]], fields: Collection[str]
    ) -> None:
        self._model, self._ends, (self.space, self.time) = model, ends, variables
        self.spread = {State(key, order) for key in fields for order in range(_MOST_TIME_ORDERS)}

    def __call__(self, expr: Expr) -> Expr:
        return without_removable_singularities(algebra.rewrite(expr, self._rewritten))

    def is_local(self, expr: Expr) -> bool:
        """Whether an expression in this form varies in space."""
        return self.space in names_in(expr) or not self.spread.isdisjoint(states_in(expr))

    def in_jets(self, expr: Expr) -> Expr:
        return in_jets(expr, self.space, self.spread)

    def in_time(self, expr: Expr) -> Expr:
        """The derivative by the time."""
        return differentiate(expr, self._rate_of)

    def end_at(self, place: Expr) -> End | None:
        as_written = algebra.rewrite(place, lambda n: name(n.value.unknown) if isinstance(n.value, State) else n)
        return next((end for end, other in self._ends if is_same_place(algebra.written_out(as_written), other)), None)

    def at(self, expr: Expr, place: End | Expr) -> Expr:
        def placed(node: Expr) -> Expr:
            if isinstance(node.value, Jet) and node.value.place is None:
                return name(replace(node.value, place=place))
            if node.kind is Kind.NAME and node.value == self.space:
                return name(place) if isinstance(place, End) else place
            return node

        return algebra.rewrite(self.in_jets(expr), placed)

    def in_flux_form(self, expr: Expr, curvature: int) -> Expr:
        """In a cylinder or sphere, (k*u')' is written as (x^m*k*u')'/x^m - m*k*u'/x.

        Then u'' + m*u'/x is discretised as a divergence, which is stable at the centre and conserves.
        """

        def rewritten(node: Expr) -> Expr:
            flux = node.args[0] if node.kind is Kind.DERIVATIVE else ZERO
            bases = [factor.args[0] if factor.kind is Kind.POWER else factor for _, factor in powered_factors(flux)]
            if _depth(flux) != 1 or name(self.space) in bases:
                return node
            spreading = algebra.divide(algebra.times(number(curvature), flux), name(self.space))
            return algebra.subtract(self._divergence(flux, curvature), spreading)

        return algebra.rewrite(expr, rewritten) if curvature else expr

    def _rewritten(self, node: Expr) -> Expr:
        stands_for = self._model.source.scope.stands_for
        if node.kind is Kind.NAME and node.value in self._model.symbols.unknowns:
            return name(State(node.value))
        if node.kind is Kind.NAME and node.value in stands_for:
            return name(stands_for[node.value])
        if node.kind is Kind.DEFINED:
            return node.args[0]
        if node.kind is Kind.DERIVATIVE:
            (variable, order), result = node.value, node.args[0]
            for _ in range(order):
                result = self.in_time(result) if variable == self.time else self._slope(result)
            return result
        if node.kind in (Kind.APPLIED, Kind.AT):
            return self._applied(node)
        return self._call(node) if node.kind is Kind.CALL else node

    def _call(self, node: Expr) -> Expr:
        curvature = self._model.symbols.curvature
        match node.value:
            case "dot":
                return algebra.times(*node.args)
            case "grad":
                return self._slope(node.args[0])
            case "div":
                return self._divergence(node.args[0], curvature)
            case "laplacian":
                return self._divergence(self._slope(node.args[0]), curvature)
            case "integral":
                limits = [self.end_at(limit) for limit in node.args[2:]]
                if set(limits) != set(End):
                    raise GosError(
                        "an integral must run from one end of the domain to the other; "
                        "for a part of it, put if(...) around the integrand"
                    )
                return algebra.add([(1 if limits[0] is End.LEFT else -1, name(Integral(node.args[0])))])
        return node

    def _applied(self, node: Expr) -> Expr:
        """A statement at one time stays as it is, since it is an initial condition."""
        places = {key: place for key, place in zip(node.value, node.args[1:], strict=True) if place != name(key)}
        if len(places) > 1:
            raise GosError(
                f"it holds at one {self.space} and one {self.time} only; "
                f"give either a boundary condition for every {self.time}, or an initial one for every {self.space}"
            )
        if self.time in places:
            return Expr(node.kind, (self.time,), [node.args[0], places[self.time]])
        if self.space in places:
            return self.at(node.args[0], self.end_at(places[self.space]) or places[self.space])
        return node.args[0]

    def _slope(self, expr: Expr) -> Expr:
        if not self.is_local(expr):
            return ZERO
        if not states_in(expr):
            with suppress(GosError):  # a jump needs the mesh
                return differentiate(expr, lambda key: ONE if key == self.space else ZERO)
        return Expr(Kind.DERIVATIVE, (self.space, 1), [expr])

    def _divergence(self, flux: Expr, curvature: int) -> Expr:
        area = algebra.power(name(self.space), number(curvature))
        return algebra.divide(self._slope(algebra.times(area, flux)), area)

    def _rate_of(self, key: object) -> Expr:
        if isinstance(key, State):
            return name(key.derivative)
        if isinstance(key, Jet | Integral) and any(self._moves(end) for _, end in self._ends):
            raise GosError(
                "with a moving end, gos cannot differentiate a boundary value or an integral by the time; "
                "make that quantity an unknown of its own"
            )
        if isinstance(key, Jet):
            return name(replace(key, state=key.state.derivative))
        if isinstance(key, Integral):
            return name(Integral(self.in_time(key.integrand)))
        return ONE if key == self.time else ZERO

    def _moves(self, end: Expr) -> bool:
        return not names_in(end) <= self._model.symbols.parameters.keys()


def with_integrands(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Apply a change to an expression, and within its integrals."""

    def within(node: Expr) -> Expr:
        return (
            name(Integral(with_integrands(node.value.integrand, change))) if isinstance(node.value, Integral) else node
        )

    return change(algebra.rewrite(expr, within))


def with_positive_diffusivities(expr: Expr, fields: set[State]) -> Expr:
    """(u*u')' becomes (abs(u)*u')', and (u^2)'' becomes (u*abs(u))''. Those fields are added to `fields`.

    A polynomial dips below zero ahead of a wetting front, and diffusion must not run backward there.
    """

    def positive(factor: Expr, field: Expr, lower_by: int) -> Expr:
        base, exponent = factor.args if factor.kind is Kind.POWER else (factor, ONE)
        power = as_number(exponent)
        if base != field or not isinstance(field.value, State) or (power is not None and power <= lower_by):
            return factor
        fields.add(field.value)
        rest = algebra.power(algebra.call("abs", [field]), algebra.subtract(exponent, number(lower_by)))
        return algebra.times(*[field] * lower_by, rest)

    def rewritten(node: Expr) -> Expr:
        flux = node.args[0] if node.kind is Kind.DERIVATIVE else ZERO
        slopes = [factor for _, factor in powered_factors(flux) if factor.kind is Kind.DERIVATIVE]
        if len(slopes) != 1:
            return node
        (slope,), (inner,) = slopes, slopes[0].args
        factors = [(side, positive(each, inner, 0) if side > 0 else each) for side, each in powered_factors(flux)]
        if inner.kind is Kind.POWER:
            changed = slope.with_args([positive(inner, inner.args[0], 1)])
            factors = [(side, changed if each == slope else each) for side, each in factors]
        return node.with_args([algebra.multiply(factors)])

    return algebra.rewrite(expr, rewritten)


def _depth(expr: Expr) -> int:
    """Of the derivatives within each other."""
    return max((1 + _depth(node.args[0]) for node in walk(expr) if node.kind is Kind.DERIVATIVE), default=0)
