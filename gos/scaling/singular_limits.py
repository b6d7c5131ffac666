"""Limits in which some unknowns settle at once: derivatives are dropped, or a parameter becomes infinite."""

from collections.abc import Sequence

from gos.dynamics.balances import balances_in, derivatives_in, terms_of
from gos.dynamics.fast_limit import Split, kept_sums, kept_totals
from gos.errors import GosError, located
from gos.model.description import Description
from gos.model.statements import EQUATIONS, Statements, label
from gos.syntax import algebra
from gos.syntax.limits import TO_INFINITY, Limit
from gos.syntax.tree import ZERO, Expr, Kind, equation, name, names_in, powered_factors

_GROWTH = "growth without bound"  # no parameter can have this name


def with_fast_laws(model: Description, reduced: Statements) -> Statements:
    """Equations that have lost their derivatives may all say the same. A conservation law then takes one's place."""
    splits = {}
    for position, (old, new) in enumerate(zip(model.source.statements.equations, reduced.equations, strict=True)):
        if len(model.symbols.independent) == 1 and derivatives_in(old) and not derivatives_in(new):
            lost = algebra.add(term for term in terms_of(old) if derivatives_in(term[1]))
            splits[position] = Split(algebra.add(terms_of(new)), lost)
    laws = kept_sums(splits, model.symbols) if len(splits) > 1 else {}
    return reduced._replace(equations=tuple(laws.get(i, each) for i, each in enumerate(reduced.equations)))


def with_kept_totals(model: Description, before: Statements, reduced: Statements) -> Statements:
    """An unknown whose derivative is dropped still holds its share of what is conserved, as a complex does.

    The statements `before` differ from the reduced ones only in those derivatives, and in the laws of fast equations.
    """
    if len(model.symbols.independent) != 1:
        return reduced
    splits, settled = {}, []
    for balance in balances_in(dict(enumerate(before.equations)), (), model.symbols).values():
        position = balance.position
        is_settled = not derivatives_in(reduced.equations[position])
        if not balance.state.order and (is_settled or reduced.equations[position] == before.equations[position]):
            splits[position] = Split(balance.rate, algebra.negate(balance.derivative))
            if is_settled:
                settled.append(position)
    laws = kept_totals(splits, settled, model.symbols) if settled else {}
    return reduced._replace(equations=tuple(laws.get(i, each) for i, each in enumerate(reduced.equations)))


def at_infinity(model: Description, statements: Statements, parameters: Sequence[Expr]) -> Statements:
    """The parameters grow together, so that their ratios stay, as the two constants of a fast reaction do."""
    grown = algebra.replacer({parameter: algebra.times(name(_GROWTH), parameter) for parameter in parameters})
    limit = Limit(_GROWTH, TO_INFINITY, model.source.check.numbers)
    equations, splits = list(statements.equations), dict[int, Split]()
    try:
        for position, old in enumerate(statements.equations):
            if _GROWTH in names_in(new := grown(old)):
                with located(label((EQUATIONS, position))):
                    relation, split = _leading(new.args[0] if new.kind is Kind.AT else new, limit)
                equations[position] = new.with_args([relation, *new.args[1:]]) if new.kind is Kind.AT else relation
                splits |= {position: split} if split else {}
        others = statements._replace(equations=()).map(lambda statement: limit.of(grown(statement)))
    except GosError as error:
        names = " and ".join(parameter.value for parameter in parameters)
        raise GosError(str(error).replace(_GROWTH, names)) from None
    sums = kept_sums(splits, model.symbols) if len(model.symbols.independent) == 1 else {}
    return others._replace(equations=tuple(algebra.cancel(sums.get(i, each)) for i, each in enumerate(equations)))


def _leading(grown: Expr, limit: Limit) -> tuple[Expr, Split | None]:
    """The equation of its largest terms; and if it has finite ones besides infinite ones, its two parts."""
    terms = [(sign, term, limit.order_of(term)) for sign, term in _pieces(terms_of(grown))]
    highest = max(order for _, _, order in terms)
    fast = algebra.add((sign, limit.leading_factor(term)) for sign, term, order in terms if order == highest)
    slow = algebra.add((sign, limit.of(term)) for sign, term, order in terms if order == 0)
    is_split = highest > 0 and all(order <= 0 or order == highest for _, _, order in terms)
    return equation(ZERO, fast), Split(fast, slow) if is_split else None


def _pieces(terms: list[tuple[int, Expr]]) -> list[tuple[int, Expr]]:
    """(kf + k)*A has a fast and a slow piece."""
    found = []
    for sign, term in terms:
        factors = powered_factors(term)
        mixed = (i for i, (side, factor) in enumerate(factors) if side > 0 and _GROWTH in names_in(factor))
        if (i := next((i for i in mixed if len(algebra.flat_terms(factors[i][1])) > 1), None)) is None:
            found.append((sign, term))
        else:
            rest = [*factors[:i], *factors[i + 1 :]]
            parts = algebra.flat_terms(factors[i][1], sign)
            found += _pieces([(inner, algebra.multiply([(1, part), *rest])) for inner, part in parts])
    return found
