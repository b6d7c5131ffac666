"""One interface to a model that can be solved, whether it is an initial-value problem or has fields.

It reads the options that mean the same for both: the span, what is observed, and the stepper.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from gos.arrays import Floats
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.outputs import definitions_in_states
from gos.dynamics.space.layout import has_fields
from gos.dynamics.space.reading import fields_of
from gos.dynamics.space.system import FieldSystem
from gos.dynamics.system import DynamicSystem, State, states_in
from gos.errors import GosError, warn, whole_number
from gos.exponents.system import require_values
from gos.model.coverage import check_covered, last_time
from gos.model.description import Description
from gos.studies import options, sizes
from gos.studies.fields.outputs import outputs_of
from gos.studies.physical import physical
from gos.syntax.values import evaluate, to_float
from gos.units import Unit


class Problem(ABC):
    """A model as something to solve. Making one raises a GosError, with the reason, unless gos can solve its kind."""

    system: DynamicSystem | FieldSystem
    usual_rtol: ClassVar[float]  # of a comparison
    values_on_an_axis: ClassVar[int]  # of a map for which no axes are given

    def __init__(self, model: Description) -> None:
        self.model = model

    @property
    def is_steady(self) -> bool:
        return self.system.time is None

    @property
    def time_unit(self) -> Unit:
        """As declared. That of a steady model is a pure number."""
        return self.model.symbols.independent.get(self.system.time or "", Unit())

    @cached_property
    def start(self) -> float:
        """In the declared unit. It is NaN if it needs a value that the model lacks."""
        parameters = self.model.symbols.parameters
        numbers = {key: math.nan if value.si is None else to_float(value.si) for key, value in parameters.items()}
        return float(self.time_unit.from_si(evaluate(self.system.start, numbers)))

    def read_until(self, until: Any) -> float | None:
        """The end of the span, in the declared unit. A steady model has none."""
        if self.is_steady:
            if until is not None:
                raise GosError("the model is steady, and is solved over its whole domain, so it takes no until")
            return None
        if until is None:
            raise GosError('the model changes in time, so it needs until, the end of the span, such as "2 h"')
        unit = self.time_unit
        if (end := options.one_in_unit(until, unit, "until")) <= self.start:
            raise GosError(f"until must be after the start, {unit.show(self.start)}, but is {unit.show(end)}")
        check_covered(self.model, self.system.start, end)
        return end

    def even_times(self, until: Any, count: int) -> Floats | None:
        """Evenly spaced from the start. A steady model has none."""
        if (end := self.read_until(until)) is None:
            return None
        return np.linspace(self.start, end, whole_number(count, "times", 2, 1e8))

    def read_observed(self, observe: Any, usual: Iterable[str] | None = None) -> list[State]:
        """What is to be compared, by default every unknown. A definition stands as a state of its name."""
        return options.observed(observe, self.model.symbols.unknowns if usual is None else usual, self.observable)

    def read_rtol(self, rtol: Any) -> float:
        return self.usual_rtol if rtol is None else options.relative_tolerance(rtol)

    def read_atol(self, atol: Any) -> float | None:
        return None if atol is None else options.absolute_tolerance(atol)

    @abstractmethod
    def read_method(self, method: Any) -> str: ...

    @property
    @abstractmethod
    def observable(self) -> list[State]:
        """The unknowns, their lower derivatives, and the definitions that have a value along a solution."""

    @abstractmethod
    def check_values(self) -> None:
        """Raise unless the parameters that a solution needs have values."""

    @abstractmethod
    def active_until(self) -> float:
        """The end of the time in which something happens, in the declared unit."""


class InitialValueProblem(Problem):
    system: DynamicSystem
    usual_rtol = 1e-6
    values_on_an_axis = 512

    def __init__(self, model: Description) -> None:
        super().__init__(model)
        self.system = dynamics_of(model)

    def read_method(self, method: Any) -> str:
        return options.check_method(method, self.system)

    @cached_property
    def observable(self) -> list[State]:
        states = [state for state in self.system.states if not state.is_total]
        formulas = definitions_in_states(self.model)
        return states + [State(key) for key, (expr, _) in formulas.items() if states_in(expr).issubset(states)]

    def check_values(self) -> None:
        physical(self.model, ())

    def active_until(self) -> float:
        return sizes.active_until(self.model)


class FieldProblem(Problem):
    system: FieldSystem
    usual_rtol = 1e-3
    values_on_an_axis = 64

    def __init__(self, model: Description) -> None:
        super().__init__(model)
        self.fields = fields_of(model)
        self.system = self.fields.system

    def read_atol(self, atol: Any) -> float | None:
        if super().read_atol(atol) is not None:
            warn("atol has no effect on a model with fields, whose accuracy is a share of each field's range; use rtol")
        return None

    def read_method(self, method: Any) -> str:
        if options.one_of(method, "method", options.METHODS) == "explicit":
            raise GosError("a field on a fine mesh is stiff, so it takes the implicit stepper; use method 'auto'")
        return method

    @cached_property
    def observable(self) -> list[State]:
        return [output.state or State(key) for key, output in outputs_of(self.fields).items()]

    def check_values(self) -> None:
        require_values(self.model.symbols.parameters)

    def active_until(self) -> float:
        from gos.studies.fields.sizes import active_until  # it imports xarray, which takes long

        return active_until(self.fields)


def problem_of(model: Description) -> Problem:
    if Problem not in model.derived:
        model.derived[Problem] = FieldProblem(model) if has_fields(model) else InitialValueProblem(model)
    return model.derived[Problem]


def end_if_any(model: Description, until: Any) -> float | None:
    """For what can do without a span: `until` in the declared unit, or else the end of the model's inputs."""
    if until is not None:
        return problem_of(model).read_until(until)
    if (end := last_time(model)) is None or problem_of(model).is_steady:
        return None
    return problem_of(model).read_until(end)


def obstacle_to_solving(model: Description) -> str:
    """Empty if there is none."""
    try:
        problem_of(model).check_values()
    except GosError as error:
        return str(error)
    return ""
