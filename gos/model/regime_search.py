"""Finds a model's regimes, and ranks them."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np

from gos.errors import GosError, listing, shorten
from gos.model import largest_sets
from gos.model.identifiability import dependence
from gos.model.largest_sets import Row
from gos.model.methods import subject
from gos.model.model import Model
from gos.model.model_scaling import ModelScaling
from gos.model.order import order_loss, orders
from gos.model.regime import Regime
from gos.model.scaled_form import INVERSE
from gos.model.statements import CONDITIONS, EQUATIONS, Source, Statements
from gos.model.terms import Term, level_of
from gos.scaling import methods
from gos.scaling.exact import Floats
from gos.scaling.printing import latex_block
from gos.scaling.scaling import DELTA, GAMMA, Scaling
from gos.scaling.system import System
from gos.syntax import algebra
from gos.syntax.printing import escape_latex, to_latex
from gos.syntax.tree import ZERO, Kind, Path, names_in, powered_factors, walk
from gos.tables import Printable, bullets, section

_MOST_IN_FULL = 8


class Regimes(Printable, Sequence[Regime]):
    """Those that hold come first, with the most terms first; then the others, nearest first.

    `combinations` counts the independent combinations of parameters in the scaled model. `together` lists the
    parameters that enter only together. `complete` is False if the search for large sets gave up early.
    """

    def __init__(self, found: Iterable[Regime], usual: Scaling, complete: bool) -> None:
        self._regimes = sorted(
            found, key=lambda r: (-len(r.small) if r.holds else 0, r.trivial, -round(r.margin or 0, 9))
        )
        self._usual, self._dependence = usual, dependence(usual.system)
        self.combinations, self.together = self._dependence.combinations, self._dependence.together
        self.complete = complete

    def __len__(self) -> int:
        return len(self._regimes)

    def __getitem__(self, index: Any) -> Any:
        return self._regimes[index]

    def __iter__(self) -> Iterator[Regime]:
        return iter(self._regimes)

    @property
    def notes(self) -> list[str]:
        model_notes = self._usual.model.notes if isinstance(self._usual, ModelScaling) else ()
        cut_short = ["The search for sets of terms reached its limit, so a larger set may exist."] * (not self.complete)
        return [*model_notes, *self._dependence.lines(), *cut_short]

    def to_text(self, in_full: int = _MOST_IN_FULL) -> str:
        """The first `in_full` regimes in detail, and a line for each of the others."""
        name = f"{self._usual.model.name}: " if isinstance(self._usual, ModelScaling) else ""
        lines = [f"{name}{sum(bool(regime.holds) for regime in self)} of {len(self)} regimes hold"]
        lines += section("Groups", ([group, f"= {formula}"] for group, formula in self._usual.groups.items()))
        for rank, regime in enumerate(self[:in_full], 1):
            lines += ["", f"{rank}. {regime}"]
        others = enumerate(self[in_full:], in_full + 1)
        lines += section("Others", ([f"{rank}.", r._headline, shorten(listing(r.terms, 2), 70)] for rank, r in others))
        return "\n".join([*lines, *bullets("Notes", self.notes)])

    def to_latex(self) -> str:
        """Each regime's reduced equations and inequalities, for amsmath."""
        lines = []
        for regime in self:
            partial = isinstance(self._usual, ModelScaling) and len(self._usual.model.independent) > 1
            equations = [to_latex(expr, partial) for expr in (*regime._reduced.equations, *regime._reduced.conditions)]
            lines += [rf"\paragraph{{{escape_latex(regime._headline)}}}"]
            lines += [escape_latex(f"Here {regime._loss}.")] * regime.singular
            lines += latex_block("reduced model", equations, "gather*")
            lines += latex_block("when", [inequality.to_latex() for inequality in regime.inequalities], "gather*")
        return "\n".join([self._usual.to_latex(), *lines])

    def __str__(self) -> str:
        return self.to_text()


def regimes(model: Model | System, delta: float = DELTA, gamma: float = GAMMA) -> Regimes:
    """Each term that could be dropped, and the largest sets that can be dropped together, with their conditions.

    A regime holds where its small coefficients are at most 10^delta and all others within gamma decades of 1.
    """
    if not isinstance(delta, Real) or not -300 < delta < 0:
        raise GosError(f"delta is the logarithm of a small number, so it must be negative, not {delta!r}")
    if not isinstance(gamma, Real) or not 0 < gamma < 300:
        raise GosError(f"gamma is a number of decades, so it must be positive, not {gamma!r}")
    search = _Search(model, float(delta), float(gamma))
    search.try_single_terms()
    complete = search.try_sets() if search.usual._has_values and len(search.usual.system.names) > 1 else True
    return Regimes(filter(None, search.found.values()), search.usual, complete)


