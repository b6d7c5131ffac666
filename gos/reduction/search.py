"""Makes move after move, for as long as the measured error allows."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from gos import deadline
from gos.arrays import Floats
from gos.dynamics.first_order import dynamics_of
from gos.dynamics.system import State
from gos.errors import GosError
from gos.model.description import Description
from gos.reduction.fast_system import Worksheet
from gos.reduction.goal import LAYER
from gos.reduction.move import Aim, Move, Plan
from gos.reduction.moves import KINDS
from gos.reduction.plans import carried_out, imitated, layer_of, setting_of
from gos.reduction.subject import Subject
from gos.reduction.trials import Errors, Trials, no_errors, open_multipliers
from gos.reduction.writing import with_conditions, with_floors, with_guesses, written
from gos.studies.comparison import Comparison

_LOG = logging.getLogger(__name__)

# Shares of the tolerance.
_NEGLIGIBLE = 1e-6
_CHEAP = 0.01  # what drops may use before any unknown has gone; they make formulas simpler
_IN_TRIALS = 0.9  # the rest is for what a trial's imitation and its looser integration miss

# A slow unknown may move quickly at first, and the fast ones then take longer to catch up.
_LAYER_MULTIPLES = (1, 2, 3)

_LANES = 8
_TRIALS_AT_ONCE = 256  # each needs a value of every multiplier
_SEARCH_SHARE_OF_TIME = 0.8
_SECONDS_AFTER_CTRL_C = 3.0


class CutShort(Enum):
    """Why a search ended early."""

    TIME_LIMIT = "it reached its time limit"
    INTERRUPTED = "it was interrupted"


class Omissions(NamedTuple):
    """What a search has left undone."""

    cut_short: CutShort | None
    untried: dict[str, int]  # how many moves could not be tried, by the reason


class Verified(NamedTuple):
    plan: Plan
    model: Description
    errors: Errors
    layer: float = 0.0  # how long its initial layer lasts, in SI


class Search:
    """`best` is always a model whose error has been measured. `show` is told how the search is going."""

    def __init__(
        self, subject: Subject, trials: Trials, show: Callable[[str], object] = lambda text: None, plan: Plan = ()
    ) -> None:
        self._subject, self._trials, self._show = subject, trials, show
        self.best = Verified(plan, subject.model, no_errors(trials.goal))
        self._cut_short: CutShort | None = None
        self._untried: dict[str, set[Move]] = {}  # the moves that no trial could imitate, by the reason
        self._unverified: list[Move] = []  # they have passed their trials
        self._refuted: set[Move] = set()
        self._layers: dict[Move, float] = {}
        self._limit, self._tried = math.inf, 0
        trials.workers = replace(trials.workers, poll=self._poll)

    def run(self, limit: float = math.inf) -> Verified:
        """`limit` is a time on the monotonic clock. The last part of the time goes to verifying what has been found."""
        self._limit = limit
        try:
            with deadline.until(deadline.after_share(_SEARCH_SHARE_OF_TIME, limit)):
                self._search()
        except deadline.OutOfTimeError:
            self._finish_early(CutShort.TIME_LIMIT, limit)
        except KeyboardInterrupt:
            self._finish_early(CutShort.INTERRUPTED, time.monotonic() + _SECONDS_AFTER_CTRL_C)
        return self.best

    @property
    def omissions(self) -> Omissions:
        return Omissions(self._cut_short, {reason: len(moves) for reason, moves in self._untried.items()})

    def _finish_early(self, reason: CutShort, limit: float) -> None:
        self._cut_short, self._limit = reason, limit
        with suppress(deadline.OutOfTimeError, KeyboardInterrupt):
            self._verify_pending()

    def _poll(self) -> None:
        deadline.check()
        counts = (len(dynamics_of(model).rates) for model in (self.best.model, self._subject.model))
        self._show("reducing: {} of {} differential equations left, after {:,} trials".format(*counts, self._tried))

    def _search(self) -> None:
        self._make_exact(Aim.CLEANING)
        self._make_exact(Aim.EXACT)
        self._make(Aim.FEWER_TERMS, _CHEAP)
        self._remove_unknowns()
        while self._make(Aim.FEWER_TERMS, _IN_TRIALS) and self._remove_unknowns():
            pass
        if not self.best.plan:  # unknowns that nothing observed depends on may still go
            self._verify([])
        self._make_exact(Aim.POLISHING)

    def one_more_stage(self, aim: Aim, limit: float) -> list[Move]:
        """The moves that can be made after the plan that it was given, which is taken as verified."""
        before, self._limit = self.best.plan, limit
        if self._trials.goal.after == LAYER:
            self.best = self.best._replace(layer=layer_of(carried_out(self._subject, before), before))
        self._make(aim, _IN_TRIALS)
        return [move for move in self.best.plan if move not in before]

    def errors_by_state(self, aim: Aim) -> Floats:
        """Of each move that could be made next, as [move, observed state]."""
        if not (moves := self._proposals(aim)[:_TRIALS_AT_ONCE]):
            return np.zeros((0, len(self._trials.goal.observed)))
        imitation = self._trials.imitation(self._subject, imitated(self._subject, self.best.plan, moves))
        layers = np.array([max(self.best.layer, self._layer_of(move)) for move in moves])
        return self._trials.errors_by_state(imitation, {}, [move.setting for move in moves], math.inf, layers)

    def _remove_unknowns(self) -> bool:
        self._make_exact(Aim.EXACT)
        return self._make(Aim.FEWER_UNKNOWNS, _IN_TRIALS)

    def _proposals(self, aim: Aim) -> list[Move]:
        self._poll()
        found = (move for kind in KINDS if kind.aim is aim for move in kind.proposals(self._subject, self.best.plan))
        return [move for move in found if move not in self._refuted]

    def _make_exact(self, aim: Aim) -> None:
        self._unverified = self._proposals(aim)
        self._verify_pending()

    def _make(self, aim: Aim, share: float) -> bool:
        """Make as many moves as this share of the tolerance allows. Returns whether it made any."""
        before, allowed = self.best.plan, share * self._trials.goal.tolerance
        if moves := self._proposals(aim):
            try:
                imitation = self._trials.imitation(self._subject, imitated(self._subject, before, moves))
                effective = open_multipliers(imitation)
                self._gather(imitation, [move for move in moves if not effective.isdisjoint(move.setting)], allowed)
            except GosError as error:
                self._untried.setdefault(str(error), set()).update(moves)
            self._verify_pending()
        return self.best.plan != before

    def _gather(self, imitation: Comparison, moves: list[Move], allowed: float) -> None:
        """Each round tries the moves one by one, and then ever more of those that pass, the cheapest first."""
        order = {move: position for position, move in enumerate(moves)}
        floor = _NEGLIGIBLE * self._trials.goal.tolerance
        while moves:
            alone = self._errors(imitation, [[move] for move in moves], allowed)
            # Errors count in steps of half a decade, so that the order does not hang on their last digits.
            costs = {m: round(2 * math.log10(max(e, floor))) for m, e in zip(moves, alone, strict=True) if e <= allowed}
            for move in moves:
                if move not in costs:
                    _LOG.debug("left %s for now: its trial fails, or exceeds an error of %.2g", move, allowed)
            moves = self._compatible(sorted(costs, key=lambda move: (costs[move], order[move])))
            if not moves:
                return
            count = self._most_that_pass(imitation, moves, allowed)
            self._unverified += moves[:count]
            taken = setting_of(self._unverified)
            moves = [move for move in costs if taken.keys().isdisjoint(move.setting) and move not in self._refuted]

    def _compatible(self, moves: list[Move]) -> list[Move]:
        """The moves that can follow the pending ones, and each other."""
        chosen: list[Move] = []
        plan, taken = _after(self.best.plan, self._unverified), set(setting_of(self._unverified))
        for move in moves:
            self._poll()
            if taken.isdisjoint(move.setting) and move.fits(self._subject, longer := move.after(plan)):
                chosen.append(move)
                plan = longer
                taken.update(move.setting)
        return chosen

    def _most_that_pass(self, imitation: Comparison, moves: list[Move], allowed: float) -> int:
        """The first is known to pass."""
        passing, failing = 1, len(moves) + 1
        while failing - passing > 1:
            counts = np.unique(np.linspace(passing + 1, failing - 1, _LANES).round().astype(int))
            good = self._errors(imitation, [moves[:count] for count in counts], allowed) <= allowed
            passing = counts[good].max(initial=passing)
            failing = counts[counts > passing].min(initial=failing)
        return int(passing)

    def _errors(self, imitation: Comparison, additions: list[list[Move]], allowed: float) -> Floats:
        """What fails after a short layer is tried after a long one."""
        self._tried += len(additions)
        common, settings = setting_of(self._unverified), list(map(setting_of, additions))
        shortest = np.array([max(map(self._layer_of, [*self._unverified, *some])) for some in additions])
        errors, is_open = np.full(len(additions), np.nan), np.ones(len(additions), bool)
        for multiple in (_LAYER_MULTIPLES[0], _LAYER_MULTIPLES[-1]):
            layers, rows = np.maximum(multiple * shortest, self.best.layer), np.flatnonzero(is_open)
            for some in (rows[first : first + _TRIALS_AT_ONCE] for first in range(0, len(rows), _TRIALS_AT_ONCE)):
                errors[some] = self._trials.errors(
                    imitation, common, [settings[i] for i in some], allowed, layers[some]
                )
            is_open = ~(errors <= allowed) & (shortest > 0) & (shortest < self._trials.capped(math.inf))
        return errors

    def _layer_of(self, move: Move) -> float:
        if self._trials.goal.after == LAYER and move not in self._layers:
            self._layers[move] = move.settling_time(self._subject, self.best.plan)
        return self._layers.get(move, 0.0)

    def _verify_pending(self) -> None:
        """Where moves fail together, each half gets its own chance, and a single move that fails is not tried again."""
        batches = [self._unverified] if self._unverified else []
        while batches:
            batch = batches.pop()
            if self._verify(batch):
                self._unverified = [move for move in self._unverified if move not in batch]
            elif len(batch) == 1:
                self._refuted.update(batch)
            else:
                batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        self._unverified = []

    def _verify(self, moves: list[Move]) -> bool:
        """Whether the model that these further moves leave is within the tolerance. If so, it becomes the best."""
        try:
            with deadline.until(self._limit):
                found = self._measured(_after(self.best.plan, moves))
        except GosError as error:
            _LOG.debug("refused %s: %s", moves, error)
            return False
        if not found.errors.are_within(self._trials.goal):
            _LOG.debug("refused %s: the error is %.2g", moves, found.errors.largest(self._trials.goal.measure))
            return False
        self.best = found
        return True

    def _measured(self, plan: Plan) -> Verified:
        """The first of a plan's files and layers that is within the tolerance, or else the last."""
        self._poll()
        goal, work = self._trials.goal, carried_out(self._subject, plan)
        shortest = layer_of(work, plan) if goal.after == LAYER else 0.0
        layers = dict.fromkeys(self._trials.capped(multiple * shortest) for multiple in _LAYER_MULTIPLES)
        for model, layer in ((model, layer) for model in self._files_for(work) for layer in layers):
            errors = self._trials.errors_of(model, layer)
            if errors.are_within(goal) and (kept := self._not_negative(model, plan)) is not model:
                model, errors = kept, self._trials.errors_of(kept, layer)
            if errors.are_within(goal):
                break
        return Verified(plan, model, errors, layer)

    def _not_negative(self, model: Description, plan: Plan) -> Description:
        """A formula that would be negative is cut off at zero. Raises if that does not help."""
        bounded = self._subject.never_negative
        if not bounded or not setting_of(plan) or not (negative := self._trials.negative_in(model, bounded)):
            return model
        cut_off = with_floors(model, [state.unknown for state in negative])
        if cut_off == model or self._trials.negative_in(cut_off, bounded):
            raise GosError("a quantity that cannot be negative becomes so")
        return cut_off

    def _files_for(self, work: Worksheet) -> Iterator[Description]:
        """A fast unknown that keeps an algebraic equation gets a first guess if others could lead to another root."""
        model = written(work.draft, self._subject)
        lost = {key: condition for key, condition in work.fast.unsolved.items() if key in model.symbols.unknowns}
        if not lost:
            yield model
            return
        roots = self._trials.roots_at_start(with_conditions(model, self._subject, lost.values()))
        guessed = with_guesses(model, {key: roots[State(key)][-1] for key in lost})
        # One guess may not suit all the points of a wide range, so the other file gets its chance too.
        yield from (guessed, model) if self._trials.has_other_roots(guessed, list(lost)) else (model, guessed)


def _after(plan: Plan, moves: Sequence[Move]) -> Plan:
    for move in moves:
        plan = move.after(plan)
    return plan
