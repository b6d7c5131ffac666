"""Turns statements into a field system, or says why they are not one that gos can solve."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from gos.dynamics.equations import Solved, equals_zero, orders_in, solve_equations, states_of
from gos.dynamics.first_order import event_in_states
from gos.dynamics.initial_values import STILL_WORKS, MissingConditionError, initial_values
from gos.dynamics.space import guesses, layout, nature
from gos.dynamics.space.boundary import BoundaryCondition, Imposed, Needs, imposed
from gos.dynamics.space.jets import deep_names, end_jets, factor_of, local_jets
from gos.dynamics.space.layout import Variables
from gos.dynamics.space.normal_form import NormalForm, with_integrands, with_positive_diffusivities
from gos.dynamics.space.system import Domain, End, FieldSystem, Integral, Jet
from gos.dynamics.space.unknowns import constants_in, fields_in, with_formulas_in_place
from gos.dynamics.system import Constraint, State, states_in
from gos.errors import GosError, listing, located
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, EVENTS, Statements, as_defined_in, label
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ZERO, Expr, Kind, equation, name, names_in, walk


class Region(NamedTuple):
    """Where a model lives. A reduced one may borrow the `domain` of the full one."""

    variables: Variables
    ends: list[tuple[End, Expr]]  # as the model writes them
    domain: Domain | None = None
    start: Expr | None = None


class Fields(NamedTuple):
    """A model that has been read as a field system."""

    model: Description
    statements: Statements
    frame: Region
    form: NormalForm
    system: FieldSystem
    in_system: Callable[[Expr], Expr]  # puts an expression of the model into the system's terms
    definitions: Mapping[str, Expr]  # the model's, or what is left of them without some terms


def fields_of(model: Description) -> Fields:
    """The model as it was written. Raises, with the reason, unless gos can solve it."""
    if Fields not in model.derived:
        model.derived[Fields] = read_fields(model, model.source.statements, _own_frame(model))
    return model.derived[Fields]


def _own_frame(model: Description) -> Region:
    variables, statements = layout.variables_of(model), model.source.statements
    layout.refuse_other_kinds(model, statements, variables)
    if other := next((key for key in model.domain if key != variables.space), None):
        raise GosError(f"domain: {other} is the time; give the ends of {variables.space} only")
    ends = layout.named_ends(model, statements, variables)
    if len(ends) == 1 and model.symbols.curvature and ends != [ZERO]:
        ends.insert(0, ZERO)
    if len(ends) < 2:
        named = f"only {variables.space} = {model.symbols.text(ends[0])}" if ends else f"no value of {variables.space}"
        raise GosError(
            f"too few boundary conditions: they name {named}, so the domain has no two ends; add a condition at each "
            f'end that needs one, or state the ends, as in {variables.space} = ["0", "L"] under [domain]'
        )
    return Region(variables, list(zip(End, ends, strict=True)))


def read_fields(model: Description, statements: Statements, frame: Region, before: Fields | None = None) -> Fields:
    """If the statements are a reduction of those `before`, the initial conditions of lost derivatives are no fault."""
    reader = _Reader(model, statements, frame, before)
    definitions = as_defined_in((each for _, each in statements.each()), model.source.definitions)
    return Fields(model, statements, frame, reader.form, reader.system(), reader.in_system, definitions)


class _Reader:
    def __init__(self, model: Description, statements: Statements, frame: Region, before: Fields | None) -> None:
        self._model, self._frame, self._before = model, frame, before
        self._space, self._time = frame.variables
        self._values = layout.typical_values(model)
        self._constants = [] if self._time else constants_in(model, statements, self._space)
        fields = [key for key in fields_in(model, statements, self._space) if key not in self._constants]
        self._fields = [state.unknown for state in before.system.spread if not state.order] if before else fields
        self.form = NormalForm(model, frame.variables, frame.ends, self._fields)
        self._statements = with_formulas_in_place(statements, self._fields).map(self.form)
        self._unknowns, self._equations = list(model.symbols.unknowns), list(self._statements.equations)
        if len(self._equations) + len(self._constants) != len(self._unknowns):
            raise GosError(
                f"there are {len(self._equations)} equations for {len(self._unknowns)} unknowns; "
                "to be solved, a model needs one equation for each unknown"
            )
        local = {i: each for i, each in enumerate(self._equations) if self.form.is_local(each)}
        self._expanded = {i: self.form.in_jets(equals_zero(each)) for i, each in local.items()}
        self._pairs = nature.paired(self._expanded, self._fields)
        self._orders = {key: order for key, (_, order) in self._pairs.items()}
        self._initial: dict[int, Expr] = {}
        self._conditions: list[BoundaryCondition] = []
        self._surfaces: dict[State, Jet] = {}  # the unknowns that stand for a field's value at an end
        self._rates: dict[Expr, Expr] = {}
        for position, condition in enumerate(self._statements.conditions):
            with located(label((CONDITIONS, position))):
                self._sort(position, condition)

    @cached_property
    def _drift_ratios(self) -> dict[str, Expr]:
        ratios = {key: nature.drift_ratio(self._expanded[i], key) for key, (i, n) in self._pairs.items() if n == 2}
        return {key: ratio for key, ratio in ratios.items() if ratio is not None}

    @cached_property
    def _domain(self) -> Domain:
        curvature = self._model.symbols.curvature
        if not self._model.symbols.geometry and self._space:
            curvature = nature.curvature_shown(list(self._drift_ratios.values()), self._space, self._values)
        if self._frame.domain:
            return self._frame.domain._replace(curvature=curvature)
        left, right = (self.form(end) for _, end in self._frame.ends)
        if self.form.is_local(left) or self.form.is_local(right):
            raise GosError("an end of the domain must be made of parameters, and of unknowns of time alone")
        return Domain((left, right), curvature)

    def _end_text(self, end: End) -> str:
        place = next((self._model.symbols.text(place) for other, place in self._frame.ends if other is end), None)
        return f"{self._space} = {place}" if place else f"the {end.name.lower()} end"

    def _sort(self, position: int, condition: Expr) -> None:
        """File a condition as an initial or a boundary one."""
        if any(node.kind in (Kind.APPLIED, Kind.AT) for node in walk(condition)):
            self._initial[position] = condition
            return
        residual, place = equals_zero(condition), label((CONDITIONS, position))
        if self.form.is_local(residual) or not (self._constants or any(isinstance(k, Jet) for k in names_in(residual))):
            raise GosError("it does not say where it holds; write it as in u(0) = u0, or end it with 'at x = L'")
        if not end_jets(residual) and not self._constants:
            raise GosError(
                f"it holds at no boundary: the domain runs from {' to '.join(map(self._end_text, End))}, "
                "and a condition must hold at one of those"
            )
        highest = orders_in(self._equations, self._unknowns)
        for jet in (jet for jet in end_jets(residual) if 0 < highest[jet.state.unknown] == jet.state.order):
            self._give_a_capacity(jet, condition, place)
            return
        subject = next((node.value for node in walk(condition.args[0]) if isinstance(node.value, Jet)), None)
        self._conditions.append(BoundaryCondition(residual, place, subject))

    def _give_a_capacity(self, jet: Jet, condition: Expr, place: str) -> None:
        """A condition with the highest derivative in time is the equation of a new unknown: the value at that end."""
        assert isinstance(jet.place, End)
        surface = f"{jet.state.unknown} at {self._end_text(jet.place)}"
        values = {State(surface, k): Jet(State(jet.state.unknown, k), 0, jet.place) for k in range(jet.state.order + 1)}
        self._equations.append(algebra.substitute(condition, {name(own): name(s) for s, own in values.items()}))
        self._unknowns.append(surface)
        self._surfaces |= list(values.items())[:-1]
        value = values[State(surface)]
        self._conditions.append(BoundaryCondition(algebra.subtract(name(value), name(State(surface))), place, value))

    def system(self) -> FieldSystem:
        solved = self._solved_in_time() if self._time else self._paired_off()
        residuals = {state: constraint.residual for state, constraint in solved.constraints.items()}
        spread = tuple(s for s in (*solved.rates, *residuals) if s.unknown in self._fields)
        self._rates = {name(s.derivative): rate for s, rate in solved.rates.items() if s.derivative not in solved.rates}
        rates = {state: self.in_system(rate) for state, rate in solved.rates.items()}
        degenerate: set[State] = set()
        rates = {state: with_positive_diffusivities(rate, degenerate) for state, rate in rates.items()}
        expanded = {state: self.form.in_jets(rate) for state, rate in rates.items() if state in spread}
        nature.refuse_shocks(expanded, self._orders)
        conditions = self._imposed(expanded)
        residuals = {state: self.in_system(each) for state, each in (residuals | conditions.residuals).items()}
        boundary = {jet: self.in_system(value) for jet, value in conditions.boundary.items()}
        start, initial = self._initial_values(solved) if self._time else (ZERO, {})
        known = {name(state): value for state, value in initial.items() if state not in spread}
        targets = {state: guesses.targets_of(state, self._conditions, known) for state in (*rates, *residuals)}
        guessed = {State(key): self.form(guess) for key, guess in self._model.guesses.items()}
        usual = {state: guesses.first_guess(self._model, state, some, self._domain) for state, some in targets.items()}
        units = self._model.symbols.variables
        system = FieldSystem(
            self._space, self._time, self._domain, self._frame.domain is not None, spread, self._orders,
            rates, residuals, usual | guessed | {state: value for state, value in initial.items() if value is not None},
            boundary | self._rates_at_ends(boundary, rates), conditions.is_periodic,
            singular_ends=self._singular_ends([*expanded.values(), *map(self.form.in_jets, residuals.values())]),
            start=start,
            capacities=self._capacities(rates),
            speeds=self._speeds(),
            targets={state: tuple(some.values()) for state, some in targets.items()},
            own_diffusivities=tuple(sorted(degenerate)),
            continuous=tuple(self._what_must_not_jump()),
            unit_sizes={key: float(unit.factor) for key, unit in units.items()},
            stops=tuple(map(self.in_system, self._statements.stops)),
            events=self._events(solved),
        )  # fmt: skip
        self._check(system)
        return _with_integrals_as_unknowns(system)

    def in_system(self, expr: Expr) -> Expr:
        """With the rates in place of the highest derivatives in time. The expression is in normal form."""
        in_place = with_integrands(expr, algebra.replacer(self._rates))
        return with_integrands(in_place, lambda each: self.form.in_flux_form(each, self._domain.curvature))

    def _paired_off(self) -> Solved:
        if self._statements.stops or self._statements.events:
            raise GosError("a boundary-value problem is solved all at once, so it takes no stop conditions or events")
        lumped = [key for key in self._unknowns if key not in self._fields and key not in self._constants]
        others = [i for i in range(len(self._equations)) if i not in self._expanded]
        positions = {key: i for key, (i, _) in self._pairs.items()} | dict(zip(lumped, others, strict=True))
        residuals = {State(key): equals_zero(self._equations[i]) for key, i in positions.items()}
        return Solved({}, {state: Constraint(each, "") for state, each in residuals.items()}, {})

    def _solved_in_time(self) -> Solved:
        assert self._time is not None
        orders = orders_in(self._equations, self._unknowns)
        for position, expanded in self._expanded.items():
            if any(jet.order and 0 < orders[jet.state.unknown] == jet.state.order for jet in local_jets(expanded)):
                raise GosError(
                    f"{label((EQUATIONS, position))} has the highest derivative in {self._time} under one in "
                    f"{self._space}, which gos cannot solve for; {STILL_WORKS}"
                )
        owners: list[set[State]] = [set() for _ in self._equations]
        for key, (position, _) in self._pairs.items():
            owners[position].add(State(key))
        return solve_equations(self._equations, orders, self._time, owners)

    def _imposed(self, rates: dict[State, Expr]) -> Imposed:
        space, domain, conditions = self._space or "", self._domain, self._conditions
        optional = []
        for key, ratio in self._drift_ratios.items():
            for end in End:
                own = [c for c in conditions if any(j.place is end and j.state == (key, 0, 0) for j in end_jets(c[0]))]
                if domain.is_infinite(end) and not own:  # it stays bounded
                    conditions.append(BoundaryCondition(name(Jet(State(key), 1, end)), f"the far end of {key}"))
                elif nature.has_a_pole(ratio, space, domain, end, self._values):
                    optional.append((key, end))
                    self._check_centre(own, end)
        flows = {s.unknown: nature.outflow_of(s, rate, self._values) for s, rate in rates.items() if not s.order}
        outflows = {key: end for key, end in flows.items() if end and self._orders[key] == 1}
        constants = [State(key) for key in self._constants]
        return imposed(conditions, Needs(self._orders, optional, outflows, constants, not self._time, self._end_text))

    def _check_centre(self, conditions: list[BoundaryCondition], end: End) -> None:
        for residual, place, _ in conditions if self._domain.curvature else ():
            if not algebra.vanishes_with(residual, end_jets(residual)):
                raise GosError(
                    f"{place} holds at {self._end_text(end)}, the centre, which has no area, so that nothing can be "
                    "imposed there but symmetry; set the slope to zero, or start the domain at a small radius"
                )

    def _initial_values(self, solved: Solved) -> tuple[Expr, dict[State, Any]]:
        """A field in a domain that starts from nothing needs none, and gets None."""
        symbols, time = self._model.symbols, self._time or ""
        former = orders_in(self._equations, self._unknowns)
        given = {*states_of(former), *(self._before.system.states if self._before else ())}
        places = layout.places_in(self._model, self._initial.values(), time)
        if len(places) > 1:
            raise GosError(
                f"the conditions hold at {time} = {' and at '.join(map(symbols.text, places))}, but gos marches "
                f"forward from one start; {STILL_WORKS}"
            )
        start = places[0] if places else self._frame.start or ZERO
        stated = states_in(*self._initial.values())
        spared = [s for s in solved.rates if s.unknown in self._fields and s not in stated and self._starts_empty()]
        stand_ins = [Expr(Kind.AT, (time,), [equation(name(s), ZERO), start]) for s in (*spared, *self._surfaces)]
        conditions = self._initial | dict(enumerate(stand_ins, len(self._statements.conditions)))
        try:
            _, values = initial_values(
                conditions, replace(symbols, independent={time: symbols.independent[time]}), solved, given
            )
        except MissingConditionError:
            missing = [s for s in solved.rates if s not in states_in(*conditions.values()) and not s.is_total]
            examples = (f"{_in_time(s, time)} = ... at {time} = {symbols.text(start)}" for s in missing or solved.rates)
            raise MissingConditionError(f"missing initial condition: {listing(examples)}") from None
        for state, jet in self._surfaces.items():
            values[state] = algebra.substitute(values[jet.state], {name(self._space): name(jet.place)})
        return start, values | dict.fromkeys(spared)

    def _starts_empty(self) -> bool:
        return not self._frame.domain and layout.starts_empty(self._model, [end for _, end in self._frame.ends])

    def _rates_at_ends(self, boundary: dict[Jet, Expr], rates: dict[State, Expr]) -> dict[Jet, Expr]:
        """In an equation of second order in time, the velocity meets the derivatives of the conditions."""
        found = {}
        for jet, value in boundary.items():
            with suppress(GosError):
                rate = self.form.in_time(value)
                if jet.state.derivative in rates and _states_within(rate) <= rates.keys():
                    found[replace(jet, state=jet.state.derivative)] = rate
        return found

    def _singular_ends(self, expanded: list[Expr]) -> tuple[End, ...]:
        parts = [*expanded, *(factor_of(jet, each) for each in expanded for jet in local_jets(each))]
        parts = [each for each in parts if self._space in names_in(each)]
        space, domain = self._space or "", self._domain
        return tuple(end for end in End if any(nature.has_a_pole(p, space, domain, end, self._values) for p in parts))

    def _what_must_not_jump(self) -> Iterator[Expr]:
        for position, order in self._pairs.values():
            yield from nature.multiplied_derivatives(equals_zero(self._equations[position]), order, self.form.in_jets)

    def _capacities(self, rates: dict[State, Expr]) -> dict[State, Expr]:
        found: dict[State, Expr] = {}
        highest = [state.derivative for state in rates if state.derivative not in rates]
        for each in self._equations:
            for key, factor in linear_parts(equals_zero(each), highest).items():
                if key is not None:
                    found.setdefault(State(key.unknown, key.order - 1), factor)
        return found

    def _speeds(self) -> tuple[Expr, Expr]:
        if self._frame.domain or not self._time:
            return ZERO, ZERO
        left, right = (self.in_system(self.form.in_time(end)) for end in self._domain.ends)
        return left, right

    def _events(self, solved: Solved) -> tuple[Any, ...]:
        found = []
        for position, event in enumerate(self._statements.events):
            if self.form.is_local(event):
                raise GosError(
                    f"{label((EVENTS, position))} varies in space. In a model with fields, an event can set only "
                    "unknowns of time alone, and can read a field only at one place or through an integral"
                )
            place = label((EVENTS, position))
            found.append(event_in_states(event, place, solved.rates, lambda expr, _: self.in_system(expr)))
        return tuple(found)

    def _check(self, system: FieldSystem) -> None:
        read = _states_within(*system.changes.values(), *system.boundary.values(), *system.stops, *system.speeds)
        if beyond := sorted(read - set(system.states)):
            raise GosError(
                f"the model uses {listing(_in_time(state, self._time) for state in beyond)} at one place or as the "
                "speed of an end, and no equation gives that; use the terms that it equals in its place"
            )
        everything = [*self._expanded.values(), *(each.residual for each in self._conditions)]
        for state in system.residuals:
            if state in system.spread and guesses.is_undetermined(state, everything) and not self._time:
                raise GosError(
                    f"the equations and conditions hold only derivatives of {state}, so any constant could be added "
                    "to it; give its value at one end"
                )


def _states_within(*roots: Expr) -> set[State]:
    return {key for key in deep_names(*roots) if isinstance(key, State)}


def _in_time(state: State, time: str | None) -> str:
    order = f", {state.order}" * (state.order > 1)
    return f"diff({state.unknown}, {time}{order})" if state.order else state.unknown


def _with_integrals_as_unknowns(system: FieldSystem) -> FieldSystem:
    """An integral in a field's equation would tie every node to every other. An unknown between keeps them sparse."""
    read = names_in(*(system.changes[state] for state in system.spread))
    integrals = sorted((key for key in read if isinstance(key, Integral) and _states_within(key.integrand)), key=repr)
    states = {name(each): State(f"integral {i}") for i, each in enumerate(integrals, 1)}
    in_place = algebra.replacer({integral: name(state) for integral, state in states.items()})
    residuals = {state: in_place(each) for state, each in system.residuals.items()}
    return replace(
        system,
        rates={state: in_place(rate) for state, rate in system.rates.items()},
        residuals=residuals | {state: algebra.subtract(integral, name(state)) for integral, state in states.items()},
        initial={**system.initial, **{state: integral for integral, state in states.items()}},
    )
