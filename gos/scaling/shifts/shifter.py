"""Rewrites statements so that some variables are measured from a level. Each variable keeps its name."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

from gos.errors import GosError
from gos.syntax import algebra
from gos.syntax.polynomials import with_sign_outside
from gos.syntax.products import Products
from gos.syntax.tree import VECTOR_OPERATORS, ZERO, Expr, Kind, fold, name, names_in, powered_factors

Terms = list[tuple[int, Expr]]


class _Piece(NamedTuple):
    side: int  # 1 on the left of a relation, or in a sum; -1 on the right
    sign: int
    term: Expr


def opened_terms(expr: Expr, variables: Collection[str], sign: int = 1) -> Terms:
    """The terms of a sum, with those of a definition that varies, such as the mean in Tair = Tmean + A*sin(t)."""
    terms = []
    for inner, term in algebra.flat_terms(expr, sign):
        is_a_sum = term.kind is Kind.DEFINED and term.args[0].kind is Kind.SUM
        varies = is_a_sum and not names_in(term).isdisjoint(variables)
        terms += opened_terms(term.args[0], variables, inner) if varies else [(inner, term)]
    return terms


class Shifter:
    """Puts level + T in place of T, and cancels what cancels.

    With `splits_exponentials`, exp(f(T)) becomes exp(f(level)) times an exponential of what is left.
    """

    def __init__(self, levels: Mapping[str, Expr], variables: Collection[str], splits_exponentials: bool) -> None:
        self._levels, self._variables, self._splits_exponentials = levels, variables, splits_exponentials
        self._products, self._done = Products(), dict[Expr, Expr]()
        self._raised: set[Expr] = set()  # the sums that hold a level
        self._at_level = algebra.replacer({name(variable): ZERO for variable in levels})

    def __call__(self, expr: Expr) -> Expr:
        return fold(expr, self._combine, self._done)

    def _is_constant(self, expr: Expr) -> bool:
        return names_in(expr).isdisjoint(self._variables)

    def _combine(self, node: Expr, args: list[Expr]) -> Expr:
        if node.kind is Kind.NAME and node.value in self._levels:
            return self._above_level(node.value, node)
        if node.kind in (Kind.APPLIED, Kind.AT):
            return self._at_place(node, args)
        if node.kind is Kind.EVENT:
            return self._event(node, args)
        if node.is_call("integral"):
            limits = [self._less_level(limit, node.args[1].value) for limit in args[2:]]
            return node.with_args([args[0], node.args[1], *limits])
        if tuple(args) == node.args:
            return node
        if node.kind is Kind.DERIVATIVE or node.is_call(*VECTOR_OPERATORS):
            pieces = [piece for term in algebra.flat_terms(args[0]) for piece in self._multiplied_out(*term)]
            return algebra.rebuild(node, [algebra.add(piece for piece in pieces if not self._is_constant(piece[1]))])
        match node.kind:
            case Kind.DEFINED:
                return args[0]
            case Kind.SUM:
                return self._sum(algebra.rebuild(node, args))
            case Kind.EQUATION | Kind.COMPARISON:
                return node.with_args(self._sides(args))
        is_exponential = node.is_call("exp") or (node.kind is Kind.POWER and self._is_constant(args[0]))
        if is_exponential and self._splits_exponentials:
            parts = [algebra.rebuild(node, [*args[:-1], part]) for part in self._base_and_rest(args[-1])]
            return algebra.times(*parts)
        return algebra.rebuild(node, args)

    def _above_level(self, variable: str, expr: Expr) -> Expr:
        terms = [(1, self._levels[variable]), (1, expr)]
        total = algebra.add(reversed(terms) if algebra.split_sign(terms[0][1])[0] < 0 else terms)
        self._raised.add(total)
        return total

    def _less_level(self, expr: Expr, variable: str) -> Expr:
        if variable not in self._levels:
            return expr
        difference = algebra.add([(1, expr), (-1, self._levels[variable])])
        self._raised.add(difference)
        return self._sum(difference)

    def _at_place(self, node: Expr, args: list[Expr]) -> Expr:
        places = [self._less_level(place, variable) for variable, place in zip(node.value, args[1:], strict=True)]
        if (target := node.args[0]).kind is Kind.NAME and target.value in self._levels:
            return self._above_level(target.value, node.with_args([target, *places]))
        return node.with_args([args[0], *places])

    def _event(self, event: Expr, args: list[Expr]) -> Expr:
        time = next(iter(self._variables))
        for i, role in enumerate(event.value.roles):
            if role == "target":
                args[i] = event.args[i]
            elif role == "value" and args[i - 1].kind is Kind.NAME:
                args[i] = self._less_level(args[i], args[i - 1].value)
            elif role == "at":
                args[i] = self._less_level(args[i], time)
        return event.with_args(args)

    def _multiplied_out(self, sign: int, term: Expr) -> Terms:
        """k*(level + T) as k*level and k*T. Any other term stays whole."""
        factors = powered_factors(term)
        holders = [i for i, (side, factor) in enumerate(factors) if side > 0 and factor in self._raised]
        if len(holders) != 1:
            return [(sign, term)]
        before, (_, total), after = factors[: holders[0]], factors[holders[0]], factors[holders[0] + 1 :]
        inner = algebra.flat_terms(total, sign)
        parts = [*(piece for piece in inner if self._is_constant(piece[1]))]
        parts.append((1, algebra.add(piece for piece in inner if not self._is_constant(piece[1]))))
        products = (algebra.cancel(algebra.multiply([*before, (1, part), *after])) for _, part in parts)
        return [(s * (split := algebra.split_sign(p))[0], split[1]) for (s, _), p in zip(parts, products, strict=True)]

    def _pieces(self, sides: list[Expr]) -> list[_Piece]:
        """The terms, multiplied out where a level then meets its like, and with the like ones added up."""
        terms = [
            (side, term)
            for side, expr in zip((1, -1), sides, strict=False)
            for term in opened_terms(expr, self._variables)
        ]
        split = [self._multiplied_out(*term) for _, term in terms]
        counts = Counter(self._products.of(term).powers for some in split for _, term in some)
        constants = sum(self._is_constant(term) for some in split for _, term in some[:1])
        pieces = []
        for (side, term), some in zip(terms, split, strict=True):
            meets_its_like = any(counts[self._products.of(part).powers] > 1 for _, part in some[:-1])
            joins_a_constant = constants > 1 and self._is_constant(some[0][1])
            pieces += [_Piece(side, *piece) for piece in (some if meets_its_like or joins_a_constant else [term])]
        totals = self._products.collected(algebra.add((side * sign, term) for side, sign, term in pieces))
        side_of = {self._products.of(piece.term).powers: piece.side for piece in reversed(pieces)}
        return [
            _Piece(side := side_of[self._products.of(term).powers], side * sign, term)
            for sign, term in algebra.flat_terms(totals)
        ]

    def _sum(self, total: Expr) -> Expr:
        if not self._holds_a_level(total):
            return total
        terms = [(piece.sign, piece.term) for piece in self._pieces([total])]
        result = algebra.add(self._with_constants_together(terms))
        if any(self._is_constant(term) for _, term in terms):
            self._raised.add(algebra.split_sign(result)[1])
        return result

    def _sides(self, sides: list[Expr]) -> list[Expr]:
        """The constants go to the right, unless the left has nothing else."""
        if not any(map(self._holds_a_level, sides)):
            return sides
        pieces = self._pieces(sides)
        home = -1 if any(piece.side > 0 and not self._is_constant(piece.term) for piece in pieces) else 1
        pieces = [_Piece(home, p.sign * p.side * home, p.term) if self._is_constant(p.term) else p for p in pieces]
        return [
            algebra.add(self._with_constants_together([(p.sign, p.term) for p in pieces if p.side == side]))
            for side in (1, -1)
        ]

    def _holds_a_level(self, expr: Expr) -> bool:
        if expr in self._raised:
            return True
        if expr.kind is Kind.SUM:
            return any(map(self._holds_a_level, expr.args))
        return any(side > 0 and factor in self._raised for side, factor in powered_factors(expr))

    def _with_constants_together(self, terms: Terms) -> Terms:
        """The terms with the constant ones in one bracket, where they count as one parameter, such as T0 - Tinf."""
        constant = [i for i, (_, term) in enumerate(terms) if self._is_constant(term)]
        if len(constant) < 2:
            return terms
        bracket = (1, with_sign_outside(algebra.add(terms[i] for i in constant)))
        return [bracket if i == constant[0] else term for i, term in enumerate(terms) if i not in constant[1:]]

    def _base_and_rest(self, exponent: Expr) -> tuple[Expr, Expr]:
        bases, rests = [], []
        for sign, term in algebra.flat_terms(exponent):
            try:
                base = self._at_level(term)
                rest = self._above_base(term) if base != ZERO and self._is_constant(base) else None
            except GosError:  # it has no value at the level
                rest = None
            bases.append((sign, ZERO if rest is None else base))
            rests.append((sign, term if rest is None else rest))
        return algebra.with_one_bar(self._products.collected(algebra.add(bases))), algebra.add(rests)

    def _above_base(self, expr: Expr) -> Expr:
        """An expression less its value at the level, in which nothing cancels: -T/(Ta*(Ta + T)) for 1/(Ta + T)."""
        if self._is_constant(expr):
            return ZERO
        if expr.kind is Kind.SUM:
            return algebra.add(zip(expr.value, map(self._above_base, expr.args), strict=True))
        if expr.kind is not Kind.PRODUCT:
            return algebra.subtract(expr, self._at_level(expr))
        factors, terms = powered_factors(expr), []
        for i, (side, factor) in enumerate(factors):
            change = [(1, self._above_base(factor)), *([(-1, self._at_level(factor)), (-1, factor)] * (side < 0))]
            earlier = [(s, self._at_level(f)) for s, f in factors[:i]]
            terms.append((side, algebra.multiply([*earlier, *change, *factors[i + 1 :]])))
        return algebra.add(terms)
