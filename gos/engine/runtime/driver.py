"""Runs a job tile by tile, on threads or on an executor, with progress and prompt interruption."""

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from gos import deadline
from gos.engine.runtime.progress import Progress
from gos.engine.runtime.work import Outcome, Poll, Work
from gos.errors import GosError, whole_number

_MOST_THREADS = 1024


def default_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Where tiles run, and how many may be under way at once."""

    threads: int
    executor: Executor | None = None
    progress: bool | None = None
    window: Callable[[], int] | None = None
    poll: Callable[[], object] = deadline.check  # called many times a second, and may raise to end the run
    explain: Callable[[BaseException], None] = lambda _: None  # may raise a better error than that of a failed tile
    advice: str = ""  # what to say if the run will be long

    def progress_of(self, total: int, done: int = 0) -> Progress:
        return Progress(total, self.progress, done, self.poll, self.advice)

    @classmethod
    def of(cls, threads: int | None, executor: Any = None, progress: bool | None = None) -> "Workers":
        count = default_threads() if threads is None else whole_number(threads, "threads", 1, _MOST_THREADS)
        if executor is None:
            return cls(count, None, progress)
        client = getattr(executor, "_client", executor)  # the result of client.get_executor() needs the same checks
        if hasattr(client, "get_executor"):
            from gos.engine.runtime.cluster import Cluster  # reads all of gos's source

            cluster = Cluster(client, None if client is executor else executor)
            return cls(count, cluster, progress, cluster.window, explain=cluster.explain)
        if not hasattr(executor, "submit"):
            raise GosError(
                f"executor must be a Dask Client or a concurrent.futures.Executor, not {type(executor).__name__}"
            )
        return cls(count, executor, progress, lambda: 2 * getattr(executor, "_max_workers", count))


class Task(NamedTuple):
    points: int
    run: Callable[[Poll], Any]  # for an executor, it must be possible to pickle it
    deliver: Callable[[Any], object]  # takes what `run` returns, in this process but in any thread


def tile_size(job: Work, count: int, workers: Workers) -> int:
    """Enough tiles to balance the load, each with enough work to hide its overhead and to keep the lanes full."""
    fewest = min(max(2**23 // job.size, 256), max(-(-count // workers.threads), 32))
    share = count if workers.threads == 1 and not workers.executor else count // (16 * workers.threads)
    return min(max(share, fewest), 2**18 if workers.executor else 2**15, max(2**27 // job.size, fewest))


def compute(job: Work, outcome: Outcome, workers: Workers) -> int:
    """Fill `outcome` with all of the job's points, on threads. Returns how many needed pivoting."""
    count = len(outcome.status)
    if count <= (size := tile_size(job, count, workers)):
        with workers.progress_of(count) as progress:
            pivoted = job.fill(0, outcome, lambda: progress.advance(0))
            progress.advance(count)
        return pivoted
    counts: list[int] = []
    parts = ((start, outcome.part(slice(start, start + size))) for start in range(0, count, size))
    tasks = (Task(len(part.status), partial(job.fill, at, part), counts.append) for at, part in parts)
    run_tasks(tasks, count, workers)
    return sum(counts)


def run_tasks(tasks: Iterable[Task], total: int, workers: Workers, done: int = 0) -> None:
    """Of the `total` points, some may be `done` already."""
    cancelled = threading.Event()

    def poll() -> int:
        if cancelled.is_set():
            raise CancelledError
        return progress.left // workers.threads

    with workers.progress_of(total, done) as progress:
        if done == total:
            return
        if workers.executor and workers.window:
            executor, window = workers.executor, workers.window

            def submit(task: Task) -> Future[Any]:
                return executor.submit(_run_there, task.run, progress.left // max(window(), 1))

            for task, result in _completed(submit, tasks, window, progress.advance, workers.explain):
                task.deliver(result)
            return
        # A new pool for each call leaves no threads behind for a fork to lose.
        with ThreadPoolExecutor(workers.threads, "gos") as pool:
            try:
                for _ in _completed(
                    lambda task: pool.submit(lambda: task.deliver(task.run(poll))),
                    tasks,
                    lambda: 4 * workers.threads,
                    progress.advance,
                ):
                    pass
            finally:
                cancelled.set()


def _run_there(run: Callable[[Poll], Any], left: int) -> Any:
    return run(lambda: left)


def _completed(
    submit: Callable[[Task], Future[Any]],
    tasks: Iterable[Task],
    window: Callable[[], int],
    tick: Callable[[int], None],
    explain: Callable[[BaseException], None] = lambda _: None,
) -> Iterator[tuple[Task, Any]]:
    """Each task's result as it comes, with a bounded number under way."""
    waiting = iter(tasks)
    running: dict[Future[Any], Task] = {}
    try:
        while True:
            for task in itertools.islice(waiting, max(max(window(), 2) - len(running), 0)):
                running[submit(task)] = task
            if not running:
                return
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if failure := CancelledError() if future.cancelled() else future.exception():
                    explain(failure)
                yield task, future.result()
                tick(task.points)
            tick(0)
    except Exception as error:
        if isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith("distributed"):
            raise GosError(f"the executor failed with {type(error).__name__}: {error}") from error
        raise
    finally:
        for future in running:
            future.cancel()
