"""A model's statements as a reader sees them, and as SymPy has them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gos.model.description import Description
from gos.syntax.tree import Expr, equation, fold, name


class Shown(NamedTuple):
    equations: Sequence[Expr]
    definitions: Sequence[Expr]  # each as an equation
    conditions: Sequence[Expr]
    events: Sequence[Expr]
    stops: Sequence[Expr]


def shown(model: Description, law: Sequence[Expr] | None = None) -> Shown:
    """A reduction's `law` stands for the equations."""
    source, statements = model.source, model.source.statements
    definitions = [equation(name(key), source.definitions[key].args[0]) for key in model.spec["definitions"]]
    definitions += [equation(name(key), source.scope.read(text)) for key, text in model.spec["coefficients"].items()]
    equations = statements.equations if law is None else law
    return Shown(equations, definitions, statements.conditions, statements.events, statements.stops)


def in_sympy(model: Description) -> list[Any]:
    """The equations, then the conditions. Definitions are written out, and an input is an undefined function."""
    from gos.syntax.sympy_bridge import to_sympy  # SymPy takes long to import

    source, statements = model.source, model.source.statements
    functions = {unknown: source.scope.arguments_of(unknown) for unknown in model.symbols.unknowns}
    functions |= {key: [source.scope.time or ""] for key in model.inputs}
    by_name = {source.definitions[key]: name(key) for key in model.inputs}
    named = (fold(each, Expr.with_args, by_name) for each in (*statements.equations, *statements.conditions))
    return [to_sympy(each, functions, {}) for each in named]
