"""Carries a plan out, by giving each kind of move its turn."""

from collections.abc import Iterable, Sequence

from gos.reduction.account import Account
from gos.reduction.draft import Draft
from gos.reduction.fast_system import Worksheet
from gos.reduction.move import Move, Plan, Turn
from gos.reduction.multipliers import Multiplier, Setting
from gos.reduction.subject import Subject
from gos.syntax.tree import Expr, number
from gos.syntax.values import rational

_MOST_RECENT_DRAFTS = 6


def setting_of(moves: Iterable[Move]) -> Setting:
    return {multiplier: value for move in moves for multiplier, value in move.setting.items()}


def outline_of(subject: Subject, plan: Plan) -> Draft:
    """The draft before anything is made infinitely fast. It is shared, so copy it before changing it."""
    return _through(Turn.LAWS, subject, plan)


def carried_out(subject: Subject, plan: Plan) -> Worksheet:
    """Raises a GosError if the fast part does not attract, or cannot be solved."""
    outline = outline_of(subject, plan)
    work = Worksheet(subject, outline.copy(), outline)
    if fast := [move for move in plan if Turn.LAWS < move.turn < Turn.CLOSED_FORMS]:
        _take_turns(work, fast)
        work.fast.solve()
        _take_turns(work, [move for move in plan if move.turn is Turn.CLOSED_FORMS])
    return _pruned(work)


def imitated(subject: Subject, plan: Plan, candidates: Sequence[Move]) -> Draft:
    """A draft for trials. The candidates' multipliers stay open, and what is infinitely fast is only much faster."""
    work = _start(subject, _fixed(plan) | {multiplier: multiplier for multiplier in setting_of(candidates)})
    fast = [move for move in plan if move.turn > Turn.LAWS]
    _take_turns(work, [move for move in plan if move not in fast], [*fast, *candidates])
    return _pruned(work).draft


def layer_of(work: Worksheet, plan: Plan) -> float:
    """How long the initial layer lasts, in SI."""
    others = (move.settling_time(work.subject, plan) for move in plan if move.turn <= Turn.LAWS)
    return max([work.fast.settling_time, *others])


def account_of(subject: Subject, plan: Plan) -> Account:
    account = Account(carried_out(subject, plan), plan)
    for kind in reversed(_kinds_in(plan)):
        kind.describe(kind.among(plan), account)
    account.add_premises_of_terms()
    account.is_a_change = bool(account.dropped) or any(move.is_a_change(account) for move in plan)
    return account


def _through(turn: Turn, subject: Subject, plan: Plan) -> Draft:
    """Plans that differ only in later turns share this work."""
    moves, recent = tuple(move for move in plan if move.turn <= turn), subject.recent_drafts
    if (draft := recent.pop((turn, moves), None)) is None:
        if turn is Turn.LAWS:
            rewritten = _through(Turn.SUBSTITUTIONS, subject, moves)
            work = Worksheet(subject, rewritten.copy(), rewritten)
            _take_turns(work, [move for move in moves if move.turn > Turn.SUBSTITUTIONS])
            _pruned(work)
        else:
            _take_turns(work := _start(subject, _fixed(moves)), moves)
        draft = work.draft
    recent[turn, moves] = draft
    if len(recent) > _MOST_RECENT_DRAFTS:
        del recent[next(iter(recent))]
    return draft


def _fixed(moves: Iterable[Move]) -> dict[Multiplier, Expr]:
    return {multiplier: number(rational(value)) for multiplier, value in setting_of(moves).items()}


def _start(subject: Subject, multipliers: dict[Multiplier, Expr]) -> Worksheet:
    draft = Draft(subject.breakdown, multipliers)
    return Worksheet(subject, draft, draft)


def _take_turns(work: Worksheet, moves: Sequence[Move], candidates: Sequence[Move] = ()) -> None:
    for kind in _kinds_in([*moves, *candidates]):
        if made := kind.among(tuple(moves)):
            kind.apply(made, work)
        if open_moves := kind.among(tuple(candidates)):
            kind.imitate(open_moves, work)


def _kinds_in(moves: Sequence[Move]) -> list[type[Move]]:
    return sorted(dict.fromkeys(map(type, moves)), key=lambda kind: kind.turn)


def _pruned(work: Worksheet) -> Worksheet:
    work.draft.keep_what_affects(work.subject.needed_unknowns)
    return work
