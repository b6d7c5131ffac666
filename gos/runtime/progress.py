"""A progress bar on standard error, for long runs on a terminal or in Jupyter."""

import sys
import time
from typing import Any, Self

_QUIET_SECONDS = 1.0


class Progress:
    """`wanted` is True to show it at once, False never to, and None to decide."""

    def __init__(self, total: int, wanted: bool | None, done: int = 0) -> None:
        self._total, self._done = total, done
        self._bar: _TerminalBar | None = None
        watched = (sys.stderr is not None and sys.stderr.isatty()) or in_jupyter()
        self._due = (
            time.monotonic() + (0 if wanted else _QUIET_SECONDS) if wanted or (wanted is None and watched) else None
        )

    def __enter__(self) -> Self:
        return self

    def advance(self, points: int) -> None:
        self._done += points
        if self._bar is None and self._due is not None and time.monotonic() >= self._due:
            self._bar = _NotebookBar(self._total, self._done) if in_jupyter() else _TerminalBar(self._total, self._done)
        if self._bar is not None:
            self._bar.show(self._done)

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()


def in_jupyter() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class _TerminalBar:
    def __init__(self, total: int, done: int) -> None:
        from rich import progress
        from rich.console import Console

        columns = (progress.BarColumn(), progress.TaskProgressColumn(), f"of {total:,} points,")
        self.progress: Any = progress.Progress(
            *columns, progress.TimeRemainingColumn(), "left", console=Console(stderr=True), redirect_stdout=False
        )
        self.task = self.progress.add_task("", total=total, completed=done)
        self.start()

    def start(self) -> None:
        self.progress.start()

    def show(self, done: int) -> None:
        self.progress.update(self.task, completed=done)

    def close(self) -> None:
        self.progress.stop()


class _NotebookBar(_TerminalBar):
    """Rich's live display needs ipywidgets. Updating one output of the cell does not."""

    def start(self) -> None:
        self._shown = time.monotonic()
        self._handle = sys.modules["IPython"].display.display(self.progress.get_renderable(), display_id=True)

    def show(self, done: int) -> None:
        super().show(done)
        if time.monotonic() - self._shown > 0.2:
            self.close()

    def close(self) -> None:
        self._shown = time.monotonic()
        self._handle.update(self.progress.get_renderable())
