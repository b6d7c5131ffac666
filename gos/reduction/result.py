"""What `reduce_model` returns."""

from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from gos.errors import listing
from gos.fronts.front import core_of
from gos.fronts.model import Model
from gos.reduction.account import Account, model_lines, size_of
from gos.reduction.search import Gaps
from gos.reduction.trials import Errors
from gos.tables import Printable, bullets, section, table


class Findings(NamedTuple):
    account: Account
    errors: Errors
    gaps: Gaps


@dataclass(frozen=True, repr=False, eq=False)
class Reduction(Printable):
    """A smaller model, with the measured cost of using it. Print it for a report.

    Attributes
    ----------
    model, original : Model
        The reduced model, and the one that it came from.
    measure : str
        Which measure of error the tolerance is for, ``"variation"`` or ``"size"``.
    tolerance : float
        The largest error that was allowed.
    span : str
        In words, the times and parameters over which the error was measured.

    Examples
    --------
    >>> reduction = gos.reduce_model(gos.load("projectile"), until="0.5 s")
    >>> reduction.dropped, reduction.variation_error < reduction.tolerance
    (['y in equation 1'], True)
    """

    model: Model
    original: Model
    measure: str
    tolerance: float
    span: str
    _findings: Findings
    _full: xr.Dataset
    _reduced: xr.Dataset

    @property
    def error(self) -> float:
        """The squared error relative to the size of the solution, for the observed unknown where it is largest."""
        return self._findings.errors.largest("size")

    @property
    def variation_error(self) -> float:
        """The squared error relative to how much the solution varies, for the observed unknown where it is largest."""
        return self._findings.errors.largest("variation")

    @property
    def errors(self) -> dict[str, float]:
        """The error of each observed unknown, by the `measure` that was used."""
        return dict(getattr(self._findings.errors, self.measure))

    @property
    def dropped(self) -> list[str]:
        """The terms that were dropped, each with its place."""
        return list(self._findings.account.dropped)

    @property
    def zero(self) -> list[str]:
        """The terms that were zero already. Leaving them out does not count as a reduction."""
        return list(self._findings.account.zero)

    @property
    def steady(self) -> list[str]:
        """The names of the unknowns that were made quasi-steady."""
        return list(self._findings.account.steady)

    @property
    def conserved(self) -> list[str]:
        """The conservation laws that removed an unknown, as equations."""
        return list(self._findings.account.conserved)

    @property
    def assumptions(self) -> list[str]:
        """What else was assumed, in sentences."""
        return list(self._findings.account.assumptions)

    @property
    def complete(self) -> bool:
        """False if a time limit or Ctrl-C ended the search, or if it could not try everything."""
        return not any(self._findings.gaps)

    @property
    def terms_before(self) -> int:
        """How many terms the original model has, without the reference term of each sum."""
        return size_of(core_of(self.original)).terms

    @property
    def terms_after(self) -> int:
        """How many terms the reduced model has, counted in the same way."""
        return size_of(core_of(self.model)).terms

    @property
    def full(self) -> xr.Dataset:
        """The original model's solution, at its own parameter values."""
        return self._full.copy(deep=True)

    @property
    def reduced(self) -> xr.Dataset:
        """The reduced model's solution, at the same times."""
        return self._reduced.copy(deep=True)

    def __str__(self) -> str:
        name, account = self.original.name, self._findings.account
        remarks = bullets("Zero already", [listing(account.zero)] if account.zero else [])
        cut_short, untried = self._findings.gaps
        if cut_short:
            remarks += ["", f"The search ended early because {cut_short.value}, so a smaller model may exist."]
        for reason, count in untried.items():
            moves = f"{count} simplifications" if count > 1 else "One simplification"
            remarks += ["", f"{moves} could not be tried, so a smaller model may exist. In the trial, {reason}."]
        if self.model is self.original:
            summary = f"{name}: no term can be dropped within a tolerance of {self.tolerance:g}, {self.span}."
            return "\n".join([summary if self.complete else f"{name}: no reduction was found.", *remarks])
        before, after = (size_of(core_of(model)) for model in (self.original, self.model))
        kinds = ("differential equations", "parameters", "terms")
        lines = [
            f"{name}: reduced {self.span}",
            *table([kind, f"{old} -> {new}"] for kind, old, new in zip(kinds, before, after, strict=True)),
            *bullets("Conserved", account.conserved),
            *bullets("Assumed", account.assumptions),
            *bullets("Dropped", account.dropped),
            *bullets("Reduced model", model_lines(core_of(self.model))),
            *section(
                f"Squared error, relative to each unknown's {self.measure} (tolerance {self.tolerance:g})",
                ([unknown, f"{error:.2g}"] for unknown, error in self.errors.items()),
            ),
            *remarks,
        ]
        if unused := [name for name in self.original.parameters if name not in self.model.parameters]:
            lines += ["", f"Parameters no longer used: {listing(unused, 100)}"]
        kept = {*self.model.unknowns, *self.model.definitions}
        if unchecked := [name for name in self.original.unknowns if name in kept and name not in self.errors]:
            lines += ["", f"Not observed, so their errors may be large: {listing(unchecked, 100)}"]
        if unneeded := [name for name in self.original.unknowns if name not in kept]:
            lines += ["", f"Unknowns no longer needed: {listing(unneeded, 100)}"]
        return "\n".join(lines)
