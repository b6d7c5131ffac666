"""Tells the unknowns that vary in space from those that do not."""

from collections.abc import Collection

from gos.dynamics.balances import derivatives_in
from gos.dynamics.space.jets import local_jets
from gos.dynamics.space.layout import free_names, places_in
from gos.dynamics.space.normal_form import NormalForm
from gos.model.description import Description
from gos.model.statements import Statements
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, names_in, walk


def fields_in(model: Description, statements: Statements, space: str | None) -> list[str]:
    """An unknown is none if it is written without x, or if its equation reads the fields only as a whole."""
    fields = [key for key in model.symbols.unknowns if space in model.source.scope.arguments_of(key)]
    varying = _plainly_varying(statements, space)
    for equation in statements.equations:
        free = free_names(equation) & {space, *fields}
        reads_a_field = not (names_in(equation) - free).isdisjoint(fields) or any(map(_is_whole, walk(equation)))
        if len(free) == 1 and free.isdisjoint(varying) and space not in free and reads_a_field:
            fields.remove(free.pop())
    return fields


def constants_in(model: Description, statements: Statements, space: str | None) -> list[str]:
    """The unknowns of a steady model that have no equation, such as an eigenvalue or the place of a free end."""
    missing = len(model.symbols.unknowns) - len(statements.equations)
    plain = [key for key in model.symbols.unknowns if key not in _plainly_varying(statements, space)]
    in_places = names_in(*places_in(model, statements.conditions, space or ""))
    subjects = {equation.args[0].value for equation in statements.equations}
    return sorted(plain, key=lambda key: (key not in in_places, key in subjects))[: max(missing, 0)]


def orders_in_space(statements: Statements, form: NormalForm) -> dict[str, int]:
    """The highest of each field in the equations."""
    jets = local_jets(*(form.in_jets(form(each)) for each in statements.equations))
    return {jet.state.unknown: jet.order for jet in sorted(jets, key=lambda jet: jet.order)}


def _is_whole(node: Expr) -> bool:
    return node.kind is Kind.APPLIED or node.is_call("integral")


def _plainly_varying(statements: Statements, space: str | None) -> set[str]:
    """What is differentiated in space, is taken at a place, or starts as a function of the place."""
    nodes = list(walk(*statements.equations, *statements.conditions))
    slopes = (node for node in derivatives_in(*nodes) if node.kind is Kind.CALL or node.value[0] == space)
    placed = (node.args[0] for node in nodes if node.kind is Kind.APPLIED and space in node.value)
    shaped = (each for each in statements.conditions if each.kind is Kind.AT and space in names_in(each.args[0]))
    return names_in(*slopes, *placed, *shaped)


def with_formulas_in_place(statements: Statements, fields: Collection[str]) -> Statements:
    """A field that is a formula of the others, as in q = K*c or M = EI*w'', is written out where it is differentiated.

    The conditions and the order in space then belong to the others. It keeps its own equation.
    """
    differentiated = names_in(*derivatives_in(*statements.equations))
    for position in range(len(statements.equations)):
        own = statements.equations[position]
        subject, formula = own.args if own.kind is Kind.EQUATION else (own, own)
        is_a_formula = subject.value in fields and subject.value not in names_in(formula)
        if subject.kind is Kind.NAME and is_a_formula and subject.value in differentiated:
            in_place = algebra.replacer({subject: formula})
            equations = tuple(each if each is own else in_place(each) for each in statements.equations)
            statements = statements._replace(
                equations=equations, conditions=tuple(map(in_place, statements.conditions))
            )
    return statements
