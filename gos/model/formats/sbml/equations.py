"""An SBML model's reactions, rules and initial values as the parts of a gos model."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from gos.errors import GosError, located
from gos.model.description import guess_name
from gos.model.formats.sbml.algebraic import determined_by
from gos.model.formats.sbml.events import active_events, assignments_of, read_events
from gos.model.formats.sbml.library import libsbml
from gos.model.formats.sbml.mathml import MathReader, Resolve, literal
from gos.model.formats.sbml.races import refuse_races
from gos.model.formats.sbml.resizing import Resizing
from gos.model.formats.sbml.unit_definitions import Powers, UnitTable, is_conversion
from gos.model.origin import Reaction
from gos.syntax import algebra
from gos.syntax.calculus import differentiate, linear_parts
from gos.syntax.tree import (
    ONE,
    ZERO,
    Expr,
    Kind,
    event_of,
    event_parts,
    fold,
    name,
    names_in,
    number,
    powered_factors,
    signed_terms,
    walk,
)
from gos.syntax.values import rational

Declaration = tuple[float | None, Powers | None]  # a parameter's value and unit, each None if it is missing


class Equations:
    """A species keeps its id, and stands for an amount or a concentration as it does in SBML's own formulas.

    With `names_conversions`, a number that only converts a unit becomes a parameter, so that its unit is checked.
    """

    def __init__(self, model: Any, names_conversions: bool) -> None:
        self._model, self._units = model, UnitTable(model)
        self._names_conversions = names_conversions
        self.conversions: dict[str, str] = {}  # from the id of such a number's unit to the parameter
        references = [ref for reaction in model.getListOfReactions() for _, ref in _participants(reaction)]
        lists = (model.getListOfSpecies(), model.getListOfCompartments(), model.getListOfParameters())
        self._elements = {element.getId(): element for elements in lists for element in elements}
        self._elements |= {ref.getId(): ref for ref in references if ref.isSetId() and model.getLevel() > 2}
        self._reactions = {reaction.getId(): reaction for reaction in model.getListOfReactions()}
        self._taken = {*self._elements, *self._reactions}
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self._assigned = {rule.getVariable(): rule.getMath() for rule in rules if rule.isAssignment()}
        self._rates = {rule.getVariable(): rule.getMath() for rule in rules if rule.isRate()}
        self._initial = {
            item.getSymbol(): item.getMath() for item in model.getListOfInitialAssignments() if item.isSetMath()
        }
        for target in {*self._assigned, *self._rates, *self._initial} - self._elements.keys():
            raise GosError(f"a rule or initial assignment sets {target}, which is not declared")
        self._algebraic_rules = [rule.getMath() for rule in rules if rule.isAlgebraic()]
        self._set_by_events = {item.getVariable() for event in active_events(model) for item in assignments_of(event)}
        for target in self._set_by_events - self._elements.keys():
            raise GosError(f"an event sets {target}, which is not declared")
        self._changes: dict[str, list[tuple[int, Any, Any]]] = {}
        for reaction in self._reactions.values():
            for sign, ref in _participants(reaction):
                if (species := model.getSpecies(ref.getSpecies())) is None:
                    raise GosError(f"reaction {reaction.getId()}: the species {ref.getSpecies()} is not declared")
                if not species.getBoundaryCondition() and not species.getConstant():
                    self._changes.setdefault(species.getId(), []).append((sign, ref, reaction))

        self.time = self._fresh("t" if "t" not in self._taken else "time")
        pi = number(rational(math.pi)) if "pi" in self._taken else Expr(Kind.CONSTANT, "pi")
        functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._math = MathReader(functions, pi, name(self.time), self._rate_now, self._conversion)
        self.time_unit = self._units.default("time")
        self.parameters: dict[str, Declaration] = {}
        self.definitions: dict[str, Expr] = {}
        self._changing = {*self._rates, *(self._changes.keys() - self._assigned.keys())}
        free = [
            key
            for key, element in self._elements.items()
            if key not in {*self._changing, *self._assigned} and _may_vary(element)
        ]
        self._algebraic = determined_by(self._algebraic_rules, sorted(free, key=self._set_by_events.__contains__))
        self._changing |= {*self._algebraic, *self._set_by_events}
        self._memo: dict[tuple[str, ...], Expr | None] = {}
        self._written: dict[Expr, Expr] = {}
        self._locals: dict[tuple[str, str], str] = {}
        self.notes: list[str] = []
        # Where a compartment can jump, its species' amounts are the unknowns, because those stay.
        self.amounts = {key: self._fresh(f"{key}_amount") for key in self._elements if self._is_kept_as_amount(key)}
        self.unknowns = {
            self.amounts.get(key, key): self._units.of_amount(element)
            if key in self.amounts
            else self._unit_of(element)
            for key, element in self._elements.items()
            if key in self._changing
        }
        self.equations: list[Expr] = []
        self.conditions: list[Expr] = []
        for key in self._elements:
            if key not in self._changing:
                self._declare(key)
        for key in (key for key in self._elements if key in self._changing):
            with located(key):
                self._add_unknown(key)
        for position, rule in enumerate(self._algebraic_rules, 1):
            with located(f"algebraic rule {position}"):
                self.equations.append(Expr(Kind.EQUATION, None, [self._read(rule), ZERO]))
        self._add_guesses()
        self.events = self._events_on_unknowns(read_events(model, self._math, self._now))
        if not self.unknowns:
            self._promote_one()
        self._drop_unused_parameters()

    def reactions(self) -> dict[str, Reaction]:
        """Those that change something."""
        changed: dict[str, set[str]] = {}
        for key, changes in self._changes.items():
            for _, _, reaction in changes if key not in {*self._rates, *self._assigned} else ():
                changed.setdefault(reaction.getId(), set()).add(self.amounts.get(key, key))
        return {key: Reaction(frozenset(some), frozenset(names_in(self._law(key)))) for key, some in changed.items()}

    def _conversion(self, value: float, unit_id: str) -> Expr | None:
        if not self._names_conversions or not is_conversion(value, unit := self._units.named(unit_id) or {}):
            return None
        if unit_id not in self.conversions:
            self.conversions[unit_id] = self._fresh("conversion")
            self.parameters[self.conversions[unit_id]] = (value, unit)
        return name(self.conversions[unit_id])

    def _is_kept_as_amount(self, key: str) -> bool:
        element = self._elements[key]
        if (
            key not in self._changing
            or key in self._rates
            or key in self._algebraic
            or not self.is_concentration(element)
        ):
            return False
        compartment = element.getCompartment()
        return self._may_jump(compartment) or (key not in self._changes and self._varies(compartment))

    def _may_jump(self, key: str) -> bool:
        if key not in self._assigned:
            return key in self._set_by_events or key in self._algebraic
        rule = self._rule(key)
        has_switch = any(node.is_call("if", "floor", "ceil", "sign", "min", "max") for node in walk(rule))
        return self._varies(key) and (has_switch or any(map(self._may_jump, names_in(rule))))

    def _add_unknown(self, key: str) -> None:
        if key in self._algebraic:
            return
        if key in self._rates or key in self._changes:
            self.equations.append(self._equation(key))
        if key in self.amounts:
            unknown, start = name(self.amounts[key]), self._amount_at_start(key)
            self.definitions[key] = algebra.divide(unknown, name(self._elements[key].getCompartment()))
        else:
            unknown, start = name(key), self._at_start(key)
        self._add_condition(unknown, start)

    def _add_condition(self, unknown: Expr, start: Expr) -> None:
        self.conditions.append(Expr(Kind.EQUATION, None, [Expr(Kind.APPLIED, (self.time,), [unknown, ZERO]), start]))

    def _add_guesses(self) -> None:
        """Where algebraic rules may have several roots, the declared values choose among them."""
        rules = [self._written_out(self._read(rule)) for rule in self._algebraic_rules]
        try:
            for rule in rules:
                linear_parts(rule, self._algebraic)
        except GosError:
            needed = names_in(*self.conditions)  # by another initial value, which must not get a mere guess
            for key in (key for key in self._elements if key in self._algebraic - needed):
                if key in self._initial or _declared_value(self._elements[key]) is not None:
                    guess = self._fresh(guess_name(key))
                    if (value := self._given_start(key, guess)) != name(guess):
                        self.definitions[guess] = value
                    self._add_condition(name(key), name(guess))

    def _written_out(self, expr: Expr) -> Expr:
        """An expression with the definitions in place."""

        def combine(node: Expr, args: list[Expr]) -> Expr:
            is_defined = node.kind is Kind.NAME and node.value in self.definitions
            return self._written_out(self.definitions[node.value]) if is_defined else node.with_args(args)

        return fold(expr, combine, self._written)

    def _with_values(self, expr: Expr) -> Expr:
        """An expression with the definitions in place, and numbers for the parameters."""
        expr = self._written_out(expr)
        declared = {key: self.parameters[key][0] for key in names_in(expr) & self.parameters.keys()}
        return fold(expr, Expr.with_args, {name(key): literal(v) for key, v in declared.items() if v is not None})

    def _events_on_unknowns(self, events: list[Expr]) -> list[Expr]:
        refuse_races(events, self.time, self._with_values)
        concentrations = {key: e for key, e in self._elements.items() if self.is_concentration(e) and events}
        sizes = {key: name(species.getCompartment()) for key, species in concentrations.items()}
        self._refuse_algebraic_sizes({key: size for key, size in sizes.items() if key in self._rates})
        resizing = Resizing(
            amounts={key: (amount, sizes[key]) for key, amount in self.amounts.items() if key in sizes},
            diluted={key: self._written_out(size) for key, size in sizes.items() if key in self._rates},
            written_out=self._written_out,
            variables={self.time, *self.unknowns},
            new_unknown=self._add_helper,
        )
        return resizing.of([self._firing_once(event, events) for event in events])

    def _refuse_algebraic_sizes(self, sizes: dict[str, Expr]) -> None:
        in_rules = names_in(*(self._written_out(self._read(rule)) for rule in self._algebraic_rules))
        for key, size in sizes.items() if in_rules & self._set_by_events else ():
            if names_in(self._written_out(size)) & self._algebraic:
                raise GosError(
                    f"gos does not support a rate rule for the concentration {key} while an event may change its "
                    "compartment through an algebraic rule; give the compartment an assignment rule instead"
                )

    def _add_helper(self, wish: str, like: str | None) -> Expr:
        """An unknown that only events change, and that has the unit of a symbol or none."""
        key = self._fresh(wish)
        self.unknowns[key] = self._unit_of(self._elements[like]) if like else {}
        self._add_condition(name(key), ZERO)
        return name(key)

    def _firing_once(self, event: Expr, events: list[Expr]) -> Expr:
        """gos arms an event again once it has stopped what it tests, but in SBML another event may start that again.

        A test inside an if is never armed again.
        """
        timing, assignments = event_parts(event)
        others = [target for other in events if other is not event for target, _ in event_parts(other)[1]]
        if not any(target in others for target, _ in assignments):
            return event
        after = algebra.replacer({target: self._with_values(value) for target, value in assignments})
        tested = names_in(self._written_out(timing["test"]))
        for left, right in (equation.args for equation in self.equations):
            with suppress(GosError):
                if names_in(left) & tested and algebra.substitute(after(self._with_values(right)), {}) == ZERO:
                    test = Expr(Kind.COMPARISON, ">", [Expr(Kind.CALL, "if", [timing["test"], ONE, ZERO]), ZERO])
                    return event_of(timing | {"test": test}, assignments, event.value)
        return event

    def _promote_one(self) -> None:
        """A model needs an unknown. Where only assignment rules change anything, the first of them becomes one."""
        key = next((key for key in self.definitions if key in self._elements and self._varies(key)), None)
        if key is None:
            raise GosError("nothing in it changes with time, so there is nothing to scale or to solve")
        self.unknowns[key] = self._unit_of(self._elements[key])
        self.equations.append(Expr(Kind.EQUATION, None, [name(key), self.definitions.pop(key)]))

    def _rate_now(self, argument: Expr) -> Expr:
        """SBML's rateOf, written out, so that no equation gains a derivative."""
        if argument.kind is not Kind.NAME:
            raise GosError("rateOf takes the name of a species, a compartment or a parameter")
        return self._once(("rate", argument.value), lambda: self._rate_of(argument.value))

    def _rate_of(self, key: str) -> Expr:
        if key == self.time or not self._varies(key):
            return ONE if key == self.time else ZERO
        if key in self._algebraic:
            raise GosError(f"gos does not support rateOf for {key}, which an algebraic rule determines")
        if key in self._assigned:
            return differentiate(self._rule(key), lambda inner: self._rate_now(name(inner)))
        rate = self._equation(key).args[1] if key in self._rates or key in self._changes else ZERO
        element = self._elements[key]
        if key in self._rates or not self.is_concentration(element) or not self._varies(element.getCompartment()):
            return rate
        volume = name(element.getCompartment())  # the rate so far is that of the amount
        return algebra.divide(algebra.subtract(rate, algebra.times(name(key), self._rate_now(volume))), volume)

    def _fresh(self, wish: str) -> str:
        while wish in self._taken:
            wish += "_"
        self._taken.add(wish)
        return wish

    def is_concentration(self, element: Any) -> bool:
        if not isinstance(element, libsbml.Species):
            return False
        if (compartment := self._model.getCompartment(element.getCompartment())) is None:
            raise GosError(f"species {element.getId()}: its compartment is not declared")
        return not element.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def declared_unit(self, key: str) -> Powers | None:
        return self._unit_of(self._elements[key]) if key in self._elements else None

    def _unit_of(self, element: Any) -> Powers | None:
        if isinstance(element, libsbml.Species):
            return (
                self._units.of_concentration(element)
                if self.is_concentration(element)
                else self._units.of_amount(element)
            )
        if isinstance(element, libsbml.Compartment):
            return self._units.of_compartment(element)
        return {} if isinstance(element, libsbml.SpeciesReference) else self._units.named(element.getUnits())

    def _once(self, key: tuple[str, ...], make: Callable[[], Expr]) -> Expr:
        if key not in self._memo:
            self._memo[key] = None
            self._memo[key] = make()
        if (expr := self._memo[key]) is None:
            raise GosError(f"{key[-1]} depends on itself")
        return expr

    def _read(self, math_node: Any, resolve: Resolve | None = None) -> Expr:
        return self._math.read(math_node, resolve or self._now)

    def _now(self, key: str) -> Expr:
        if key in self._reactions:
            return self._law(key)
        if key not in self._elements:
            raise GosError(f"{key} is not declared")
        return name(key)

    def _varies(self, key: str) -> bool:
        """Whether a symbol may change with time."""
        if key in self._changing or key == self.time:
            return True
        if key in self._assigned:
            return (
                self._once(("varies", key), lambda: ONE if any(map(self._varies, names_in(self._rule(key)))) else ZERO)
                == ONE
            )
        element = self._elements.get(key)
        # A species that nothing changes keeps its amount, even if it is declared constant.
        return element is not None and self.is_concentration(element) and self._varies(element.getCompartment())

    def _rule(self, key: str) -> Expr:
        with located(f"the rule for {key}"):
            return self._once(("rule", key), lambda: self._read(self._assigned[key]))

    def _declare(self, key: str) -> None:
        """A symbol that is no unknown is a definition or a parameter."""
        if key in self._assigned:
            self.definitions[key] = self._rule(key)
        elif self._varies(key):
            compartment = self._elements[key].getCompartment()
            self.definitions[key] = algebra.divide(self._amount_at_start(key), name(compartment))
        elif (value := self._given_start(key, key)) != name(key):
            self.definitions[key] = value

    def _at_start(self, key: str) -> Expr:
        if key == self.time:
            return ZERO
        if not self._varies(key):
            return name(key)
        if key in self._algebraic:
            return Expr(Kind.APPLIED, (self.time,), [name(key), ZERO])

        def value() -> Expr:
            return self._started(self._rule(key)) if key in self._assigned else self._given_start(key, None)

        return self._once(("start", key), lambda: self._named_start(key, value()))

    def _started(self, expr: Expr) -> Expr:
        """An expression's value at the start."""
        varying = [key for key in sorted(names_in(expr)) if self._varies(key)]
        return algebra.substitute(expr, {name(key): self._at_start(key) for key in varying}) if varying else expr

    def _amount_at_start(self, key: str) -> Expr:
        size = self._at_start(self._elements[key].getCompartment())
        concentration = self._at_start(key)
        if concentration.kind is Kind.PRODUCT and (-1, size) in powered_factors(concentration):
            return algebra.multiply(factor for factor in powered_factors(concentration) if factor != (-1, size))
        return algebra.times(concentration, size)

    def _named_start(self, key: str, value: Expr) -> Expr:
        if value.size <= 3 or any(node.kind is Kind.APPLIED for node in walk(value)):
            return value
        self.definitions[identifier := self._fresh(f"{key}_start")] = value
        return name(identifier)

    def _given_start(self, key: str, own_name: str | None) -> Expr:
        """The initial assignment, or else a parameter with the declared value. It takes `own_name` if it can."""
        if key in self._initial:
            with located(f"the initial assignment to {key}"):
                return self._started(self._read(self._initial[key]))
        element = self._elements[key]
        value, unit, power = _declared_value(element), self._unit_of(element), 0
        if isinstance(element, libsbml.Species) and value is not None:
            power = int(element.isSetInitialConcentration()) - int(self.is_concentration(element))
            if power:
                unit = self._units.of_concentration(element) if power > 0 else self._units.of_amount(element)
        if value is None and isinstance(element, libsbml.Compartment | libsbml.Species):
            value = 1.0 if isinstance(element, libsbml.Compartment) else 0.0
            self.notes.append(f"The SBML file gives {key} no value, so it is taken as {value:g}, as simulators do.")
        if value is not None and math.isinf(value):
            return literal(value)
        identifier = own_name if own_name and not power else self._fresh(f"{key}_0")
        self.parameters[identifier] = (value, unit)
        if not power:
            return name(identifier)
        return algebra.multiply([(1, name(identifier)), (power, self._at_start(element.getCompartment()))])

    def _law(self, key: str) -> Expr:
        law = self._reactions[key].getKineticLaw()
        if law is None or not law.isSetMath():
            raise GosError(f"reaction {key} has no kinetic law")
        local = {
            parameter.getId(): parameter for parameter in (*law.getListOfParameters(), *law.getListOfLocalParameters())
        }

        def resolve(identifier: str) -> Expr:
            if identifier not in local:
                return self._now(identifier)
            if (key, identifier) not in self._locals:
                self._locals[key, identifier] = self._fresh(f"{key}_{identifier}")
                self.parameters[self._locals[key, identifier]] = (
                    _declared_value(local[identifier]),
                    self._unit_of(local[identifier]),
                )
            return name(self._locals[key, identifier])

        with located(f"reaction {key}"):
            return self._once(("law", key), lambda: self._read(law.getMath(), resolve))

    def _stoichiometry(self, ref: Any) -> Expr:
        if ref.isSetStoichiometryMath():
            return self._read(ref.getStoichiometryMath().getMath())
        if any(ref.getId() in keys for keys in (self._assigned, self._changing, self._initial)):
            return name(ref.getId())
        value = ref.getStoichiometry()
        return number(rational(value) / ref.getDenominator()) if math.isfinite(value) else ONE

    def _equation(self, key: str) -> Expr:
        def rate_of(expr: Expr) -> Expr:
            return Expr(Kind.DERIVATIVE, (self.time, 1), [expr])

        if key in self._rates:
            return Expr(Kind.EQUATION, None, [rate_of(name(key)), self._read(self._rates[key])])
        species = self._elements[key]
        conversion = species.getConversionFactor() or self._model.getConversionFactor()
        factors = [(1, self._now(conversion))] if conversion else []
        left, volume = name(key), name(species.getCompartment())
        if key in self.amounts:
            left = name(self.amounts[key])
        elif self.is_concentration(species):
            if self._varies(volume.value):
                left = algebra.times(volume, left)  # reactions change the amount
            else:
                factors.append((-1, volume))
        net: dict[str, list[tuple[int, Expr]]] = {}
        for sign, ref, reaction in self._changes[key]:
            net.setdefault(reaction.getId(), []).append((sign, self._stoichiometry(ref)))
        terms = [
            (1, algebra.multiply([(1, _total(counts)), (1, self._law(reaction)), *factors]))
            for reaction, counts in net.items()
        ]
        return Expr(Kind.EQUATION, None, [rate_of(left), algebra.add(terms)])

    def _drop_unused_parameters(self) -> None:
        used = names_in(*self.equations, *self.conditions, *self.definitions.values(), *self.events)
        self.parameters = {key: declared for key, declared in self.parameters.items() if key in used}


def _may_vary(element: Any) -> bool:
    return element.getLevel() == 1 or not element.getConstant()


def _total(counts: list[tuple[int, Expr]]) -> Expr:
    total = algebra.add(counts)
    if all(term.kind is Kind.NUMBER for _, term in signed_terms(total)):
        return number(sum(sign * term.value for sign, term in signed_terms(total)))
    return total


def _participants(reaction: Any) -> Iterator[tuple[int, Any]]:
    yield from ((-1, ref) for ref in reaction.getListOfReactants())
    yield from ((1, ref) for ref in reaction.getListOfProducts())


def _declared_value(element: Any) -> float | None:
    for attribute in ("InitialConcentration", "InitialAmount", "Size", "Value", "Stoichiometry"):
        if getattr(element, f"isSet{attribute}", bool)() and not math.isnan(
            value := getattr(element, f"get{attribute}")()
        ):
            return float(value)
    return None
