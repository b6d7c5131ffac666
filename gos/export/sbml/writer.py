"""Builds the SBML document."""

import math
from collections.abc import Hashable
from html import escape
from typing import Any

from gos.dynamics.system import Event, State
from gos.errors import GosError, located, shorten
from gos.export.sbml.mathematics import MathWriter, Tree, literal, symbol, tree
from gos.export.sbml.processes import SpeciesProcess, original_ids
from gos.export.sbml.quantities import Quantities, Quantity
from gos.export.sbml.rules import rules_of
from gos.export.sbml.schedules import triggered
from gos.export.sbml.units import PURE, UnitDefinitions, measure_of
from gos.model.description import Description
from gos.model.formats.sbml.library import declaring_utf8, libsbml
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, names_in, powered_factors, walk
from gos.syntax.values import evaluate


def to_sbml(model: Description) -> str:
    with located("it cannot be written as SBML"):
        document = _Writer(model).document
        for category in ("UNITS_CONSISTENCY", "MODELING_PRACTICE"):  # these only give advice, and take long
            document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
        document.checkConsistency()
        for problem in map(document.getError, range(document.getNumErrors())):
            if problem.isError() or problem.isFatal():
                raise GosError(shorten(" ".join(problem.getMessage().split()), 400))
    return declaring_utf8(libsbml.writeSBMLToString(document))


