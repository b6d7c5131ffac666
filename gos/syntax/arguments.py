"""Tells from their use which unknowns depend on only some of the independent variables, as a moving front does."""

from collections.abc import Iterator, Sequence

from gos.syntax.tree import VECTOR_OPERATORS, Expr, Kind, names_in, walk


def fewer_arguments(
    trees: Sequence[Expr], unknowns: Sequence[str], independent: Sequence[str], space: Sequence[str]
) -> dict[str, list[str]]:
    """The variables of each such unknown. The trees are parsed, and their names not yet looked up.

    An unknown that is written with fewer arguments, as in s(0), has the variables that it is differentiated by.
    One that is a place for x, as in u(s, t), has all but x.
    """
    nodes, found = list(walk(*trees)), {}
    places = [pair for node in nodes for pair in _places(node, unknowns, independent)]
    integrated = {inner.value for inner in walk(*(node for node in nodes if node.is_call("integral")))}
    for unknown in (unknown for unknown in unknowns if unknown not in integrated):
        calls = [node for node in nodes if node.is_call(unknown)]
        seen = names_in(*calls)
        for node in nodes:
            if node.is_call("diff", *VECTOR_OPERATORS) and node.args[0].value == unknown:
                seen |= names_in(*node.args[1:]) if node.value == "diff" else set(space)
            elif node.kind is Kind.AT and unknown in names_in(node.args[0]):
                seen |= set(node.value)
        fixed = {variable for variable, place in places if place.value == unknown}
        used = [variable for variable in independent if variable in seen - fixed]
        if used and len(used) == max((len(call.args) for call in calls), default=0) < len(independent):
            found[unknown] = used
        elif fixed:
            found[unknown] = [variable for variable in independent if variable not in fixed]
    return found


def _places(node: Expr, unknowns: Sequence[str], independent: Sequence[str]) -> Iterator[tuple[str, Expr]]:
    """Each variable that a node fixes, with the value that it gets."""
    if node.kind is Kind.AT:
        yield from zip(node.value, node.args[1:], strict=True)
    elif node.is_call(*unknowns) and len(node.args) == len(independent):
        values = [arg for arg in node.args if arg.value not in independent]
        named = {arg.value for arg in node.args}
        yield from zip((variable for variable in independent if variable not in named), values, strict=False)
