from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import Any, TypeVar

_T = TypeVar("_T")

class Kind(Enum):
    NUMBER = 1
    CONSTANT = 2
    NAME = 3
    COEFFICIENT = 4
    SUM = 5
    PRODUCT = 6
    POWER = 7
    CALL = 8
    COMPARISON = 9
    DERIVATIVE = 10
    APPLIED = 11
    DEFINED = 12
    EQUATION = 13
    EVENT = 14
    AT = 15

class Expr:
    kind: Kind
    value: Any
    args: tuple[Expr, ...]
    depth: int
    size: int
    def __init__(self, kind: Kind, value: Any = None, args: Iterable[Expr] = ()) -> None: ...
    def with_args(self, args: Iterable[Expr]) -> Expr: ...
    def is_call(self, *functions: str) -> bool: ...

ZERO: Expr
ONE: Expr

def walk(*roots: Expr) -> Iterator[Expr]: ...
def names_in(*roots: Expr) -> set[Any]: ...
def fold(root: Expr, combine: Callable[[Expr, list[_T]], _T], done: dict[Expr, _T] | None = None) -> _T: ...
def split_sign(expr: Expr) -> tuple[int, Expr]: ...
def add(terms: Iterable[tuple[int, Expr]]) -> Expr: ...
def multiply(factors: Iterable[tuple[int, Expr]]) -> Expr: ...