class _Writer:
    def __init__(self, source: Description) -> None:
        self._source, self._rules = source, rules_of(source)
        self._quantities = quantities = Quantities(source, self._rules)
        self.document = libsbml.SBMLDocument(3, 2)
        self._model = self.document.createModel()
        self._units, self._has_units = UnitDefinitions(self._model), source.symbols.has_units
        self._math = MathWriter(self._leaf, self._has_units)
        self._reacting = {key for process in quantities.processes for key in process.stoichiometry}
        events = triggered(self._rules.system, quantities.new_id, warns=not source.origin.identifier)
        quantities.by_name |= {counter: Quantity(counter.unknown, {}, PURE, False) for counter in events.counters}
        self._starts: dict[Hashable, Expr] = {**self._rules.system.initial, **events.counters}  # type: ignore[dict-item]
        self._describe()
        for key in quantities.by_name:
            self._declare(key)
        self._add_rules()
        known = original_ids(quantities.processes, source.origin.reactions)
        for position, process in enumerate(quantities.processes):
            self._add_reaction(known.get(position) or quantities.new_id(f"process{position + 1}"), process)
        for position, event in enumerate(events.events, 1):
            self._add_event(quantities.new_id(f"event{position}"), event)

    def _describe(self) -> None:
        model, source = self._model, self._source
        model.setId(self._quantities.new_id(source.origin.identifier or "model"))
        model.setName(source.name)
        if source.notes:
            paragraphs = "".join(f"<p>{escape(note)}</p>" for note in source.notes)
            model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
        if self._has_units:
            model.setTimeUnits(self._units.id_of(measure_of(source.symbols.independent[self._rules.system.time])))
            for key in sorted(self._reacting)[:1]:
                model.setExtentUnits(self._units.id_of(self._quantities.amount_of(key)))

    def _leaf(self, key: Hashable) -> Tree:
        """A quantity in the coherent unit."""
        if key == self._rules.system.time:
            return self._in_coherent_time(symbol("time", "NAME_TIME"), "TIMES")
        return self._converted(symbol(self._quantities[key].identifier), key, "DIVIDE")

    def _converted(self, value: Tree, key: Hashable, operation: str = "TIMES") -> Tree:
        """From the coherent unit to the quantity's own, or with DIVIDE back."""
        if not self._quantities.needs_conversion(key):
            return value
        conversion = self._quantities.conversion(key)
        return tree(operation, value, literal(float(conversion.size), self._units.id_of(PURE.times(conversion, -1))))

    def _in_coherent_time(self, value: Tree, operation: str) -> Tree:
        """The time's unit is coherent, unless it is a pure number such as a degree."""
        unit = self._source.symbols.independent[self._rules.system.time]
        if unit.dimension or unit.factor == 1:
            return value
        return tree(operation, value, literal(float(unit.factor), self._units.id_of(PURE.times(measure_of(unit), -1))))

    def _declare(self, key: Hashable) -> None:
        quantities, origin = self._quantities, self._source.origin
        quantity, text = quantities[key], str(key)
        is_plain = not isinstance(key, State) or key == State(key.unknown)
        measure, value = quantity.measure, self._value_of(key)
        if is_plain and text in quantities.species:
            element, measure = self._species(text, value), quantities.amount_of(text)
        elif key == quantities.vessel and all(each.compartment != key for each in quantities.species.values()):
            return
        elif key == quantities.vessel or (is_plain and text in origin.compartments):
            element = self._model.createCompartment()
            element.setSpatialDimensions(origin.compartments.get(text, 3.0))
            if math.isfinite(value):
                element.setSize(value)
        else:
            element = self._model.createParameter()
            if math.isfinite(value):
                element.setValue(value)
        element.setId(quantity.identifier)
        element.setConstant(quantity.is_constant)
        if (title := origin.titles.get(text, text)) != quantity.identifier:
            element.setName(title)
        if self._has_units:
            element.setUnits(self._units.id_of(measure))

    def _species(self, key: str, value: float) -> Any:
        species, (compartment, is_concentration) = self._model.createSpecies(), self._quantities.species[key]
        species.setCompartment(self._quantities[compartment].identifier)
        species.setHasOnlySubstanceUnits(not is_concentration)
        species.setBoundaryCondition(key not in self._reacting)
        if math.isfinite(value):
            (species.setInitialConcentration if is_concentration else species.setInitialAmount)(value)
        return species

    def _value_of(self, key: Hashable) -> float:
        """At the start, in its own unit. NaN if that is not known."""
        quantities, numbers = self._quantities, self._source.source.check.numbers
        if key == quantities.vessel:
            return 1.0
        if isinstance(key, str) and key in quantities.values:
            si = quantities.values[key].si
            return math.nan if si is None else float(si / quantities[key].measure.size)
        start = self._starts.get(key) or self._rules.definitions.get(key)  # type: ignore[call-overload]
        if start is None or not names_in(start) <= numbers.keys():
            return math.nan
        return float(evaluate(start, numbers)) / float(quantities[key].measure.size)

    def _add_rules(self) -> None:
        model, rules = self._model, self._rules
        for key, start in self._starts.items():
            if key not in rules.system.constraints and names_in(start):
                self._assign(model.createInitialAssignment(), key, start)
        for key, formula in (*rules.definitions.items(), *rules.formulas.items()):
            is_constant = self._quantities[key].is_constant
            with located(str(key)):
                self._assign(
                    model.createInitialAssignment() if is_constant else model.createAssignmentRule(), key, formula
                )
        set_by_events = {state for event in rules.system.events for state in event.assignments}
        for state, rate in rules.rates.items():
            is_reacting = state == State(state.unknown) and state.unknown in self._reacting
            # Beside algebraic rules, an unknown that only events change needs a rate, or it would count as algebraic.
            is_left_to_events = rate == ZERO and state in set_by_events and not rules.residuals
            if not (is_reacting or is_left_to_events):
                rule = model.createRateRule()
                rule.setVariable(self._quantities[state].identifier)
                with located(f"the rate of {state}"):
                    rule.setMath(self._in_coherent_time(self._converted(self._math(rate), state), "TIMES"))
        for residual in rules.residuals:
            model.createAlgebraicRule().setMath(self._math(residual))

    def _assign(self, element: Any, key: Hashable, value: Expr) -> None:
        (element.setSymbol if hasattr(element, "setSymbol") else element.setVariable)(self._quantities[key].identifier)
        element.setMath(self._converted(self._math(value), key))

    def _add_reaction(self, identifier: str, process: SpeciesProcess) -> None:
        reaction, quantities = self._model.createReaction(), self._quantities
        reaction.setId(identifier)
        if title := self._source.origin.titles.get(identifier):
            reaction.setName(title)
        factors = powered_factors(algebra.split_sign(process.rate)[1])
        reaction.setReversible(any(side > 0 and f.kind is Kind.SUM and -1 in f.value for side, f in factors))
        for key, count in process.stoichiometry.items():
            reference = reaction.createProduct() if count > 0 else reaction.createReactant()
            reference.setSpecies(quantities[key].identifier)
            reference.setStoichiometry(float(abs(count)))
            reference.setConstant(True)
        read = dict.fromkeys(node.value for node in walk(process.rate) if node.kind in (Kind.NAME, Kind.DEFINED))
        for key in (key for key in read if key in quantities.species and key not in process.stoichiometry):
            reaction.createModifier().setSpecies(quantities[key].identifier)
        with located(f"the term {shorten(self._source.symbols.text(process.rate), 60)}"):
            reaction.createKineticLaw().setMath(self._in_coherent_time(self._math(process.rate), "TIMES"))

    def _add_event(self, identifier: str, event: Event) -> None:
        element = self._model.createEvent()
        element.setId(identifier)
        element.setUseValuesFromTriggerTime(event.values_from_trigger)
        trigger = element.createTrigger()
        trigger.setInitialValue(not event.at_start)
        trigger.setPersistent(event.persistent)
        with located(event.place):
            trigger.setMath(self._math(event.timing["test"]))
            if "delay" in event.timing:
                element.createDelay().setMath(self._in_coherent_time(self._math(event.timing["delay"]), "DIVIDE"))
            if "priority" in event.timing:
                element.createPriority().setMath(self._math(event.timing["priority"]))
            for state, value in event.assignments.items():
                self._assign(element.createEventAssignment(), state, value)
