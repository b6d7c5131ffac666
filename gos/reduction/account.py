"""Says in words what a plan has done to a model."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gos.dynamics.balances import terms_of
from gos.dynamics.first_order import dynamics_of
from gos.errors import GosError, listing, shorten
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, label
from gos.reduction.elimination import Elimination
from gos.reduction.plan import Law, Plan
from gos.reduction.subject import Outline, Subject
from gos.syntax import algebra
from gos.syntax.limits import TO_INFINITY
from gos.syntax.tree import ELEMENTARY, ZERO, Expr, Kind, names_in, walk

_NOISE_IN_A_LAW = 1e-9  # the steppers keep a linear law up to rounding


class Account(NamedTuple):
    dropped: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    steady: tuple[str, ...] = ()
    conserved: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    is_a_change: bool = False  # leaving out what is zero is none
    gone_from_equations: frozenset[tuple[int, Expr]] = frozenset()  # each term with its equation's position


class Size(NamedTuple):
    """Of a model. Smaller is better, in this order."""

    differential: int
    parameters: int
    terms: int


def size_of(model: Description) -> Size:
    """Each equation, condition and sum has one term that the others are measured by, and that is not counted."""
    statements = model.source.statements
    relations = [e.args[0] if e.kind is Kind.AT else e for e in (*statements.equations, *statements.conditions)]
    terms = [[term for _, term in terms_of(relation)] for relation in relations]
    inner = set(walk(*(term for some in terms for term in some), *(model.source.definitions[k] for k in model.outputs)))
    count = sum(len(some) - 1 for some in terms) + len(model.outputs)
    count += sum(len(node.args) - 1 for node in inner if node.kind is Kind.SUM)
    return Size(len(dynamics_of(model).rates), len(model.symbols.parameters), count)


def model_lines(model: Description, conditions: bool = True) -> list[str]:
    """Its equations, its definitions, and its conditions, events and stops."""
    return [
        *model.spec["equations"],
        *(f"{key} = {body}" for key, body in model.spec["definitions"].items()),
        *(model.spec["conditions"] if conditions else []),
        *map(model.symbols.text, model.source.statements.events),
        *(f"stop when {stop}" for stop in model.spec["stop"]),
    ]


def account_of(subject: Subject, plan: Plan) -> Account:
    outline, elimination, board = subject.outline(plan), Elimination(subject, plan), subject.board
    text, kept = subject.model.symbols.text, outline.draft().units
    steady = [state for state in plan.steady if state.unknown in kept]
    held = [unknown for unknown in plan.held if unknown in kept]
    gone = [(path, board.plain(term)) for path, term in _gone(subject, plan, outline)]
    gone += [((EQUATIONS, (b := board.balances[state.unknown]).position), b.derivative) for state in steady]
    dropped, zero = dict[str, None](), dict[str, None]()
    were_zero = {term for _, term in gone if _was_zero(subject, term)}
    for path, term in sorted(gone, key=lambda found: found[0]):
        (zero if term in were_zero else dropped)[f"{shorten(text(term), 200)} in {label(path)}"] = None

    assumptions = [f"{state} is quasi-steady: it settles at once, and loses its initial condition." for state in steady]
    for reaction in elimination.reactions.values():
        state = "is at equilibrium" if len(terms_of(reaction)) > 1 else "runs to its end at once"
        assumptions.append(f"A fast reaction {state}: {text(reaction)}.")
    assumptions += [f"The slow unknown {key} stands for {text(total)}." for key, total in elimination.totals.items()]
    assumptions += [f"{unknown} keeps its initial value." for unknown in held]
    assumptions += [f"{unknown} changes so little that the rates use its initial value." for unknown in plan.in_excess]
    if infinite := [key for key, direction in plan.limits if direction == TO_INFINITY]:
        assumptions.append(
            f"{listing(infinite, 100)} {'count' if len(infinite) > 1 else 'counts'} as infinitely large."
        )
    limited = [key for key, _ in plan.limits if subject.numbers.get(key) != 0 or key in subject.varying]
    in_terms = names_in(*(term for _, term in gone))
    if unnamed := [key for key in limited if key not in infinite and key not in in_terms]:
        assumptions.append(f"{listing(unnamed, 100)} {'count' if len(unnamed) > 1 else 'counts'} as zero.")
    conserved = {text(outline.law_as_equation(law)): law for law in plan.laws if law.eliminated in kept}
    assumptions += [
        f"{equation} holds in the reduced model only, and not in the full one."
        for equation, law in conserved.items()
        if not _holds_in_full(subject, law)
    ]
    is_a_change = bool(
        plan._replace(dropped=frozenset(), limits=()) != Plan()
        or any(term not in were_zero for _, term in gone)
        or set(limited) - names_in(*were_zero)
    )
    in_equations = frozenset((position, term) for (section, position), term in gone if section == EQUATIONS)
    names = tuple(map(str, steady))
    return Account(tuple(dropped), tuple(zero), names, tuple(conserved), tuple(assumptions), is_a_change, in_equations)


def _holds_in_full(subject: Subject, law: Law) -> bool:
    trajectory = subject.trajectory
    terms = [trajectory.of([weight])[0] * trajectory.values[unknown] for unknown, weight in law.weights]
    noise = _NOISE_IN_A_LAW * max(np.abs(term).max() for term in terms)
    return not np.ptp(sum(terms)) > noise


def _gone(subject: Subject, plan: Plan, outline: Outline) -> Iterator[tuple[tuple[int, int], Expr]]:
    """The outermost terms that have gone from the statements of the unknowns that are still there."""
    board = subject.board
    held = {board.balances[unknown].position: board.balances[unknown] for unknown in plan.held}
    for section in (EQUATIONS, CONDITIONS):
        for position, statement in enumerate(board.statements[section]):
            relation = statement.args[0] if statement.kind is Kind.AT else statement
            for _, term in terms_of(relation):
                balance = held.get(position) if section == EQUATIONS else None
                if _vanishes(outline, term) or (balance and balance.derivative not in walk(term)):
                    yield (section, position), term
                else:
                    yield from (((section, position), inner) for inner in _gone_within(outline, term, set()))


def _vanishes(outline: Outline, term: Expr, total: Expr | None = None) -> bool:
    """In an equation, or against the other terms of a `total`."""
    with suppress(GosError):
        if (left := outline.switched(term)) == ZERO:
            return True
        whole = left if total is None else outline.switched(total)
        limits = [outline.limits[key] for key in names_in(whole) & outline.limits.keys()]
        return any(limit.order_of(left) < (0 if total is None else limit.order_of(whole)) for limit in limits)
    return False


def _gone_within(outline: Outline, expr: Expr, seen: set[Expr]) -> Iterator[Expr]:
    for arg in expr.args if expr not in seen else ():
        is_argument = expr.is_call(*ELEMENTARY) or (expr.kind is Kind.POWER and arg is expr.args[1])
        if (expr.kind is Kind.SUM and _vanishes(outline, arg, expr)) or (is_argument and _vanishes(outline, arg)):
            yield arg
        else:
            yield from _gone_within(outline, arg, seen)
    seen.add(expr)


def _was_zero(subject: Subject, term: Expr) -> bool:
    """By its parameters, or all along the trajectory. Samples may miss a pulse, and say nothing of other points."""
    if algebra.vanishes_with(term, {key for key, value in subject.numbers.items() if not value} - set(subject.varying)):
        return True
    if subject.varying or any(node.kind in (Kind.COMPARISON, Kind.DERIVATIVE, Kind.APPLIED) for node in walk(term)):
        return False
    return not subject.trajectory.of([term])[0].any()
