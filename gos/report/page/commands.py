"""The commands that make the parts of a report."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gos.report.page.maps import AxisEnds
from gos.report.page.reductions import REDUCED_FILE


class Commands(NamedTuple):
    """`model` has the words that name it. The `flags` are what the report was given, or chose."""

    model: Sequence[str]
    flags: Mapping[str, str]

    def convert(self) -> str:
        return self._typed("convert", (), "--latex")

    def scale(self, has_until: bool) -> str:
        return self._typed("scale", ["until"] * has_until, "--method", "natural")

    def reduce(self, saves: bool) -> str:
        files = ("-o", REDUCED_FILE, "--plot", "solutions.png") if saves else ()
        return self._typed("reduce", tuple(self.flags), *files)

    def validity(self) -> str:
        return self._typed("validity", tuple(self.flags), "--plot", "conditions.png")

    def map(self, spans: Mapping[str, AxisEnds], count: int, after: float | None) -> str:
        axes = (word for key, (low, high) in spans.items() for word in ("--axis", f"{key}={low:g}:{high:g}:{count}"))
        start = () if after is None else ("--after", f"{after:g}")
        words = (*start, "--reduced", REDUCED_FILE, *axes, "--plot", "map.png")
        return self._typed("map", ("until", "observe", "measure"), *words)

    def phases(self) -> str:
        return self._typed("phases", ("until", "observe"), "--plot", "phases.png")

    def regimes(self) -> str:
        return self._typed("regimes", ())

    def _typed(self, command: str, keys: Sequence[str], *more: str) -> str:
        flags = (word for key in keys if key in self.flags for word in _flag(key, self.flags[key]))
        return " ".join(map(_quoted, ["gos", command, *self.model, *flags, *more]))


def _flag(key: str, value: str) -> list[str]:
    return [f"--{key}={value}"] if value.startswith("-") else [f"--{key}", value]


def _quoted(word: str) -> str:
    """Double quotes work in the shells of Windows too, but are safe only around plain text."""
    is_plain = re.fullmatch(r"[\w =:,./^*()+'-]+", word)
    return f'"{word}"' if is_plain and shlex.quote(word) != word else shlex.quote(word)
