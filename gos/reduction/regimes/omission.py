"""What a regime leaves out of a model's equations."""

from functools import cached_property

from gos.dynamics.balances import terms_of
from gos.model.statements import PlacedTerm, Statements
from gos.reduction.regimes.order import OrderLoss
from gos.scaling.scalable import scalable
from gos.scaling.scaled_model import ScaledModel
from gos.scaling.singular_limits import with_fast_laws
from gos.syntax import algebra
from gos.syntax.latex import LATEX
from gos.syntax.tree import Kind, walk
from gos.syntax.typesetting import Typesetter


class Omission:
    """Nothing: a system of coefficients has no equations. `OmittedTerms` gives the meaning of each attribute."""

    loss: OrderLoss | None = None

    @property
    def trivial(self) -> bool:
        return False

    @property
    def freezes(self) -> bool:
        return False

    def placed_terms(self) -> list[PlacedTerm]:
        return []

    def terms(self) -> list[str]:
        return list(map(str, self.placed_terms()))

    def texts(self, section: int, only_changed: bool = False) -> list[str]:
        return []

    def latex_rows(self) -> list[str]:
        return []


class OmittedTerms(Omission):
    """The terms of a scaled model's small coefficients. `loss` tells how the order drops without them."""

    def __init__(self, scaled: ScaledModel, loss: OrderLoss | None) -> None:
        self._scaled, self._source, self.loss = scaled, scaled.model.source, loss

    @cached_property
    def trivial(self) -> bool:
        """Whether nothing is left to drive the reduced model, so that its solution is zero and its error total."""
        form = self._scaled.form
        if not form.statements.conditions or form.statements.events:
            return False
        return self._is_at_rest(form.without(self._scaled.small)) and not self._is_at_rest(form.statements)

    @property
    def freezes(self) -> bool:
        """Whether an equation is left with nothing but a first derivative, so that its unknown cannot move."""
        relations = (e.args[0] if e.kind is Kind.AT else e for e in self.reduced.equations)
        lone = (terms[0][1] for terms in map(terms_of, relations) if len(terms) == 1)
        return any(node.kind is Kind.DERIVATIVE and node.value[1] == 1 for term in lone for node in walk(term))

    def placed_terms(self) -> list[PlacedTerm]:
        """The terms that go, as they were written."""
        return [text for name in self._scaled.small for text in self._scaled.placed_terms(name)]

    def texts(self, section: int, only_changed: bool = False) -> list[str]:
        """The reduced equations or conditions, in physical quantities."""
        pairs = zip(self.reduced[section], self._source.statements[section], strict=True)
        return [self._source.symbols.text(new) for new, old in pairs if not only_changed or new != old]

    def latex_rows(self) -> list[str]:
        partial = len(self._source.symbols.independent) > 1
        return [
            Typesetter(LATEX, partial)(expr)
            for expr in (*self.reduced.equations, *self.reduced.conditions, *self.reduced.events)
        ]

    def keep(self, statements: Statements, lost: list[str]) -> None:
        """Take the boundary conditions that measurement has chosen."""
        assert self.loss is not None
        own, kept = self._source.statements.conditions, iter(statements.conditions)
        conditions = tuple(each if self._source.symbols.text(each) in lost else next(kept) for each in own)
        self.reduced, self.loss = self.reduced._replace(conditions=conditions), self.loss._replace(conditions=lost)

    @cached_property
    def reduced(self) -> Statements:
        form = self._scaled.form
        paths = form.with_stop_terms(form.paths_of(self._scaled.small))
        return with_fast_laws(self._scaled.model, scalable(self._scaled.model).without_terms(paths))

    def _is_at_rest(self, statements: Statements) -> bool:
        relations = (e.args[0] if e.kind is Kind.AT else e for e in (*statements.conditions, *statements.equations))
        unknowns = self._source.symbols.unknowns
        return all(algebra.vanishes_with(side, unknowns) for relation in relations for side in relation.args)
