"""Decides what each of a model's names becomes in SBML: its id, its unit, and whether it is a species."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from gos.dynamics.outputs import definition_units
from gos.dynamics.system import State
from gos.errors import GosError
from gos.export.sbml.processes import SpeciesProcess, processes_in
from gos.export.sbml.rules import Rules
from gos.export.sbml.units import PURE, CoherentUnits, Measure, measure_of
from gos.model.description import Description, fresh_name
from gos.model.formats.sbml.unit_definitions import checked_sizes, size_as_dimension
from gos.model.origin import Species
from gos.syntax import algebra
from gos.syntax.products import combine
from gos.syntax.tree import Expr, name, names_in, powered_factors
from gos.units import Exponents, Unit, Value, read_unit

_LITRE = read_unit("L")
VOLUME: Exponents = _LITRE.dimension

_NO_SUBSTANCE = {"s", "K", "A", "cd"}


class Quantity(NamedTuple):
    identifier: str
    dimension: Exponents
    measure: Measure
    is_constant: bool


class Quantities:
    """`by_name` has parameters and definitions by their names, and unknowns as states.

    An unknown keeps its declared unit. If the declared units do not fit together, a parameter gets one that does.
    """

    def __init__(self, model: Description, rules: Rules) -> None:
        self._model, self._rules, symbols = model, rules, model.symbols
        housed = (each.compartment for key, each in model.origin.species.items() if key in model.declared)
        cancelled = {
            key: model.origin.sizes[key] for key in housed if key in model.origin.sizes.keys() - model.declared
        }
        self.values: dict[str, Value] = symbols.parameters | cancelled
        self._time = time = symbols.independent[rules.system.time]
        wished = [time, *symbols.unknowns.values(), *model.outputs.values(), *(v.unit for v in self.values.values())]
        self.units = CoherentUnits([*wished, _LITRE])
        reported = definition_units(model)
        self._fit_as_declared = _fit_together(model, reported, time)
        self._taken = {*self.values, *model.declared, *model.origin.reactions} - {rules.system.time}
        self.by_name: dict[Hashable, Quantity] = {}
        for key, value in self.values.items():
            measure = measure_of(value.unit) if self._fit_as_declared else self.units.fitting(value.unit)
            self._add(key, key, value.unit.dimension, measure, True)
        for key, body in rules.definitions.items():
            dimension, keeps_its_unit = reported[key].dimension, self._fit_as_declared or key in model.outputs
            measure = measure_of(reported[key]) if keeps_its_unit else self.units.of(dimension)
            self._add(key, key, dimension, measure, names_in(body) <= self.values.keys())
        for state in rules.system.states:
            self._add_state(state, symbols.unknowns[state.unknown])
        self.vessel = self.new_id("compartment")  # of size one, for the species that have no other
        volume = VOLUME if symbols.has_units else {}
        in_litres = self._fit_as_declared and symbols.has_units
        self._add(self.vessel, self.vessel, volume, measure_of(_LITRE) if in_litres else self.units.of(volume), True)
        self.species = self._species()
        self.processes = self._processes()

    def new_id(self, wish: str) -> str:
        self._taken.add(identifier := fresh_name(wish, self._taken))
        return identifier

    def __getitem__(self, key: Hashable) -> Quantity:
        return self.by_name[key if key in self.by_name else State(str(key))]

    def conversion(self, key: Hashable) -> Measure:
        """The coherent unit over the quantity's own. Its size is 1 unless two declared units do not fit together."""
        return PURE if self._fit_as_declared else self.units.of(self[key].dimension).times(self[key].measure, -1)

    def needs_conversion(self, key: Hashable) -> bool:
        return abs(self.conversion(key).size - 1) > 1e-14

    def amount_of(self, key: str) -> Measure:
        own, (compartment, is_concentration) = self[key].measure, self.species[key]
        return own.times(self[compartment].measure) if is_concentration and self._model.symbols.has_units else own

    def _add(self, key: Hashable, wish: str, dimension: Exponents, measure: Measure, is_constant: bool) -> None:
        is_usable = re.fullmatch(r"[A-Za-z_]\w*", wish, re.ASCII) and (wish != "time" or self._model.origin.identifier)
        identifier = wish if is_usable else self.new_id(_in_ascii(wish))  # a simulator takes "time" for its clock
        self.by_name[key] = Quantity(identifier, dimension, measure, is_constant)

    def _add_state(self, state: State, unit: Unit) -> None:
        dimension = combine([(unit.dimension, 1), (self._time.dimension, -state.order)])
        measure = measure_of(unit).times(measure_of(self._time), -state.order)
        suffix = "_dot" * state.order + "_total" * state.is_total
        self._add(state, self.new_id(state.unknown + suffix) if suffix else state.unknown, dimension, measure, False)

    def _species(self) -> dict[str, Species]:
        model, rules = self._model, self._rules
        present = [*model.symbols.unknowns, *rules.definitions, *self.values]
        found = {key: self._at_home(key, model.origin.species[key]) for key in present if key in model.origin.species}
        if model.origin.species:
            return found
        shared = {
            key for each in processes_in(rules.terms) if len(each.stoichiometry) > 1 for key in each.stoichiometry
        }
        for key in (*model.symbols.unknowns, *(key for key in model.outputs if key in rules.definitions)):
            dimension = self[key].dimension
            is_a_substance = _NO_SUBSTANCE.isdisjoint(dimension) and dimension.get("m", 0) in (0, -3)
            if is_a_substance and (key in shared or "mol" in dimension) and not self.needs_conversion(key):
                found[key] = Species(self.vessel, dimension.get("m") == -3)
        return found

    def _at_home(self, key: str, species: Species) -> Species:
        """In a compartment that changes, a simulator may dilute it, which the model's own equations do already."""
        home = self.by_name.get(species.compartment) or self.by_name.get(State(species.compartment))
        if home and (home.is_constant or not species.is_concentration):
            return species
        return species._replace(compartment=self.vessel)

    def _processes(self) -> list[SpeciesProcess]:
        """All reactions share one unit. The species with another, or in a changing compartment, get rate rules."""
        suited = [
            key
            for key, (compartment, is_concentration) in self.species.items()
            if key in self._rules.terms and (self[compartment].is_constant or not is_concentration)
            if not self.needs_conversion(key)
        ]
        units = {key: frozenset(self.amount_of(key).atoms.items()) for key in suited}
        usual = max(counts := Counter(units.values()), key=counts.__getitem__, default=None)
        return processes_in({key: self._amounts_changed(key) for key in suited if units[key] == usual})

    def _amounts_changed(self, key: str) -> list[Expr]:
        compartment, is_concentration = self.species[key]
        if not is_concentration:
            return self._rules.terms[key]
        volume = self._model.source.definitions.get(compartment, name(compartment))
        return [_times(term, volume) for term in self._rules.terms[key]]


def _fit_together(model: Description, of_definitions: Mapping[str, Unit], time: Unit) -> bool:
    """They do in a model from SBML, even if its volumes and its areas share no unit of length."""
    try:
        sizes = checked_sizes(model)
    except GosError:
        return False
    return bool(time.dimension or time.factor == 1) and all(
        sizes.of(model.source.definitions[key]) in (None, size_as_dimension(unit.text))
        for key, unit in of_definitions.items()
    )


def _times(term: Expr, volume: Expr) -> Expr:
    sign, size = algebra.split_sign(term)
    factors = powered_factors(size)
    if (-1, volume) in factors:
        factors.remove((-1, volume))
    else:
        factors.insert(0, (1, volume))
    return algebra.add([(sign, algebra.multiply(factors))])


def _in_ascii(text: str) -> str:
    """SBML's ids have no other letters. A Greek one is spelt out."""

    def spelt(letter: str) -> str:
        words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] == ["GREEK"]:
            return words[-1].title() if letter.isupper() else words[-1].lower()
        return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or f"u{ord(letter):x}"

    return re.sub(r"\W", "_", "".join(letter if letter.isascii() else spelt(letter) for letter in text))
