"""Where a field is sought first: between the values to which its boundary conditions pull it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from gos.dynamics.space.boundary import BoundaryCondition
from gos.dynamics.space.jets import end_jets
from gos.dynamics.space.system import SHARE, Domain, End, Jet
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.calculus import linear_parts
from gos.syntax.tree import ONE, ZERO, Expr, Kind, name, names_in, number, walk

_DECAY = number(10)  # on a half line, over the part that is computed


def targets_of(state: State, conditions: Sequence[BoundaryCondition], known: Mapping[Expr, Expr]) -> dict[End, Expr]:
    """The value that meets a condition once all slopes are zero. `known` has the other states at the start."""
    found = {}
    for condition in conditions:
        jets = end_jets(condition.residual)
        values = [jet for jet in jets if not jet.order]
        if len(values) == 1 and values[0].state == state and isinstance(end := values[0].place, End):
            with suppress(GosError, KeyError):
                level = algebra.substitute(condition.residual, {name(jet): ZERO for jet in jets if jet.order})
                parts = linear_parts(algebra.substitute(level, known), values)
                target = algebra.cancel(algebra.divide(algebra.negate(parts.get(None, ZERO)), parts[values[0]]))
                if all(isinstance(key, str | End) for key in names_in(target)):
                    found[end] = target
    return found


def first_guess(model: Description, state: State, targets: Mapping[End, Expr], domain: Domain) -> Expr:
    """Without targets, it is the first parameter of the field's dimension, such as the temperature around it."""
    if len(targets) < 2:
        return next(iter(targets.values()), None) or _alike(model, state)
    share = SHARE
    if domain.is_infinite(End.RIGHT) and not domain.is_infinite(End.LEFT):
        share = algebra.subtract(ONE, algebra.call("exp", [algebra.negate(algebra.times(_DECAY, SHARE))]))
    rise = algebra.subtract(targets[End.RIGHT], targets[End.LEFT])
    return algebra.add([(1, targets[End.LEFT]), (1, algebra.times(rise, share))])


def _alike(model: Description, state: State) -> Expr:
    symbols, statements = model.symbols, model.source.statements
    unit = None if state.order else symbols.unknowns.get(state.unknown)
    if unit is None or not unit.dimension or unit.dimension == {"m": 1}:  # a length is more likely the domain's
        return ZERO
    holding = [each for each in (*statements.conditions, *statements.equations) if state.unknown in names_in(each)]
    names = (node for each in holding for node in walk(each) if node.kind is Kind.NAME)
    parameters = (node for node in names if node.value in symbols.parameters)
    return next((node for node in parameters if symbols.parameters[node.value].unit.dimension == unit.dimension), ZERO)


def is_undetermined(state: State, expanded: Sequence[Expr]) -> bool:
    """Whether any constant could be added to a field, since these expressions in jets hold only its derivatives."""
    names = names_in(*expanded)
    has_a_value = any(isinstance(key, Jet) and key.state == state and not key.order for key in names)
    return not has_a_value and all(isinstance(key, str | End | State | Jet) for key in names)
