"""Finds a model's regimes, and ranks them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gos.arrays import Floats
from gos.dynamics.equations import equals_zero
from gos.dynamics.first_order import dynamics_of, in_states
from gos.dynamics.structure import are_independent
from gos.errors import GosError
from gos.exponents import methods
from gos.exponents.identifiability import Dependence, dependence
from gos.exponents.scales import Scales
from gos.exponents.system import PowerSystem
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, Source, Statements
from gos.reduction.regimes import largest_sets
from gos.reduction.regimes.candidate import Candidate
from gos.reduction.regimes.largest_sets import Row
from gos.reduction.regimes.omission import Omission, OmittedTerms
from gos.reduction.regimes.order import order_loss, orders
from gos.reduction.validity.conditions import Verdict
from gos.scaling.scalable import power_system, scalable
from gos.scaling.scaled_model import ScaledModel
from gos.scaling.shifts.search import advice
from gos.scaling.small import coefficients_of, form_for
from gos.scaling.terms import Term, level_of
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Kind, Path, Reciprocal, names_in, powered_factors, walk

Naming = Callable[[list[int], Floats], list[str]]  # from the small rows and all rows' logarithms to coefficients


class Gauged(Protocol):
    """What has measured the regimes."""

    @property
    def span(self) -> str: ...
    def verdict_on(self, regime: Candidate) -> Verdict | None: ...


class Findings(NamedTuple):
    candidates: list[Candidate]  # those that hold first, with the most terms first; then the others, nearest first
    usual: Scales
    dependence: Dependence
    complete: bool
    notes: list[str]
    advice: Sequence[str] = ()  # lines on the shifts that the model lacks
    gauge: Gauged | None = None  # if the model can be solved


class SystemSearch:
    """The search among coefficients alone."""

    def __init__(self, system: PowerSystem, delta: float, gamma: float) -> None:
        system.require_monomials("a regime")
        self._system, self._delta, self._gamma = system, delta, gamma
        self._notes: Sequence[str] = ()
        self._suggested: Sequence[tuple[str, ...]] = ()  # sets of coefficients that are tried whatever their sizes

    def run(self) -> Findings:
        usual = self._scales([])
        found: dict[tuple[str, ...], Candidate | None] = {
            (name,): self._candidate([name]) for name in self._single_terms(usual)
        }
        complete = self._try_sets(found) if usual.has_values and len(self._system.names) > 1 else True
        for regime in filter(None, (self._candidate(list(small)) for small in self._suggested)):
            if all(
                sorted(regime.omission.terms()) != sorted(other.omission.terms()) for other in found.values() if other
            ):
                found[regime.small] = regime
        ranked = sorted(
            filter(None, found.values()),
            key=lambda r: (
                -len(r.small) if r.holds else 0,
                r.omission.trivial,
                -round(r.margin or 0, 9),
                r.omission.freezes,
            ),
        )
        combinations = dependence(self._system)
        notes = [*self._notes, *combinations.lines()]
        if not complete:
            notes.append("The search for sets of terms reached its limit, so a larger set may exist.")
        return Findings(ranked, usual, combinations, complete, notes)

    def _try_sets(self, found: dict[tuple[str, ...], Candidate | None]) -> bool:
        logs = {name: self._system.log_values[name] for name in self._system.parameters}
        rows, as_small = self._rows()

        def accept(chosen: list[int], sizes: Floats) -> bool:
            small = as_small(chosen, sizes)
            regime = self._candidate(small) if small else None
            if regime is None or not regime.holds or regime.omission.trivial:
                return False
            found.setdefault(regime.small, regime)
            return True

        return largest_sets.search(rows, logs, self._delta, self._gamma, accept)

    def _scales(self, small: list[str]) -> Scales:
        return Scales(self._system, methods.least_squares(self._system, "GOS", small))

    def _candidate(self, small: list[str]) -> Candidate | None:
        """The regime in which these coefficients are small, or None if dropping their terms leaves nonsense."""
        return Candidate(self._scales(small), self._delta, self._gamma, Omission())

    def _single_terms(self, usual: Scales) -> list[str]:
        return list(self._system.names)

    def _rows(self) -> tuple[list[Row], Naming]:
        system = self._system
        rows = [Row(formula.substitute(system.fixed)) for formula in system.coefficients.values()]
        return rows, lambda chosen, sizes: [system.names[i] for i in chosen]


class ModelSearch(SystemSearch):
    """The search among a model's terms, in which a reference term may be small too."""

    def __init__(
        self, model: Description, delta: float, gamma: float, suggested: Sequence[tuple[str, ...]] = ()
    ) -> None:
        super().__init__(power_system(model), delta, gamma)
        self._suggested = suggested
        self._model, self._notes = model, model.notes
        self._orders = orders(model.source, scalable(model).deriver.usual.statements.equations)

    def run(self) -> Findings:
        return super().run()._replace(advice=advice(self._model))

    def _scales(self, small: list[str]) -> ScaledModel:
        form, names = form_for(self._model, small)
        return ScaledModel(self._model, form, methods.least_squares(form.system, "GOS", names))

    def _candidate(self, small: list[str]) -> Candidate | None:
        source = self._model.source
        if self._model.spec["coefficients"]:
            return super()._candidate(small)
        try:
            scaled = self._scales(small)
            reduced = scaled.form.without(scaled.small)
        except GosError:
            return None
        terms = [term for name in scaled.small for term in scaled.form.terms_by_coefficient[name]]
        emptied = (names_in(reduced[term.path[0]][term.path[1]]).isdisjoint(source.symbols.unknowns) for term in terms)
        if all(term.is_place for term in terms) or any(emptied):
            return None
        if _undefined_at_start(reduced, source, {term.path[:2] for term in terms}):
            return None
        touches_derivative = any(orders(source, [term.expr]) for term in terms)
        loss = order_loss(source, self._orders, reduced.equations) if touches_derivative else None
        omission = OmittedTerms(scaled, loss)
        if loss and not _determines_its_unknowns(omission.reduced, self._model):
            return None
        return Candidate(scaled, self._delta, self._gamma, omission)

    def _single_terms(self, usual: Scales) -> list[str]:
        """A reference term is compared with the largest of the others in its sum."""
        sizes = usual.log_coefficients if usual.has_values else {}
        rivals: dict[Path, list[str]] = {}
        for term in scalable(self._model).deriver.usual.terms:
            if term.can_lead and term.coefficient:
                rivals.setdefault(term.parent, []).append(term.coefficient)
        largest = dict.fromkeys(max(some, key=lambda name: sizes.get(name, 0)) for some in rivals.values())
        return [*self._system.names, *map(Reciprocal, largest)]

    def _rows(self) -> tuple[list[Row], Naming]:
        if self._model.spec["coefficients"]:
            return super()._rows()
        terms, rows = _floating_rows(self._model)
        return rows, lambda chosen, sizes: _as_small(self._model, terms, chosen, sizes)


