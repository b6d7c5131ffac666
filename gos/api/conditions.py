"""What the public `validity` returns."""

import math
from typing import NamedTuple

from gos.api.wrapper import Wrapper
from gos.export.latex import verdict_latex
from gos.reduction.validity import printing
from gos.reduction.validity.conditions import Verdict


class Condition(NamedTuple):
    """A formula of the parameters that must be at most a limit for a reduction to hold.

    Attributes
    ----------
    formula : str
        It is dimensionless, and is written in the syntax of a model file.
    value : float
        Its value in the model.
    limit : float
        The largest value at which samples were still within the tolerance as a rule.
    reason : str
        In words, what is so while it is small.
    name : str
        Its name in `Validity.equations`, such as ``"eps1"``. It is empty for a condition that goes with no
        assumption, and only keeps the solution of the same kind.

    Examples
    --------
    >>> condition = gos.validity(gos.load("enzyme"), until="600 s", after="layer").conditions[0]
    >>> condition.formula, condition.value < condition.limit
    ('k1*E0/(k1*S0 + km1 + k2)', True)
    """

    formula: str
    value: float
    limit: float
    reason: str
    name: str

    def __str__(self) -> str:
        return f"{self.formula} is at most {self.limit:g}"


class Validity(Wrapper[Verdict]):
    """Why a reduction holds, and how far. Print it for a report, or pass it to `plot`.

    Examples
    --------
    >>> validity = gos.validity(gos.load("enzyme"), until="600 s", after="layer")
    >>> validity.time_scale
    '(k1*S0 + km1 + k2)/(k1*k2*E0)'
    >>> validity.missed < 0.05 < 0.5 < validity.covered
    True
    """

    @property
    def conditions(self) -> list[Condition]:
        """The reduction is valid where every value is at most its limit. Those of the assumptions come first."""
        text = self._inner.pair.model.symbols.text
        return [
            Condition(text(each.formula), each.value, each.limit, "; ".join(each.reasons), each.name)
            for each in self._inner.criteria
        ]

    @property
    def time_scale(self) -> str | None:
        """The reduced model's time scale, as a formula of the parameters. None if they give it none."""
        formula = self._inner.time_scale
        return None if formula is None else self._inner.pair.model.symbols.text(formula)

    @property
    def horizon(self) -> float | None:
        """The span over the value of `time_scale`. At other parameter values the span is the same multiple."""
        return self._inner.horizon

    @property
    def after(self) -> float | None:
        """The time from which the error counts at the model's values, in the declared unit; None for the start."""
        return None if self._inner.pair.goal.after is None else self._inner.after

    @property
    def equations(self) -> list[str]:
        """The full model on the slow `scales`, with ``eps1``, ``eps2`` and so on before what was dropped."""
        return list(map(self._inner.pair.model.symbols.text, self._inner.equations))

    @property
    def scales(self) -> dict[str, str]:
        """The formula of each variable's scale in the `equations`."""
        analysis = self._inner.analysis
        return {key: analysis.text(scale) for key, scale in analysis.scales.items()}

    @property
    def error(self) -> float:
        """The reduced model's squared error at the model's values."""
        return self._inner.error

    @property
    def tolerance(self) -> float:
        """The largest error that counts as valid."""
        return self._inner.pair.goal.tolerance

    @property
    def missed(self) -> float:
        """Of fresh samples within all limits, the share whose error exceeds three times the tolerance."""
        return 0.0 if math.isnan(self._inner.missed) else self._inner.missed

    @property
    def covered(self) -> float:
        """Of fresh samples within the tolerance, the share that is within all limits. NaN if there are none."""
        return self._inner.covered

    @property
    def is_local(self) -> bool:
        """True if no limits hold throughout the spread, so that each was measured from the model's values alone."""
        return self._inner.is_local

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """For each parameter, with the others fixed, the measured range in which the error is within the tolerance.

        The ends are in the declared unit. One is infinite if a factor of 10,000 to that side did no harm.
        """
        return dict(self._inner.ranges)

    def to_text(self, in_full: bool = False) -> str:
        """The report. Unless it is wanted `in_full`, it is cut to about two screens."""
        return printing.verdict_text(self._inner, not in_full)

    def to_latex(self) -> str:
        """The conditions, and the full model on the slow scales, for the amsmath package."""
        return verdict_latex(self._inner)

    def _repr_html_(self) -> str:
        from gos.report.page import frame, reductions

        return frame.for_a_notebook(printing.title_of(self._inner), [reductions.conditions_section(self._inner)])

    def __str__(self) -> str:
        return self.to_text()
