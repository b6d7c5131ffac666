"""Shows on standard error how a long run is going, on a terminal or in Jupyter."""

import logging
import sys
import time
from collections.abc import Callable
from typing import Any, Self

_QUIET_SECONDS = 1.0
_LONG_SECONDS, _SECONDS_TO_JUDGE_BY = 60.0, 5.0


class Progress:
    """A bar over `total` points, or without a total a line of text.

    `wanted` is True to show it at once, False never to, and None to decide. `poll` is called with every advance.
    The `advice` is given once, if the run will take long.
    """

    def __init__(
        self,
        total: int | None,
        wanted: bool | None,
        done: int = 0,
        poll: Callable[[], object] = lambda: None,
        advice: str = "",
    ) -> None:
        self._total, self._done, self._poll = total, done, poll
        self._advice, self._started, self._done_before = advice, time.monotonic(), done
        self._bar: _TerminalBar | None = None
        watched = (sys.stderr is not None and sys.stderr.isatty()) or in_jupyter()
        self._due = (
            time.monotonic() + (0 if wanted else _QUIET_SECONDS) if wanted or (wanted is None and watched) else None
        )

    def __enter__(self) -> Self:
        return self

    @property
    def left(self) -> int:
        return (self._total or 0) - self._done

    def advance(self, points: int, text: str = "") -> None:
        self._poll()
        self._done += points
        if self._advice and self._will_take_long():
            # It is no GosWarning, which may be an error, since nothing is wrong.
            logging.getLogger("gos").warning(self._advice)
            self._advice = ""
        if self._bar is None and self._due is not None and time.monotonic() >= self._due:
            self._bar = _NotebookBar(self._total, self._done) if in_jupyter() else _TerminalBar(self._total, self._done)
        if self._bar is not None:
            self._bar.show(self._done, text)

    def _will_take_long(self) -> bool:
        elapsed, done = time.monotonic() - self._started, self._done - self._done_before
        expected = elapsed * ((self._total or 0) - self._done_before) / done if done else elapsed
        return elapsed > _SECONDS_TO_JUDGE_BY and expected > _LONG_SECONDS

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()


def in_jupyter() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class _TerminalBar:
    def __init__(self, total: int | None, done: int) -> None:
        from rich import progress
        from rich.console import Console

        columns: list[Any] = [progress.TimeElapsedColumn(), progress.TextColumn("{task.description}", markup=False)]
        if total is not None:
            left = (f"of {total:,} points,", progress.TimeRemainingColumn(), "left")
            columns = [progress.BarColumn(), progress.TaskProgressColumn(), *left]
        self.progress: Any = progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
        self.task = self.progress.add_task("", total=total, completed=done)
        self.start()

    def start(self) -> None:
        self.progress.start()

    def show(self, done: int, text: str) -> None:
        self.progress.update(self.task, completed=done, description=text)

    def close(self) -> None:
        self.progress.stop()


class _NotebookBar(_TerminalBar):
    """Rich's live display needs ipywidgets. Updating one output of the cell does not."""

    def start(self) -> None:
        self._shown = time.monotonic()
        self._handle = sys.modules["IPython"].display.display(self.progress.get_renderable(), display_id=True)

    def show(self, done: int, text: str) -> None:
        super().show(done, text)
        if time.monotonic() - self._shown > 0.2:
            self.close()

    def close(self) -> None:
        self._shown = time.monotonic()
        self._handle.update(self.progress.get_renderable())