def _floating_rows(model: Description) -> tuple[list[list[Term]], list[Row]]:
    """One row for each distinct ratio, with the terms that have it."""
    usual = {term.path: term for term in scalable(model).deriver.usual.terms}
    by_row: dict[Row, list[Term]] = {}
    for floating in scalable(model).deriver.floating_terms():
        term, level = usual[floating.path], level_of(floating.parent)
        assert floating.ratio is not None
        floats = level in floating.ratio.exponents
        if term.coefficient or (term.is_reference and floats):
            drives = term.in_equation and not algebra.vanishes_with(term.expr, model.symbols.unknowns)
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


def _determines_its_unknowns(reduced: Statements, model: Description) -> bool:
    """Whether a reduced model's equations are still independent. That can be told only for ordinary ones."""
    try:
        dynamics_of(model)
    except GosError:
        return True
    residuals = [equals_zero(in_states(equation, model.symbols)) for equation in reduced.equations]
    return are_independent(residuals, list(model.symbols.unknowns))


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


def _as_small(model: Description, terms: list[list[Term]], chosen: list[int], sizes: Floats) -> list[str]:
    dropped = [term for i in chosen for term in terms[i]]
    staying = [term for i in np.argsort(-sizes, kind="stable") if i not in chosen for term in terms[i]]
    return coefficients_of(model, dropped, staying)
