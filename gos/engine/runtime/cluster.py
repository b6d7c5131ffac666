"""A Dask cluster as an executor that takes results only from workers with this very build of gos.

Whatever is sent to the cluster is a function of the standard library with text or bytes, because a worker that cannot
unpickle a task drops it without a word.
"""

import logging
import pickle
import pkgutil
import time
from collections.abc import Callable, Collection
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from typing import Any

import gos.engine.runtime.tolerance  # noqa: F401  # so that a worker that can name its build can also load the kernel
from gos.engine.runtime.build import BUILD
from gos.errors import GosError, listing, shorten

_PROBE = f"{__name__}:BUILD"
_PROBE_SECONDS = 30
_REMINDER_SECONDS = 15
_RETRIES = 3
_INSTALL = 'run pip install ".[cluster]" in a copy of the source that this gos came from'


class Cluster(Executor):
    """The workers are asked for their build as they appear. Each task checks too, since it may get there first."""

    def __init__(self, client: Any, pool: Executor | None = None) -> None:
        if client.status != "running":
            raise GosError(f"the Dask client is {client.status}")
        self._client, self._address = client, client.scheduler.address
        self._pool = pool or client.get_executor(pure=False, retries=_RETRIES)
        self._asked: set[str] = set()
        self._empty_since: float | None = None
        self._next_reminder = 0.0
        self._check_scheduler()
        self._check_workers(self._threads())

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        call = _CheckedCall(pickle.dumps((function, arguments, keywords)))
        return self._pool.submit(pickle.loads, pickle.dumps(call))

    def window(self) -> int:
        """How many tasks to keep under way. It is asked many times a second, so it also keeps watch."""
        threads = self._threads()
        self._check_workers(threads)
        if threads:
            self._empty_since = None
        else:
            self._remind()
        return 2 * sum(threads.values())

    def explain(self, error: BaseException) -> None:
        """Raise a better error for a failed task, if a worker's gos is the cause."""
        self._asked.clear()
        self._check_workers(self._threads())
        if isinstance(error, ImportError):
            raise _refusal(f"a Dask worker that has since left {_fault(error)}")

    def _threads(self) -> dict[str, int]:
        """The number of threads of each worker, by its address."""
        with suppress(OSError, CancelledError):
            if self._client.status == "running":
                return self._client.nthreads()
        raise GosError(f"the connection to the Dask scheduler at {self._address} was lost")

    def _check_scheduler(self) -> None:
        try:
            answer = self._client.run_on_scheduler(pkgutil.resolve_name, _PROBE)
        except OSError as error:
            raise GosError(f"cannot reach the Dask scheduler at {self._address}: {error}") from None
        except Exception as error:  # a broken installation can raise anything
            answer = error
        if answer != BUILD:
            # The workers often share the scheduler's environment, so one message names them all.
            faults = self._faults(self._threads())
            raise _refusal("; ".join([f"the Dask scheduler at {self._address} {_fault(answer)}", *faults]))

    def _check_workers(self, present: Collection[str]) -> None:
        new, self._asked = set(present) - self._asked, set(present)
        if faults := self._faults(new):
            raise _refusal("; ".join(faults))

    def _faults(self, workers: Collection[str]) -> list[str]:
        """A worker that does not answer is passed over: it is probably leaving, and its tasks check it anyway."""
        if not workers:
            return []
        try:
            answers = self._client.run(
                pkgutil.resolve_name, _PROBE, workers=list(workers), on_error="return", callback_timeout=_PROBE_SECONDS
            )
        except OSError:
            return []
        by_fault: dict[str, list[str]] = {}
        for address, answer in sorted(answers.items()):
            if answer != BUILD and not isinstance(answer, OSError):
                by_fault.setdefault(_fault(answer), []).append(address)
        return [
            f"{'the Dask worker' if len(group) == 1 else 'each of the Dask workers'} at {listing(group, 5)} {fault}"
            for fault, group in by_fault.items()
        ]

    def _remind(self) -> None:
        """Say that the run is waiting. It is no GosWarning, which may be an error, since clusters start empty."""
        now = time.monotonic()
        if self._empty_since is None:
            self._empty_since = self._next_reminder = now
        if now >= self._next_reminder:
            self._next_reminder = now + _REMINDER_SECONDS
            logging.getLogger("gos").warning(
                f"The Dask scheduler has no workers, and gos has waited {now - self._empty_since:.0f} s for one. "
                f"Start one with 'dask worker {self._address}' in an environment that has gos {BUILD}."
            )


class _CheckedCall:
    """Unpickling this makes the call, inside a task, where a failure to import gos is reported like any other."""

    def __init__(self, call: bytes) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return _call_if_same, (BUILD, self._call)


def _call_if_same(build: str, call: bytes) -> Any:
    """Runs on a worker. Other builds call it by this name, with these arguments."""
    if build != BUILD:
        raise GosError(f"a Dask worker has gos {BUILD}; install gos {build} there, and start it again")
    function, arguments, keywords = pickle.loads(call)
    return function(*arguments, **keywords)


def _fault(answer: object) -> str:
    if isinstance(answer, str):
        return f"has gos {answer}"
    # An older gos lacks this module.
    if isinstance(answer, AttributeError) or str(answer).startswith("No module named 'gos."):
        return "has another version of gos"
    return f"cannot import gos ({shorten(str(answer), 200)})"


def _refusal(faults: str) -> GosError:
    return GosError(
        f"{faults}. The scheduler and every worker need the gos that runs here, {BUILD}. In the Python environment "
        f"of each one named, {_INSTALL}, and then start it again"
    )
