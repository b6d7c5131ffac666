"""What a plan has done to a model: the terms that have gone, and what its moves assume."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from gos.dynamics.balances import terms_of
from gos.errors import GosError, shorten
from gos.model.statements import CONDITIONS, EQUATIONS, PlacedTerm, label
from gos.reduction.assumption import Assumption
from gos.reduction.fast_system import Worksheet
from gos.reduction.premise import Premise, dropped_terms
from gos.syntax import algebra
from gos.syntax.functions import OF_PURE_NUMBERS
from gos.syntax.tree import ZERO, Expr, Kind, Path, walk


class Account:
    """Collects the report on a plan. It finds the terms that have vanished, and each kind of move adds the rest."""

    def __init__(self, work: Worksheet, plan: tuple[Any, ...]) -> None:
        self.work, self.plan, self.text = work, plan, work.subject.model.symbols.text
        self.kept = work.outline.units.keys()  # the unknowns that something observed depends on
        self.quasi_steady: list[str] = []
        self.conserved: list[str] = []
        self.assumptions: list[Assumption] = []
        self.caveats: list[Assumption] = []
        self.premises: list[Premise] = []
        self.explained: set[Path] = set()  # the statements whose lost terms have a premise already
        self.is_a_change = False
        self.gone: dict[Path, list[Expr]] = {}  # the outermost terms, by their statements
        self.was_zero = cache(self._was_zero)
        breakdown = work.subject.breakdown
        for path, statement in breakdown.statements.each():
            if path[0] in (EQUATIONS, CONDITIONS):
                terms = (term for _, term in terms_of(statement.args[0] if statement.kind is Kind.AT else statement))
                self.gone[path] = [breakdown.plain(part) for term in terms for part in self._vanishing_parts(term)]

    @property
    def terms_gone(self) -> list[Expr]:
        return [term for terms in self.gone.values() for term in terms]

    @property
    def dropped(self) -> list[PlacedTerm]:
        return self._with_places(was_zero=False)

    @property
    def zero(self) -> list[PlacedTerm]:
        return self._with_places(was_zero=True)

    def add_premises_of_terms(self) -> None:
        claimed = {term for premise in self.premises for term in premise.terms}
        found = dropped_terms(self.work.subject.model, {k: v for k, v in self.gone.items() if k not in self.explained})
        self.premises += [p for p in found if not any(term in claimed or self.was_zero(term) for term in p.terms)]

    def _with_places(self, was_zero: bool) -> list[PlacedTerm]:
        found = ((path, term) for path, terms in self.gone.items() for term in terms if self.was_zero(term) == was_zero)
        texts = (PlacedTerm(shorten(self.text(algebra.cancel(term)), 200), label(path)) for path, term in found)
        return list(dict.fromkeys(texts))

    def _vanishing_parts(self, term: Expr) -> Iterable[Expr]:
        return [term] if self._vanishes(term) else self._vanishing_within(term, set())

    def _vanishing_within(self, expr: Expr, seen: set[Expr]) -> Iterator[Expr]:
        for arg in expr.args if expr not in seen else ():
            is_argument = expr.is_call(*OF_PURE_NUMBERS) or (expr.kind is Kind.POWER and arg is expr.args[1])
            if (expr.kind is Kind.SUM and self._vanishes(arg, expr)) or (is_argument and self._vanishes(arg)):
                yield arg
            else:
                yield from self._vanishing_within(arg, seen)
        seen.add(expr)

    def _vanishes(self, term: Expr, total: Expr | None = None) -> bool:
        """Whether a term vanishes, either outright or beside the other terms of a `total`."""
        draft = self.work.draft
        with suppress(GosError):
            left = draft.multiplied(term)
            return left == ZERO or any(removes(left, total and draft.multiplied(total)) for removes in draft.removals)
        return False

    def _was_zero(self, term: Expr) -> bool:
        """Whether a term is zero by its parameters, or all along the trajectory, where samples cannot miss a pulse."""
        subject = self.work.subject
        if algebra.vanishes_with(term, subject.zeros):
            return True
        if subject.varying or any(node.kind in (Kind.COMPARISON, Kind.DERIVATIVE, Kind.APPLIED) for node in walk(term)):
            return False
        return not subject.trajectory.of([term])[0].any()
