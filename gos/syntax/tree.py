"""The expression tree. It keeps terms and factors in the order in which they were written."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, Self

from gos.syntax.nodes import ONE as ONE
from gos.syntax.nodes import ZERO as ZERO
from gos.syntax.nodes import Expr as Expr
from gos.syntax.nodes import Kind as Kind
from gos.syntax.nodes import fold as fold
from gos.syntax.nodes import names_in as names_in
from gos.syntax.nodes import walk as walk
from gos.syntax.tabulated import Tabulated

Path = tuple[int, ...]


class Reciprocal(str):
    """The name of a reference term's coefficient, once the term of the coefficient `of` has taken its role."""

    of: str

    def __new__(cls, of: str) -> Self:
        name = super().__new__(cls, f"1/{of}")
        name.of = of
        return name

    def __getnewargs__(self) -> tuple[str]:
        return (self.of,)


class EventForm(NamedTuple):
    """The roles are test, at, every, count, delay and priority, and then target and value for each assignment."""

    roles: tuple[str, ...]
    at_start: bool = False
    persistent: bool = True
    values_from_trigger: bool = False


INFINITY = Expr(Kind.CONSTANT, "inf")
IMAGINARY = Expr(Kind.CONSTANT, "1j")

# Functions of one dimensionless argument, whose value counts as order one.
VECTOR_OPERATORS = {"grad": 1, "div": 1, "curl": 1, "laplacian": 2}  # and their orders
LOGIC = ("and", "or", "not")


def name(identifier: Hashable) -> Expr:
    return Expr(Kind.NAME, identifier)


def coefficient(identifier: Hashable) -> Expr:
    return Expr(Kind.COEFFICIENT, identifier)


def number(value: Fraction | int) -> Expr:
    magnitude = Expr(Kind.NUMBER, abs(Fraction(value)))
    return magnitude if value >= 0 else Expr(Kind.SUM, (-1,), [magnitude])


def equation(left: Expr, right: Expr) -> Expr:
    return Expr(Kind.EQUATION, None, [left, right])


def as_number(expr: Expr) -> Fraction | None:
    """The value of a literal, with its sign; None for anything else."""
    if expr.kind is Kind.SUM and expr.value == (-1,) and expr.args[0].kind is Kind.NUMBER:
        return -expr.args[0].value
    return expr.value if expr.kind is Kind.NUMBER else None


def is_truth(expr: Expr) -> bool:
    """Whether the expression is true or false, rather than a number."""
    return expr.kind is Kind.COMPARISON or expr.is_call(*LOGIC)


def is_tabulated(expr: Expr) -> bool:
    return isinstance(expr.value, Tabulated)


def is_timing(expr: Expr) -> bool:
    """Whether what is inside says when something happens, and not how large it is."""
    return expr.kind is Kind.COMPARISON or expr.is_call("floor", "ceil", "mod", "sign") or is_tabulated(expr)


def signed_terms(expr: Expr) -> list[tuple[int, Expr]]:
    return list(zip(expr.value, expr.args, strict=True)) if expr.kind is Kind.SUM else [(1, expr)]


def powered_factors(expr: Expr) -> list[tuple[int, Expr]]:
    return list(zip(expr.value, expr.args, strict=True)) if expr.kind is Kind.PRODUCT else [(1, expr)]


def event_parts(event: Expr) -> tuple[dict[str, Expr], list[tuple[Expr, Expr]]]:
    """An event's timing by role, and its assignments."""
    parts = list(zip(event.value.roles, event.args, strict=True))
    targets, values = ([part for role, part in parts if role == wanted] for wanted in ("target", "value"))
    timing = {role: part for role, part in parts if role not in ("target", "value")}
    return timing, list(zip(targets, values, strict=True))


def event_of(timing: Mapping[str, Expr], assignments: Iterable[tuple[Expr, Expr]], form: EventForm) -> Expr:
    """An event with these parts, and the options of `form`."""
    pairs = list(assignments)
    roles = (*timing, *(role for _ in pairs for role in ("target", "value")))
    return Expr(Kind.EVENT, form._replace(roles=roles), [*timing.values(), *(part for pair in pairs for part in pair)])


def is_branch(position: int, count: int) -> bool:
    """Whether this argument of if(test, value, test, value, ..., otherwise) is a value."""
    return position % 2 == 1 or position == count - 1


def replace_at(root: Expr, changes: Mapping[Path, Callable[[Expr], Expr]]) -> Expr:
    """Change the nodes at some paths of argument positions. A changed definition loses its name."""
    below: dict[int, dict[Path, Callable[[Expr], Expr]]] = {}
    for path, change in changes.items():
        if path:
            below.setdefault(path[0], {})[path[1:]] = change
    if below:
        args = [replace_at(arg, below[i]) if i in below else arg for i, arg in enumerate(root.args)]
        root = args[0] if root.kind is Kind.DEFINED else root.with_args(args)
    return changes[()](root) if () in changes else root
