"""What `reduce_model` returns."""

from dataclasses import dataclass

import xarray as xr

from gos.errors import listing
from gos.fronts.model import Model
from gos.tables import Printable, bullets


@dataclass(frozen=True, repr=False, eq=False)
class Reduction(Printable):
    """A smaller model, with the measured cost of using it. Print it for a report.

    Attributes
    ----------
    model, original : Model
        The reduced model, and the one that it came from.
    error : float
        The squared relative error of the reduced model.
    tolerance : float
        The largest error that was allowed.
    terms_before, terms_after : int
        How many terms the two models have, without the reference term of each sum.
    span : str
        In words, the times and parameters over which the error was measured.

    Examples
    --------
    >>> reduction = gos.reduce_model(gos.load("projectile"), until="0.5 s")
    >>> reduction.dropped, reduction.error < reduction.tolerance
    (['y in equation 1'], True)
    """

    model: Model
    original: Model
    _dropped: tuple[str, ...]
    error: float
    tolerance: float
    terms_before: int
    terms_after: int
    _full: xr.Dataset
    _reduced: xr.Dataset
    span: str

    @property
    def dropped(self) -> list[str]:
        """The terms that were dropped, each with its place."""
        return list(self._dropped)

    @property
    def full(self) -> xr.Dataset:
        """The original model's solution, at its own parameter values."""
        return self._full.copy(deep=True)

    @property
    def reduced(self) -> xr.Dataset:
        """The reduced model's solution, at the same times."""
        return self._reduced.copy(deep=True)

    def __str__(self) -> str:
        name = self.original.name
        if not self._dropped:
            return f"{name}: no term can be dropped within a tolerance of {self.tolerance:g}, {self.span}."
        lines = [
            f"{name}: reduced from {self.terms_before} to {self.terms_after} terms, {self.span}",
            f"Squared relative error: {self.error:.3g} (tolerance {self.tolerance:g})",
            *bullets("Dropped", self._dropped),
            *bullets("Reduced model", [*self.model.equations, *self.model.conditions]),
        ]
        if unused := [name for name in self.original.parameters if name not in self.model.parameters]:
            lines += ["", f"Parameters no longer used: {listing(unused, 100)}"]
        if unneeded := [name for name in self.original.unknowns if name not in self.model.unknowns]:
            lines += ["", f"Unknowns no longer needed: {listing(unneeded, 100)}"]
        return "\n".join(lines)
