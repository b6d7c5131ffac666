"""What a move assumes, in parts, so that each report can choose how much of it to show."""

from typing import NamedTuple


class Assumption(NamedTuple):
    claim: str  # a sentence without its full stop, such as "C is quasi-steady"
    formula: str = ""  # tells it from others with the same claim
    consequence: str = ""

    @property
    def headline(self) -> str:
        return f"{self.claim}: {self.formula}" if self.formula else self.claim

    def __str__(self) -> str:
        return f"{self.headline}: {self.consequence}." if self.consequence else f"{self.headline}."
