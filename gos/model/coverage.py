"""Checks that the tables of a model's inputs cover a span of time."""

import numpy as np

from gos.errors import GosError
from gos.model.description import Description
from gos.model.inputs import Input
from gos.syntax.tree import Expr, Kind, is_tabulated, names_in, walk
from gos.syntax.values import evaluate

_TIMES_TRIED = 1025


def last_time(model: Description) -> float | None:
    """At which the first of its tables ends, in the declared unit. One that is repeated has no end."""
    calls = [node for node in walk(*model.source.statements.equations) if is_tabulated(node)] if model.inputs else []
    repeated = {call.value for call in calls if any(node.is_call("mod") for node in walk(call))}
    return min((_end_of(each, model) for each in model.inputs.values() if each.shape not in repeated), default=None)


def _end_of(measured: Input, model: Description) -> float:
    """Another value of its time stretches it."""
    given, own = (parameters[measured.time_name].si for parameters in (model.symbols.parameters, measured.parameters))
    return float(measured.times[-1] * (given / own if given and own else 1))


def check_covered(model: Description, start: Expr, *ends: float) -> None:
    """The `ends` are in the declared unit. An input that only a branch of an `if` reads may not be needed."""
    if not model.inputs or not ends:
        return
    time = model.source.scope.time or ""
    unit, known = model.symbols.independent[time], dict(model.source.check.numbers)
    span = [*map(unit.to_si, ends), *([evaluate(start, known)] if names_in(start) <= known.keys() else [])]
    times = np.linspace(min(span), max(span), _TIMES_TRIED)
    equations = model.source.statements.equations
    in_choices = {node for choice in walk(*equations) if choice.is_call("if") for node in walk(*choice.args[1:])}
    calls: list[Expr] = [node for node in walk(*equations) if node.kind is Kind.CALL and node not in in_choices]
    for key, each in model.inputs.items():
        for call in (call for call in calls if call.value == each.shape and names_in(call) <= {*known, time}):
            places = np.ravel(evaluate(call.args[0], known | {time: times}))
            if (outside := places[np.isnan(each.shape(places))]).size:
                named = [*each.shape.knots[[0, -1]], outside[np.argmax(np.abs(outside - each.shape.knots[0]))]]
                low, high, needed = (unit.show(unit.from_si(x * float(known[each.time_name]))) for x in named)
                advice = f"or shorten the span. To repeat the table, write {key}(mod({time}, period))"
                raise GosError(
                    f"input {key} is needed at {needed}, but its table runs from {low} to {high}; extend the table "
                    + ("back to then, or start the model later" if named[2] < named[0] else advice)
                )
