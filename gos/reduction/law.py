"""The reduced equations as a paper prints them: solved for their derivatives, with the fast unknowns put in."""

from collections.abc import Collection

from gos.dynamics.balances import balances_in
from gos.model.description import Description
from gos.reduction.shortening import shortest
from gos.reduction.trajectory import Trajectory
from gos.syntax import algebra
from gos.syntax.tree import Expr, Kind, equation, fold

_LONGEST = 100  # characters


def law_of(model: Description, fast: Collection[str], trajectory: Trajectory) -> list[Expr]:
    """A formula stays under its name where putting it in would make a long line."""
    statements, text = model.source.statements, model.symbols.text
    equations = dict(enumerate(statements.equations))
    for balance in balances_in(equations, (), model.symbols).values():
        written = equations[balance.position]
        is_solved = written.args[0] == balance.derivative
        rate = written.args[1] if is_solved else algebra.cancel(balance.rate)
        forms = [shortest(_written_out(rate, names), trajectory, rewrite=True) for names in (fast, model.outputs)]
        best = min(forms, key=lambda form: len(text(form)))
        if len(text(best)) >= len(text(rate)) and _written_out(rate, fast) == rate:
            best = rate
        if len(text(best)) > _LONGEST:
            best = shortest(rate, trajectory)
        equations[balance.position] = equation(balance.derivative, algebra.with_divisors_together(best))
    return list(equations.values())


def _written_out(expr: Expr, names: Collection[str]) -> Expr:
    """With these definitions in place, and those that read them."""

    def combine(node: Expr, args: list[Expr]) -> Expr:
        is_wanted = node.kind is Kind.DEFINED and (node.value in names or args[0] != node.args[0])
        return args[0] if is_wanted else algebra.rebuild_if_changed(node, args)

    return fold(expr, combine)