class _Search:
    def __init__(self, given: Model | System, delta: float, gamma: float) -> None:
        self._given, self._delta, self._gamma = given, delta, gamma
        self.usual = self._scaling([])
        self.found: dict[tuple[str, ...], Regime | None] = {}
        self._model = given if isinstance(given, Model) and given.equations else None
        if self._model:
            self._orders = orders(self._model._source, self._model._deriver.usual.statements.equations)

    def _scaling(self, small: list[str]) -> Scaling:
        scaled = subject(self._given, small)
        scaled.system._require_monomials("a regime")
        return scaled.scaled(methods.least_squares(scaled.system, "GOS", scaled.small))

    def _regime(self, small: list[str]) -> Regime | None:
        """None where dropping these terms leaves nonsense."""
        try:
            scaling = self._scaling(small)
            if not self._model or not isinstance(scaling, ModelScaling):
                return Regime(scaling, self._delta, self._gamma)
            reduced = scaling._form.without(scaling.small)
        except GosError:
            return None
        source, form = self._model._source, scaling._form
        terms = [term for name in scaling.small for term in form.terms_by_coefficient[name]]
        emptied = (names_in(reduced[term.path[0]][term.path[1]]).isdisjoint(source.symbols.unknowns) for term in terms)
        if all(term.is_place for term in terms) or any(emptied):
            return None
        if _undefined_at_start(reduced, source, {term.path[:2] for term in terms}):
            return None
        touches_derivative = any(orders(source, [term.expr]) for term in terms)
        loss = order_loss(source, self._orders, reduced.equations) if touches_derivative else None
        return Regime(scaling, self._delta, self._gamma, loss)

    def try_single_terms(self) -> None:
        names = list(self.usual.system.names)
        if self._model:
            # A reference term is compared with the largest of the others.
            sizes = self.usual.log_coefficients if self.usual._has_values else {}
            rivals: dict[Any, list[str]] = {}
            for term in self._model._deriver.usual.terms:
                if term.can_lead and term.coefficient:
                    rivals.setdefault(term.parent, []).append(term.coefficient)
            names += dict.fromkeys(INVERSE + max(some, key=lambda name: sizes.get(name, 0)) for some in rivals.values())
        self.found |= {(name,): self._regime([name]) for name in names}

    def try_sets(self) -> bool:
        system = self.usual.system
        logs = {name: system._log_values[name] for name in system.parameters}
        if self._model:
            terms, rows = self._floating_rows(self._model)
        else:
            terms, rows = [], [Row(formula.substitute(system._fixed)) for formula in system.coefficients.values()]

        def accept(chosen: list[int], sizes: Floats) -> bool:
            small = _as_small(self._model, terms, chosen, sizes) if self._model else [system.names[i] for i in chosen]
            regime = self._regime(small) if small else None
            if regime is None or not regime.holds or regime.trivial:
                return False
            self.found.setdefault(regime.small, regime)
            return True

        return largest_sets.search(rows, logs, self._delta, self._gamma, accept)

    @staticmethod
    def _floating_rows(model: Model) -> tuple[list[list[Term]], list[Row]]:
        """One row for each distinct ratio, with the terms that have it."""
        usual = {term.path: term for term in model._deriver.usual.terms}
        by_row: dict[Row, list[Term]] = {}
        for floating in model._deriver.floating_terms():
            term, level = usual[floating.path], level_of(floating.parent)
            assert floating.ratio is not None
            floats = level in floating.ratio.exponents
            if term.coefficient or (term.is_reference and floats):
                drives = term.in_equation and not algebra.vanishes_with(term.expr, model.unknowns)
                row = Row(
                    floating.ratio,
                    not term.is_place,
                    term.is_reference,
                    level if floats else None,
                    term.in_equation,
                    drives,
                )
                by_row.setdefault(row, []).append(term)
        return list(by_row.values()), list(by_row)


def _undefined_at_start(reduced: Statements, source: Source, touched: set[Path]) -> bool:
    """Whether the reduced model divides by an unknown that starts at zero, as y'' = -1/y^2 with y(0) = 0 does."""
    zeros = {
        left.args[0]: ZERO
        for left, right in (condition.args for condition in reduced.conditions if condition.kind is Kind.EQUATION)
        if right == ZERO and left.kind is Kind.APPLIED and left.args[0].kind is Kind.NAME
    }
    if len(source.symbols.independent) != 1 or not zeros:
        return False
    every = any(section == CONDITIONS for section, _ in touched)
    equations = (expr for i, expr in enumerate(reduced.equations) if every or (EQUATIONS, i) in touched)
    products = (node for node in walk(*map(algebra.cancel, equations)) if node.kind is Kind.PRODUCT)
    divisors = (factor for node in products for side, factor in powered_factors(node) if side < 0)
    try:
        return any(algebra.substitute(divisor, zeros) == ZERO for divisor in divisors)
    except GosError:
        return True


def _as_small(model: Model, terms: list[list[Term]], chosen: list[int], sizes: Floats) -> list[str]:
    """The dropped terms by name. A dropped reference gives its role to the largest term that stays."""
    dropped = [term for i in chosen for term in terms[i]]
    staying = [term for i in np.argsort(-sizes, kind="stable") if i not in chosen for term in terms[i]]
    inverted: list[str] = []
    for reference in (term for term in dropped if term.is_reference):
        heirs = [term.coefficient for term in staying if term.parent == reference.parent and term.coefficient]
        inverted += heirs[:1] if set(heirs).isdisjoint(inverted) else []
    try:
        renamed = {term.path: term.coefficient for term in model._deriver.form(inverted).terms}
    except GosError:
        return []
    return list(
        dict.fromkeys([*(INVERSE + name for name in inverted), *filter(None, (renamed[term.path] for term in dropped))])
    )
