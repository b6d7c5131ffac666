"""Tells from a model's statements which variable is space and which is time, and where the domain ends."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gos.dynamics.balances import derivatives_in
from gos.dynamics.initial_values import STILL_WORKS
from gos.errors import GosError, listing
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, Statements, label
from gos.syntax import algebra
from gos.syntax.calculus import are_opposite
from gos.syntax.tree import IMAGINARY, INFINITY, VECTOR_OPERATORS, ZERO, Expr, Kind, name, names_in, walk
from gos.syntax.values import evaluate, to_float

_USUAL_TIMES = ("t", "time", "tau", "τ")
_FAR = 1e100


class Variables(NamedTuple):
    space: str | None
    time: str | None


def has_fields(model: Description) -> bool:
    """Whether it is a PDE or a boundary-value problem. It may still be of a kind that cannot be solved."""
    variables, statements = coordinates_of(model), model.source.statements
    if not statements.equations or len(variables) != 1:
        return bool(statements.equations and variables)
    places = places_in(model, statements.conditions, variables[0])
    is_a_surface = bool(model.symbols.curvature) and places != [ZERO] and len(places) == 1
    return bool(model.domain) or len(places) > 1 or (is_a_surface and len(statements.conditions) < _order(statements))


def coordinates_of(model: Description) -> list[str]:
    return [key for key in model.symbols.independent if key not in model.source.scope.stands_for]


def _order(statements: Statements) -> int:
    """Summed over the equations."""

    def depth(node: Expr) -> int:
        own = node.value[1] if node.kind is Kind.DERIVATIVE else VECTOR_OPERATORS[node.value]
        return own + max(map(depth, derivatives_in(*node.args)), default=0)

    return sum(max(map(depth, derivatives_in(each)), default=0) for each in statements.equations)


def variables_of(model: Description) -> Variables:
    """The time is the variable along which the solution marches. In a pipe, that may be a length."""
    variables, source = coordinates_of(model), model.source
    if len(variables) == 1:
        return Variables(variables[0], None)
    bounded = [
        key for key in variables if key in model.domain or len(places_in(model, source.statements.conditions, key)) > 1
    ]
    lengths = [key for key in variables if key in source.scope.space]
    has_vectors = any(node.is_call(*VECTOR_OPERATORS) for node in walk(*source.statements.equations))
    if len(variables) > 2 or (len(lengths) > 1 and has_vectors) or (len(bounded) > 1 and len(lengths) != 1):
        raise GosError(
            f"the model has more than one dimension of space, among {listing(variables)}, and gos solves fields in "
            f"one dimension only; {STILL_WORKS}"
        )
    named = [key for key in variables if key not in _USUAL_TIMES]
    space = next(some[0] for some in (lengths, bounded, named, variables[:1]) if len(some) == 1)
    return Variables(space, next(key for key in variables if key != space))


def refuse_other_kinds(model: Description, statements: Statements, variables: Variables) -> None:
    stands_for = model.source.scope.stands_for
    for path, statement in statements.each():
        for node in walk(statement):
            if node == IMAGINARY or node.is_call("curl"):
                raise GosError(
                    f"{label(path)} has {model.symbols.text(node)}, which is for scaling only and cannot be solved; "
                    "write separate equations for the real and imaginary parts, or for the components"
                )
            if node.is_call("integral") and _is_a_convolution(model, node, variables):
                raise GosError(
                    f"{label(path)} has a convolution, or another integral that is not simply over the whole of "
                    f"{variables.space}, and gos cannot solve that; {STILL_WORKS}"
                )
            for variable, place in _applications(node):
                moving = names_in(place) & {*model.symbols.independent, *stands_for}
                is_plain = place.kind is Kind.NAME and stands_for.get(place.value, place.value) == variable
                if variable == variables.space:
                    moving.discard(variables.time)
                if not is_plain and (moving or (variable == variables.time and path[0] != CONDITIONS)):
                    kind = "a delay" if variable == variables.time else "a shifted argument"
                    raise GosError(
                        f"{label(path)} has {kind}, {model.symbols.text(node)}, which gos cannot solve; {STILL_WORKS}"
                    )


def _is_a_convolution(model: Description, integral: Expr, variables: Variables) -> bool:
    integrand, dummy, *limits = integral.args
    over = model.source.scope.stands_for.get(dummy.value, dummy.value)
    if over != variables.space or variables.space in names_in(*limits):
        return True
    spread = [key for key in model.symbols.unknowns if variables.space in model.source.scope.arguments_of(key)]
    outer = variables.space in names_in(integrand) or not free_names(integrand).isdisjoint(spread)
    return dummy.value != variables.space and outer


def free_names(expr: Expr) -> set[str]:
    """Those that are not at some other place, or under an integral."""
    if expr.kind in (Kind.APPLIED, Kind.AT) or expr.is_call("integral"):
        return set()
    return {expr.value} if expr.kind is Kind.NAME else set().union(*map(free_names, set(expr.args)))


def _applications(node: Expr) -> Iterator[tuple[str, Expr]]:
    """Each variable that a node gives another value, with that value."""
    if node.kind in (Kind.APPLIED, Kind.AT):
        pairs = zip(node.value, node.args[1:], strict=True)
        yield from ((variable, place) for variable, place in pairs if place != name(variable))


def is_same_place(a: Expr, b: Expr) -> bool:
    return a == b or (INFINITY not in walk(a, b) and are_opposite(a, algebra.negate(b)))


def places_in(model: Description, statements: Iterable[Expr], variable: str) -> list[Expr]:
    """The distinct values that these statements give a variable."""
    found: list[Expr] = []
    running = {variable, *model.source.scope.stands_for}
    for statement in statements:
        for place in (place for node in walk(statement) for key, place in _applications(node) if key == variable):
            is_plain = names_in(place).isdisjoint(running) and not _has_calculus(place)
            if is_plain and not any(is_same_place(algebra.written_out(place), other) for other in found):
                found.append(algebra.written_out(place))
    return found


def _has_calculus(expr: Expr) -> bool:
    return any(node.kind in (Kind.APPLIED, Kind.DERIVATIVE) or node.is_call("integral") for node in walk(expr))


def typical_values(model: Description) -> dict[str, float]:
    """The parameters in SI, with 1 for any that has no value."""
    return {key: 1.0 if value.si is None else to_float(value.si) for key, value in model.symbols.parameters.items()}


def named_ends(model: Description, statements: Statements, variables: Variables) -> list[Expr]:
    """The ends of the domain from left to right. There are fewer than two if the model does not tell them."""
    space = variables.space
    if space is None or space in model.domain:
        return list(map(algebra.written_out, model.domain.get(space or "", ())))
    places = places_in(model, statements.conditions, space)
    if len(places) < 2:
        limits = [limit for node in walk(*statements.equations) if node.is_call("integral") for limit in node.args[2:]]
        as_places = [Expr(Kind.APPLIED, (space,), [ZERO, limit]) for limit in limits]
        places = places_in(model, [*statements[CONDITIONS], *statements[EQUATIONS], *as_places], space)
    if len(places) < 2:
        return places
    values = typical_values(model) | _starts_of_fronts(model, statements, names_in(*places))
    positions = {place: float(evaluate(place, {variables.time: 0.0, **values})) for place in places}
    fronts = [place for place in places if not names_in(place) <= model.symbols.parameters.keys()]
    ordered = sorted(places, key=lambda place: (positions[place], place in fronts))
    left, right = ordered[0], ordered[-1]
    if not positions[left] < positions[right] and not (fronts and left == ZERO):
        first, second = map(model.symbols.text, (left, right))
        raise GosError(
            f"{first} and {second} start out equal, so it is unclear on which side the domain lies; "
            f'state its ends from left to right, as in {space} = ["{first}", "{second}"] under [domain]'
        )
    return [left, right]


def starts_empty(model: Description, ends: list[Expr]) -> bool:
    """Whether a front starts on the other end."""
    values = typical_values(model) | _starts_of_fronts(model, model.source.statements, names_in(*ends))
    values |= dict.fromkeys(model.symbols.independent, 0.0)
    return bool(evaluate(ends[0], values) == evaluate(ends[1], values))


def _starts_of_fronts(model: Description, statements: Statements, used: set[str]) -> dict[str, float]:
    """Where the unknowns among some places start, or are guessed to be. Any other counts as far to the right."""
    formulas = dict(model.guesses)
    for condition in statements.conditions:
        target, value = (condition.args[0] if condition.kind is Kind.AT else condition).args
        formulas.setdefault((target.args[0] if target.kind is Kind.APPLIED else target).value, value)
    values = typical_values(model)
    return {
        key: float(evaluate(formulas[key], values))
        if key in formulas and names_in(formulas[key]) <= values.keys()
        else _FAR
        for key in used & model.symbols.unknowns.keys()
    }
