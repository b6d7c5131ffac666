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
from typing import Any

from gos import deadline
from gos.engine.runtime.job import Job, Outcome
from gos.engine.runtime.progress import Progress
from gos.engine.runtime.tiles import Tile
from gos.engine.runtime.tolerance import run_accurately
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


def compute(
    job: Job,
    outcome: Outcome,
    workers: Workers,
) -> int:
    """Fill `outcome` with all of the job's points. Returns how many needed pivoting."""
    count = len(outcome.status)
    # Enough tiles to balance the load, each with enough work to hide its overhead and to keep the lanes full.
    fewest = min(max(2**23 // job.program.size, 256), max(-(-count // workers.threads), 32))
    share = count if workers.threads == 1 and not workers.executor else count // (16 * workers.threads)
    tile_size = min(max(share, fewest), 2**18 if workers.executor else 2**15, max(2**27 // job.program.size, fewest))
    if count <= tile_size and not workers.executor:
        with Progress(count, workers.progress, poll=workers.poll) as progress:
            pivoted = run_accurately(job, 0, outcome, lambda: progress.advance(0))
            progress.advance(count)
        return pivoted
    tiles = [(start, min(start + tile_size, count)) for start in range(0, count, tile_size)]

    def deliver(tile: Tile, part: Outcome) -> None:
        whole = outcome.part(slice(*tile))
        whole.error[:], whole.end[:], whole.status[:] = part[:3]

    return run_tiles(job, tiles, count, workers, deliver if workers.executor else None, outcome)


def run_tiles(
    job: Job,
    tiles: list[Tile],
    total: int,
    workers: Workers,
    deliver: Callable[[Tile, Outcome], None] | None,
    outcome: Outcome | None = None,
) -> int:
    """Compute tiles into `outcome`, or hand each to `deliver`, which may be called from several threads.

    Returns how many points needed pivoting.
    """
    left, pivoted = sum(stop - start for start, stop in tiles), 0
    cancelled = threading.Event()

    def poll() -> None:
        if cancelled.is_set():
            raise CancelledError

    def run_here(tile: Tile) -> int:
        part = Outcome.empty(tile[1] - tile[0]) if outcome is None else outcome.part(slice(*tile))
        count = run_accurately(job, tile[0], part, poll)
        if deliver:
            deliver(tile, part)
        return count

    with Progress(total, workers.progress, total - left, workers.poll) as progress:
        if tiles and workers.executor and workers.window and deliver:
            submit = workers.executor.submit
            for tile, (part, count) in _completed(
                lambda tile: submit(_run_there, job, tile), tiles, workers.window, progress.advance, workers.explain
            ):
                pivoted += count
                deliver(tile, part)
        elif tiles:
            # A new pool for each call leaves no threads behind for a fork to lose.
            with ThreadPoolExecutor(workers.threads, "gos") as pool:
                try:
                    done = _completed(
                        lambda tile: pool.submit(run_here, tile), tiles, lambda: 4 * workers.threads, progress.advance
                    )
                    pivoted = sum(count for _, count in done)
                finally:
                    cancelled.set()
    return pivoted


def _run_there(job: Job, tile: Tile) -> tuple[Outcome, int]:
    part = Outcome.empty(tile[1] - tile[0])
    return part, run_accurately(job, tile[0], part, lambda: None)


def _completed(
    submit: Callable[[Tile], Future[Any]],
    tiles: Iterable[Tile],
    window: Callable[[], int],
    tick: Callable[[int], None],
    explain: Callable[[BaseException], None] = lambda _: None,
) -> Iterator[tuple[Tile, Any]]:
    """Each tile's result as it comes, with a bounded number under way."""
    waiting = iter(tiles)
    running: dict[Future[Any], Tile] = {}
    try:
        while True:
            for tile in itertools.islice(waiting, max(max(window(), 2) - len(running), 0)):
                running[submit(tile)] = tile
            if not running:
                return
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                tile = running.pop(future)
                if failure := CancelledError() if future.cancelled() else future.exception():
                    explain(failure)
                yield tile, future.result()
                tick(tile[1] - tile[0])
            tick(0)
    except Exception as error:
        if isinstance(error, BrokenExecutor | CancelledError) or type(error).__module__.startswith("distributed"):
            raise GosError(f"the executor failed with {type(error).__name__}: {error}") from error
        raise
    finally:
        for future in running:
            future.cancel()
