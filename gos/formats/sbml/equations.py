"""An SBML model's reactions, rules and initial values as equations, conditions, definitions and parameters."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from gos.errors import GosError, located
from gos.formats.sbml.library import libsbml
from gos.formats.sbml.mathml import MathReader, Resolve, literal
from gos.formats.sbml.unit_definitions import Powers, UnitTable
from gos.syntax import algebra
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, names_in, number, signed_terms
from gos.syntax.values import rational

Declaration = tuple[float | None, Powers | None]  # a parameter's value and unit, each None if it is missing


class Equations:
    """A species keeps its id, and stands for an amount or a concentration as it does in SBML's own formulas."""

    def __init__(self, model: Any) -> None:
        self._model, self._units = model, UnitTable(model)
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
        pi = number(rational(math.pi)) if "pi" in self._taken else Expr(Kind.CONSTANT, "pi")
        self._math = partial(
            MathReader, {function.getId(): function for function in model.getListOfFunctionDefinitions()}, pi
        )
        self._changes: dict[str, list[tuple[int, Any, Any]]] = {}
        for reaction in self._reactions.values():
            for sign, ref in _participants(reaction):
                if (species := model.getSpecies(ref.getSpecies())) is None:
                    raise GosError(f"reaction {reaction.getId()}: the species {ref.getSpecies()} is not declared")
                if not species.getBoundaryCondition() and not species.getConstant():
                    self._changes.setdefault(species.getId(), []).append((sign, ref, reaction))

        self.time = self._fresh("t" if "t" not in self._taken else "time")
        self.time_unit = self._units.default("time")
        self.parameters: dict[str, Declaration] = {}
        self.definitions: dict[str, Expr] = {}
        self.unknowns = {
            key: self._unit_of(element)
            for key, element in self._elements.items()
            if key in self._rates or (key in self._changes and key not in self._assigned)
        }
        self.equations: list[Expr] = []
        self.conditions: list[Expr] = []
        self._memo: dict[tuple[str, ...], Expr | None] = {}
        self._locals: dict[tuple[str, str], str] = {}
        self.notes: list[str] = []
        for key in self._elements:
            if key not in self.unknowns:
                self._declare(key)
        for key in self.unknowns:
            with located(key):
                self.equations.append(self._equation(key))
                start = Expr(Kind.APPLIED, (self.time,), [name(key), ZERO])
                self.conditions.append(Expr(Kind.EQUATION, None, [start, self._at_start(key)]))
        self._drop_unused_parameters()

    def _fresh(self, wish: str) -> str:
        while wish in self._taken:
            wish += "_"
        self._taken.add(wish)
        return wish

    def _is_concentration(self, element: Any) -> bool:
        if not isinstance(element, libsbml.Species):
            return False
        if (compartment := self._model.getCompartment(element.getCompartment())) is None:
            raise GosError(f"species {element.getId()}: its compartment is not declared")
        return not element.getHasOnlySubstanceUnits() and compartment.getSpatialDimensionsAsDouble() != 0

    def _unit_of(self, element: Any) -> Powers | None:
        if isinstance(element, libsbml.Species):
            return (
                self._units.of_concentration(element)
                if self._is_concentration(element)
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

    def _read(self, math_node: Any, resolve: Resolve, at_start: bool) -> Expr:
        return self._math().read(math_node, resolve, ZERO if at_start else name(self.time))

    def _now(self, key: str) -> Expr:
        if key in self._reactions:
            return self._law(key, at_start=False)
        if key not in self._elements:
            raise GosError(f"{key} is not declared")
        return name(key)

    def _varies(self, key: str) -> bool:
        """Whether a symbol may change with time."""
        if key in self.unknowns or key == self.time:
            return True
        if key in self._assigned:
            return (
                self._once(("varies", key), lambda: ONE if any(map(self._varies, names_in(self._rule(key)))) else ZERO)
                == ONE
            )
        element = self._elements.get(key)
        # A species that nothing changes keeps its amount, unless it is declared constant.
        return self._is_concentration(element) and not element.getConstant() and self._varies(element.getCompartment())  # type: ignore[union-attr]

    def _rule(self, key: str) -> Expr:
        with located(f"the rule for {key}"):
            return self._once(("rule", key), lambda: self._read(self._assigned[key], self._now, at_start=False))

    def _declare(self, key: str) -> None:
        """A symbol that is no unknown is a definition or a parameter."""
        if key in self._assigned:
            self.definitions[key] = self._rule(key)
        elif self._varies(key):
            compartment = self._elements[key].getCompartment()
            self.definitions[key] = algebra.divide(
                algebra.times(self._at_start(key), self._at_start(compartment)), name(compartment)
            )
        elif (value := self._given_start(key, key)) != name(key):
            self.definitions[key] = value

    def _at_start(self, key: str) -> Expr:
        if key in self._reactions:
            return self._law(key, at_start=True)
        if key not in self._elements or not self._varies(key):
            return self._now(key)
        if key in self._assigned:
            return self._once(
                ("start", key), lambda: self._named_start(key, self._read(self._assigned[key], self._at_start, True))
            )
        return self._once(("start", key), lambda: self._named_start(key, self._given_start(key, None)))

    def _named_start(self, key: str, value: Expr) -> Expr:
        if value.size <= 3:
            return value
        self.definitions[identifier := self._fresh(f"{key}_start")] = value
        return name(identifier)

    def _given_start(self, key: str, own_name: str | None) -> Expr:
        """The initial assignment, or else a parameter with the declared value. It takes `own_name` if it can."""
        if key in self._initial:
            with located(f"the initial assignment to {key}"):
                return self._read(self._initial[key], self._at_start, at_start=True)
        element = self._elements[key]
        value, unit, power = _declared_value(element), self._unit_of(element), 0
        if isinstance(element, libsbml.Species) and value is not None:
            power = int(element.isSetInitialConcentration()) - int(self._is_concentration(element))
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

    def _law(self, key: str, at_start: bool) -> Expr:
        law = self._reactions[key].getKineticLaw()
        if law is None or not law.isSetMath():
            raise GosError(f"reaction {key} has no kinetic law")
        local = {
            parameter.getId(): parameter for parameter in (*law.getListOfParameters(), *law.getListOfLocalParameters())
        }

        def resolve(identifier: str) -> Expr:
            if identifier not in local:
                return self._at_start(identifier) if at_start else self._now(identifier)
            if (key, identifier) not in self._locals:
                self._locals[key, identifier] = self._fresh(f"{key}_{identifier}")
                self.parameters[self._locals[key, identifier]] = (
                    _declared_value(local[identifier]),
                    self._unit_of(local[identifier]),
                )
            return name(self._locals[key, identifier])

        with located(f"reaction {key}"):
            return self._once(
                ("start" if at_start else "law", key), lambda: self._read(law.getMath(), resolve, at_start)
            )

    def _stoichiometry(self, ref: Any) -> Expr:
        if ref.isSetStoichiometryMath():
            return self._read(ref.getStoichiometryMath().getMath(), self._now, at_start=False)
        if ref.getId() in self._assigned or ref.getId() in self._rates or ref.getId() in self._initial:
            return name(ref.getId())
        value = ref.getStoichiometry()
        return number(rational(value) / ref.getDenominator()) if math.isfinite(value) else ONE

    def _equation(self, key: str) -> Expr:
        def rate_of(expr: Expr) -> Expr:
            return Expr(Kind.DERIVATIVE, (self.time, 1), [expr])

        if key in self._rates:
            return Expr(
                Kind.EQUATION, None, [rate_of(name(key)), self._read(self._rates[key], self._now, at_start=False)]
            )
        species = self._elements[key]
        conversion = species.getConversionFactor() or self._model.getConversionFactor()
        factors = [(1, self._now(conversion))] if conversion else []
        left, volume = name(key), name(species.getCompartment())
        if self._is_concentration(species):
            if self._varies(volume.value):
                left = algebra.times(volume, left)  # reactions change the amount
            else:
                factors.append((-1, volume))
        net: dict[str, list[tuple[int, Expr]]] = {}
        for sign, ref, reaction in self._changes[key]:
            net.setdefault(reaction.getId(), []).append((sign, self._stoichiometry(ref)))
        terms = [
            (1, algebra.multiply([(1, _total(counts)), (1, self._law(reaction, at_start=False)), *factors]))
            for reaction, counts in net.items()
        ]
        return Expr(Kind.EQUATION, None, [rate_of(left), algebra.add(terms)])

    def _drop_unused_parameters(self) -> None:
        used = names_in(*self.equations, *self.conditions, *self.definitions.values())
        self.parameters = {key: declared for key, declared in self.parameters.items() if key in used}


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
