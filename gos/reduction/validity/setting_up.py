"""Makes the pair of models and its premises, from a reduction, from dropped terms, or from any second model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from gos.dynamics.balances import derivatives_in, state_of
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.outputs import after_dropping, definitions_in_states, with_observed_definitions
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.engine.runtime.driver import Workers
from gos.errors import GosError, listing, located
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, Symbols
from gos.reduction.goal import LAYER, Goal
from gos.reduction.premise import Premise, Ratio, Slope, dropped_terms, settling, sums_in
from gos.reduction.validity.analysis import Analysis
from gos.reduction.validity.pair import ModelPair
from gos.scaling.simplification import Simplification
from gos.studies.map_program import check_dimensions
from gos.studies.sampling import DEFAULT_SPREAD, usual_intervals
from gos.syntax import algebra
from gos.syntax.limits import TO_INFINITY, Limit
from gos.syntax.tree import ZERO, Expr, Path, name, names_in, walk


def of_models(
    model: Description,
    reduced: Description,
    goal: Goal,
    spread: float,
    workers: Workers,
    premises: Sequence[Premise] | None = None,
    uncounted: float | None = None,
) -> Analysis:
    """Without `premises`, it is only known which unknowns have lost their derivatives."""
    with located("the reduced model"):
        system, symbols = with_observed_definitions(reduced, goal.observed)
        check_dimensions(model.symbols, symbols, [*model.symbols.parameters, *(s.unknown for s in goal.observed)])
    found = {State(key): expr for key, (expr, _) in definitions_in_states(reduced).items()}
    eliminated = {*model.symbols.unknowns, *reduced.outputs}
    formulas = {
        s: f for s, f in found.items() if s.unknown in eliminated and states_in(f) <= set(dynamics_of(reduced).states)
    }
    known = list(_settling(model, system, formulas)) if premises is None else premises
    return _analysis(model, system, symbols, formulas, known, goal, spread, workers, uncounted, premises is not None)


def of_dropped_terms(
    model: Description, simplification: Simplification, goal: Goal, spread: float, workers: Workers
) -> Analysis:
    system, symbols = _without(model, simplification, goal)
    fast = list(_settling(model, system, {}))
    claimed = {term for premise in fast for term in premise.terms}
    gone = {
        path: [term for term in terms if claimed.isdisjoint(walk(term))] for path, terms in _gone(model, simplification)
    }
    premises = [*fast, *dropped_terms(model, gone)]
    return _analysis(model, system, symbols, {}, premises, goal, spread, workers, None)


def pair_without(model: Description, simplification: Simplification, goal: Goal, workers: Workers) -> ModelPair:
    """For the model's own values alone."""
    return ModelPair(model, goal, {}, DEFAULT_SPREAD, *_without(model, simplification, goal), workers)


def _without(model: Description, simplification: Simplification, goal: Goal) -> tuple[DynamicSystem, Symbols]:
    with located(f"without {listing(simplification.terms)}"):
        return after_dropping(model, simplification.statements, simplification.definitions, goal.observed)


def _analysis(
    model: Description,
    system: DynamicSystem,
    symbols: Symbols,
    formulas: Mapping[State, Expr],
    premises: Sequence[Premise],
    goal: Goal,
    spread: float,
    workers: Workers,
    uncounted: float | None,
    are_premises_known: bool = True,
) -> Analysis:
    if lost := [state for state in goal.observed if state not in system.states]:
        raise GosError(f"observe: the reduced model has no {listing(lost)}")
    own, theirs = model.symbols.parameters, symbols.parameters
    intervals = {
        key: interval
        for key, interval in usual_intervals(model, spread).items()
        if key not in names_in(system.start, dynamics_of(model).start) and theirs.get(key, own[key]).si == own[key].si
    }
    pair = ModelPair(model, goal, intervals, spread, system, symbols, workers)
    if pair.duration <= 0:
        raise GosError(f"until must be after the start, but is {pair.full.time_unit.show(goal.until)}")
    if goal.after != LAYER:
        uncounted = (
            max(goal.after - pair.start, 0) * float(pair.full.time_unit.factor)
            if isinstance(goal.after, float)
            else 0.0
        )
    return Analysis(pair, formulas, premises, uncounted, are_premises_known)


def _settling(model: Description, reduced: DynamicSystem, formulas: Mapping[State, Expr]) -> Iterator[Premise]:
    """A premise for each state that has lost its rate, unless it has become a constant."""
    equations = model.source.statements.equations
    for state, rate in dynamics_of(model).rates.items():
        is_constant = state in formulas and not states_in(formulas[state])
        if state not in reduced.rates and not state.is_total and not is_constant and state in states_in(rate):
            derivatives = [node for node in derivatives_in(*equations) if state_of(node) == state.derivative]
            yield settling(str(state), Slope(rate, state), derivatives)
            if shares := list(_shares(model, reduced, state)):
                yield Premise(f"{state} holds little of what it is made from", shares)


def _shares(model: Description, reduced: DynamicSystem, fast: State) -> Iterator[Ratio]:
    """Beside each slow unknown of the same dimension that it is made from and acts on."""
    rates, units = dynamics_of(model).rates, model.symbols.unknowns
    for slow in sorted(states_in(rates[fast]) & reduced.rates.keys() & rates.keys()):
        is_alike = not fast.order and not slow.order and units[fast.unknown].dimension == units[slow.unknown].dimension
        if is_alike and fast in states_in(rates[slow]):
            yield Ratio(name(fast.unknown), [name(slow.unknown)], f"{fast} is small beside {slow}")


def _gone(model: Description, simplification: Simplification) -> Iterator[tuple[Path, list[Expr]]]:
    """The outermost terms of each statement that a simplification takes away."""
    dropped = set(simplification.dropped)
    at_zero = algebra.replacer(dict.fromkeys(simplification.zeros, ZERO))
    for path, statement in model.source.statements.each():
        if path[0] in (EQUATIONS, CONDITIONS):
            terms = [
                term
                for total in sums_in(statement)
                for term in total
                if (path, term) in dropped
                or _vanishes(term, at_zero)
                or _is_outgrown(term, total, simplification, model)
            ]
            inner = {node for term in terms for node in walk(*term.args)}
            yield path, [term for term in terms if term not in inner]


def _vanishes(term: Expr, at_zero: Callable[[Expr], Expr]) -> bool:
    with suppress(GosError):
        return term != ZERO and at_zero(term) == ZERO
    return False


def _is_outgrown(term: Expr, total: list[Expr], simplification: Simplification, model: Description) -> bool:
    """Whether it vanishes beside another as a parameter grows. What then settles has a premise of its own."""
    for parameter in simplification.infinite if not derivatives_in(*total) else ():
        with suppress(GosError):
            limit = Limit(parameter.value, TO_INFINITY, model.source.check.numbers)
            if limit.order_of(term) < max(map(limit.order_of, total)):
                return True
    return False
