"""Decides when a run changes over from the kernel's interpreter to native code. The results are the same either way."""

import os
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from importlib.util import find_spec

from gos._kernels.codes import Part
from gos.engine.compiler.program import Program
from gos.engine.native.build import Build, EntryPoint
from gos.errors import GosError, shorten, warn

MODES = ("auto", "on", "off")

# Sizes are in operations of one step.
_SECONDS_TO_LOAD, _SECONDS_PER_OPERATION = 0.08, 1.5e-4
_SHORT, _MEDIUM, _LONGEST = 500, 1400, 20_000  # longer code than that takes many seconds to compile, and gains little
_GAIN, _GAIN_OF_LONG_CODE = 0.2, 0.08  # the least share of a stepper's time that native code saves
_LARGEST_LOSS = 0.1  # the share of its time so far that a program may stake on compiling

_failure: str | None = None


def mode() -> str:
    chosen = os.environ.get("GOS_NATIVE", "").strip().lower() or "auto"
    if chosen not in MODES:
        raise GosError(f"GOS_NATIVE is '{shorten(chosen, 40)}', but it must be auto, on or off")
    return chosen


def obstacle() -> str | None:
    """Why there is no native code in this process, as far as is known without trying."""
    return _failure or (None if _is_installed() else "llvmlite is not installed; the extra [native] has it")


@lru_cache(maxsize=1)
def _is_installed() -> bool:
    return find_spec("llvmlite") is not None


def _give_up(reason: str) -> None:
    global _failure
    _failure = reason
    if mode() == "on":
        warn(f"GOS_NATIVE is on, but {reason}. The run goes on in the interpreter, with the same results")


def trial() -> str | None:
    """Like `obstacle`, but it loads llvmlite to see."""
    if not obstacle():
        from gos.engine.native import machine

        try:
            machine.llvm()
        except Exception as error:
            return _reason(error)
    return obstacle()


def _reason(error: Exception) -> str:
    return f"llvmlite failed with {type(error).__name__}: {shorten(' '.join(str(error).split()), 200)}"


class Ledger:
    """The native code of one stepper of one program, and how long the interpreter has worked in its place."""

    def __init__(self, program: Program, variant: str, lanes: int, is_implicit: bool, is_sampled: bool) -> None:
        self.operations = program.implicit_work if is_implicit else program.explicit_work
        # A short step is one chain of operations, so two must overlap. Two long ones would overflow the code's cache.
        vectors = 2 if self.operations <= _SHORT else 1
        self._program, self._build = program, Build(variant, lanes, vectors, is_implicit, is_sampled)
        self._cost = _SECONDS_TO_LOAD + _SECONDS_PER_OPERATION * self.operations * vectors
        self.entry: EntryPoint | None = None
        self.seconds = 0.0
        self._memory: object = None
        self._lock = threading.Lock()

    def would_pay(self, seconds_ahead: float) -> bool:
        """A run that is known to be long pays at once. Many short ones earn the right to compile together.

        Samples make lanes wait, so those programs gain too little to count on.
        """
        gain = _GAIN if self.operations <= _MEDIUM else _GAIN_OF_LONG_CODE
        is_foreseen = gain * seconds_ahead > self._cost and self.seconds > self._cost / 4
        return not self._build.is_sampled and (is_foreseen or _LARGEST_LOSS * self.seconds > self._cost)

    def compile(self, agrees: Callable[[EntryPoint], bool], may_wait: bool) -> None:
        """While one thread compiles, the others go on in the interpreter."""
        if self.operations > _LONGEST or not self._lock.acquire(blocking=may_wait):
            return
        try:
            if self.entry is None and not obstacle():
                self._compile(agrees)
        finally:
            self._lock.release()

    def _compile(self, agrees: Callable[[EntryPoint], bool]) -> None:
        from gos.engine.native import loop, machine

        try:
            entry, self._memory = machine.compiled(loop.module_of(self._program, self._build), self._build.variant)
        except Exception as error:  # llvmlite may fail in many ways, and none of them need end the run
            _give_up(_reason(error))
            return
        if agrees(entry):
            self.entry = entry
        else:
            _give_up("native code gave other results than the interpreter when it was checked")


class _ByContent:
    """A worker gets a new copy of the program with each task."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def __hash__(self) -> int:
        return hash(self.program.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByContent) and self.program.digest == other.program.digest


@lru_cache(maxsize=32)
def _ledgers(key: _ByContent, variant: str, lanes: int, is_sampled: bool) -> list[Ledger]:
    program = key.program
    kinds = [False] * (program.tableau >= 0) + [True] * (program.count(Part.IMPLICIT_STATES) > 0)
    return [Ledger(program, variant, lanes, is_implicit, is_sampled) for is_implicit in kinds]


class Changeover:
    """Attends one call of the kernel on `count` points.

    `poll` may raise, and may tell how many points each thread has left, with these. `agrees` checks a stepper's code.
    """

    def __init__(
        self, program: Program, variant: str, lanes: int, is_sampled: bool, count: int,
        poll: Callable[[], object], agrees: Callable[[int, EntryPoint], bool],
    ) -> None:  # fmt: skip
        self._mode, self._count, self._poll, self._agrees = mode(), count, poll, agrees
        is_wanted = self._mode != "off" and lanes > 1
        if is_wanted and self._mode == "on" and (reason := obstacle()):
            _give_up(reason)
        self._ledgers = _ledgers(_ByContent(program), variant, lanes, is_sampled) if is_wanted else []
        self._seconds, self._clock = [0.0] * len(self._ledgers), time.perf_counter()

    def __call__(self, begun: int, rounds: list[int]) -> list[EntryPoint | None]:
        self.note(rounds)
        left = self._poll()
        ahead = ((left if isinstance(left, int) else self._count) - begun) / begun if begun else 0.0
        for turn, ledger in enumerate(self._ledgers):
            if ledger.entry is None and (self._mode == "on" or ledger.would_pay(ahead * self._seconds[turn])):
                ledger.compile(partial(self._agrees, turn), self._mode == "on")
        self._clock = time.perf_counter()
        return [ledger.entry for ledger in self._ledgers]

    def note(self, rounds: list[int]) -> None:
        """Share the time since the last call among the steppers that were interpreted in it."""
        elapsed = time.perf_counter() - self._clock
        works = [count * ledger.operations for count, ledger in zip(rounds, self._ledgers, strict=False)]
        whole = sum(works)
        for turn, ledger in enumerate(self._ledgers if whole else ()):
            self._seconds[turn] += elapsed * works[turn] / whole
            ledger.seconds += elapsed * works[turn] / whole
