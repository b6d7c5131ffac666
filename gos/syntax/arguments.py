"""Tells from their use which unknowns depend on only some of the independent variables, as a moving front does."""

from collections.abc import Iterator, Sequence

from gos.syntax.tree import VECTOR_OPERATORS, Expr, Kind, names_in, walk


def fewer_arguments(
    trees: Sequence[Expr], unknowns: Sequence[str], independent: Sequence[str], space: Sequence[str]
) -> dict[str, list[str]]:
    """The variables of each such unknown. The trees are parsed, and their names not yet looked up.

    An unknown that is written with fewer arguments, as in s(0), has the variables that it is differentiated by.
    One that is a place for x, as in u(s, t), has all but x. So has one whose own equation holds at one x.
    """
    nodes, found = list(walk(*trees)), {}
    places = [pair for node in nodes for pair in _places(node, unknowns, independent)]
    integrals = [node for node in nodes if node.is_call("integral")]
    integrated = {
        inner.value for node in integrals for inner in walk(node) if node.args[1].value in names_in(*inner.args)
    }
    for unknown in (unknown for unknown in unknowns if unknown not in integrated):
        calls = [node for node in nodes if node.is_call(unknown)]
        seen = names_in(*calls) | _differentiated_by(unknown, nodes, space)
        statements = [node for node in nodes if node.kind is Kind.AT and unknown in names_in(node.args[0])]
        held_at = {variable for node in statements for variable in node.value}
        own = (node for node in statements if _differentiated_by(unknown, list(walk(node)), space) - set(node.value))
        fixed = {variable for variable, place in places if place.value == unknown}
        fixed |= {variable for node in own for variable in node.value} - seen - _enclosing(unknown, nodes, space)
        used = [variable for variable in independent if variable in (seen | held_at) - fixed]
        if used and len(used) == max((len(call.args) for call in calls), default=0) < len(independent):
            found[unknown] = used
        elif fixed:
            found[unknown] = [variable for variable in independent if variable not in fixed]
    return found


def _differentiated_by(unknown: str, nodes: Sequence[Expr], space: Sequence[str]) -> set[str]:
    found: set[str] = set()
    for node in nodes:
        if node.is_call("diff", *VECTOR_OPERATORS) and node.args[0].value == unknown:
            found |= names_in(*node.args[1:]) if node.value == "diff" else set(space)
    return found


def _enclosing(unknown: str, nodes: Sequence[Expr], space: Sequence[str]) -> set[str]:
    """The variables of every derivative that it stands within, as c does in diff(r^2*diff(c, r), r)."""
    inside = (node for node in nodes if node.is_call("diff", *VECTOR_OPERATORS) and unknown in names_in(node.args[0]))
    return {key for node in inside for key in (names_in(*node.args[1:]) if node.value == "diff" else space)}


def _places(node: Expr, unknowns: Sequence[str], independent: Sequence[str]) -> Iterator[tuple[str, Expr]]:
    """Each variable that a node fixes, with the value that it gets."""
    if node.kind is Kind.AT:
        yield from zip(node.value, node.args[1:], strict=True)
    elif node.is_call(*unknowns) and len(node.args) == len(independent):
        values = [arg for arg in node.args if arg.value not in independent]
        named = {arg.value for arg in node.args}
        yield from zip((variable for variable in independent if variable not in named), values, strict=False)
