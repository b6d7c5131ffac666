"""One way to simplify a model: which terms go, and for which parameters."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gos.arrays import Floats
from gos.exponents.formula import Formula, as_powers, decimal_text
from gos.exponents.scales import Scales, regime_margins
from gos.reduction.regimes.omission import Omission
from gos.syntax.latex import LATEX
from gos.syntax.latex_document import latex_formula
from gos.syntax.typesetting import Typesetter


class Inequality(NamedTuple):
    """The condition that a regime puts on one coefficient.

    Attributes
    ----------
    coefficient : str
        The coefficient's name.
    formula : Formula
        The coefficient in terms of the groups.
    low, high : float
        The decimal logarithms of its bounds. A small coefficient has ``-inf`` as its lower one.
    margin : float or None
        The decades by which the condition holds, negative where it fails. None if values are missing.

    Examples
    --------
    >>> gos.regimes(gos.load("projectile"))[0].inequalities[0].high
    -2.0
    """

    coefficient: str
    formula: Formula
    low: float
    high: float
    margin: float | None

    def __str__(self) -> str:
        if math.isinf(self.low):
            return f"{self.formula} <= {decimal_text(self.high, 3)}"
        return f"{decimal_text(self.low, 3)} < {self.formula} < {decimal_text(self.high, 3)}"

    def to_latex(self) -> str:
        """The inequality as LaTeX mathematics."""
        return latex_formula(inequality_draft(self))


def inequality_draft(inequality: Inequality) -> str:
    typeset, bounds = Typesetter(LATEX), (inequality.low, inequality.high)
    low, high = (LATEX.number(decimal_text(bound, 3)) if math.isfinite(bound) else "" for bound in bounds)
    middle = f"{typeset.coefficient(inequality.coefficient)} = {typeset(as_powers(inequality.formula))}"
    return f"{low} < {middle} < {high}" if low else rf"{middle} \le {high}"


class Evidence(NamedTuple):
    """What a trajectory says of a regime."""

    error: float | None = None  # by variation, over one time scale
    span: float | None = None  # in the declared unit
    is_open_ended: bool = False  # the error was still small where the test ended
    objection: str | None = None  # in words; None if the reduced model passed, or was not tried
    extent: str = ""  # in words, what a field's error was measured over


TOLERANCE = 0.1  # the largest error that confirms a regime
ACCURATE = 1e-2  # the largest error of a regime that counts as accurate


class Candidate:
    """A regime. It holds where the small coefficients are at most 10^delta and the others within gamma decades of 1."""

    def __init__(self, scales: Scales, delta: float, gamma: float, omission: Omission) -> None:
        self.scales, self.small, self.delta, self.gamma = scales, scales.small, delta, gamma
        self.omission = omission
        self.evidence = Evidence()
        self.whole_error: float | None = None  # over the time in which something happens, after any initial layer
        self.is_still = False  # whether nothing moves in the reduced model
        self.can_be_tried = False  # whether the full model can be integrated

    @cached_property
    def margin(self) -> float | None:
        return self.scales.margin(self.delta, self.gamma) if self.scales.has_values else None

    @property
    def holds(self) -> bool | None:
        return None if self.margin is None else self.margin > 0

    @property
    def confirmed(self) -> bool | None:
        if not self.can_be_tried:
            return None
        if not self.holds or self.evidence.objection:
            return False
        return None if self.evidence.error is None else True

    @property
    def accurate(self) -> bool | None:
        return None if self.whole_error is None else self.whole_error <= ACCURATE

    @cached_property
    def inequalities(self) -> list[Inequality]:
        """One for each coefficient, in the groups; the small ones first."""
        scales = self.scales
        margins: list[float | None] = [None for _ in scales.system.names]
        if scales.has_values:
            margins = self.margins(np.array(list(scales.log_coefficients.values()))).tolist()
        small, others = [], []
        for (name, formula), margin in zip(scales.coefficient_formulas.items(), margins, strict=True):
            if name in self.small:
                small.append(Inequality(name, formula, -math.inf, self.delta, margin))
            else:
                others.append(Inequality(name, formula, -self.gamma, self.gamma, margin))
        return small + others

    @property
    def failing(self) -> list[Inequality]:
        """The inequalities that fail at the model's values, worst first."""
        failing = [inequality for inequality in self.inequalities if (inequality.margin or 1) <= 0]
        return sorted(failing, key=lambda inequality: inequality.margin or 0)

    def margins(self, logs: Floats) -> Floats:
        return regime_margins(logs, self.scales.is_small, self.delta, self.gamma)


def accurate_among(regimes: list[Candidate]) -> list[Candidate]:
    """Those in which something moves. The ones that lose a derivative lead, and then those that drop the most."""
    accurate = (regime for regime in regimes if regime.accurate and not regime.is_still)
    return sorted(accurate, key=lambda regime: (not regime.omission.loss, -len(regime.small)))
