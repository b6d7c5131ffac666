"""The expression tree. It keeps terms and factors in the order in which they were written."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from enum import Enum, auto
from fractions import Fraction
from typing import Any, NamedTuple, Self, TypeVar

from gos import deadline

T = TypeVar("T")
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


class Kind(Enum):
    """What a node is. The comments give its `value` and its `args`."""

    NUMBER = auto()  # a Fraction that is not negative
    CONSTANT = auto()  # "pi", "inf" or "1j"
    NAME = auto()  # a name that the user declared, or a state of a dynamic system
    COEFFICIENT = auto()  # a name that gos made, so it never clashes with the user's
    SUM = auto()  # a sign, 1 or -1, for each term; the terms
    PRODUCT = auto()  # a power, 1 or -1, for each factor; the factors
    POWER = auto()  # None; base and exponent
    CALL = auto()  # the function's name; its arguments
    COMPARISON = auto()  # the operator; both sides
    DERIVATIVE = auto()  # (variable, order); the expression
    APPLIED = auto()  # the variables that take other values; the expression, then those values
    DEFINED = auto()  # the definition's name; its body
    EQUATION = auto()  # None; both sides
    EVENT = auto()  # an EventForm; one part for each of its roles
    AT = auto()  # like APPLIED, for a whole equation


class Expr:
    """An immutable node. Equal trees compare and hash equal."""

    __slots__ = ("_hash", "args", "depth", "kind", "size", "value")

    def __init__(self, kind: Kind, value: Any = None, args: Iterable["Expr"] = ()) -> None:
        self.kind = kind
        self.value = value
        self.args: tuple[Expr, ...] = tuple(args)
        self.depth: int = 1 + max((arg.depth for arg in self.args), default=0)
        self.size: int = 1 + sum(arg.size for arg in self.args)
        self._hash = hash((kind, value, self.args))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Expr)
            and self._hash == other._hash
            and (self.kind, self.value, self.args) == (other.kind, other.value, other.args)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.kind, self.value, self.args)  # hashes of strings differ between processes

    def with_args(self, args: Iterable["Expr"]) -> "Expr":
        args = tuple(args)
        return (
            self
            if all(new is old for new, old in zip(args, self.args, strict=True))
            else Expr(self.kind, self.value, args)
        )

    def is_call(self, *functions: str) -> bool:
        return self.kind is Kind.CALL and self.value in functions


ZERO = Expr(Kind.NUMBER, Fraction(0))
ONE = Expr(Kind.NUMBER, Fraction(1))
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


def is_timing(expr: Expr) -> bool:
    """Whether what is inside says when something happens, and not how large it is."""
    return expr.kind is Kind.COMPARISON or expr.is_call("floor", "ceil", "mod", "sign")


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


def walk(*roots: Expr) -> Iterator[Expr]:
    """Each node once, in reading order."""
    seen: set[int] = set()
    pending = list(reversed(roots))
    while pending:
        node = pending.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            pending.extend(reversed(node.args))


def names_in(*roots: Expr) -> set[Any]:
    return {node.value for node in walk(*roots) if node.kind is Kind.NAME}


def fold(root: Expr, combine: Callable[[Expr, list[T]], T], done: dict[Expr, T] | None = None) -> T:
    """Combine each node with its arguments' results, bottom up. Equal subtrees are done once."""
    deadline.check()
    done = {} if done is None else done
    pending = [root]
    while pending:
        node = pending[-1]
        if missing := [arg for arg in node.args if arg not in done]:
            pending.extend(missing)
        elif pending.pop() not in done:
            done[node] = combine(node, [done[arg] for arg in node.args])
    return done[root]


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
