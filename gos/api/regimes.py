"""The public `regimes`, and what it returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, Generic, overload

from gos.api.model import Model, description_of
from gos.api.scaling import AnyScaling, ModelScaling, Scaling
from gos.api.system import System
from gos.api.wrapper import Wrapper, unwrap
from gos.errors import GosError
from gos.exponents.scales import DELTA, GAMMA
from gos.model.statements import CONDITIONS, EQUATIONS
from gos.reduction.regimes import printing
from gos.reduction.regimes.candidate import Candidate, Inequality
from gos.reduction.regimes.confirmation import examined
from gos.reduction.regimes.ranges import ParameterRanges
from gos.reduction.regimes.search import Findings, SystemSearch
from gos.studies.problem import end_if_any


class Ranges(Wrapper[ParameterRanges], Mapping[str, tuple[Any, Any] | None]):
    """A mapping from each parameter to the range in which a regime holds, with the other parameters fixed.

    A range is ``(low, high)`` in the parameter's unit, with 0 or infinity at an open end. It is None if no value
    of the parameter makes the regime hold. A range covers only values with the sign that the parameter has now.
    Parameters that are zero or are used as exponents are not listed, since changing them changes the scaled equations.

    Examples
    --------
    >>> regime = next(r for r in gos.regimes(gos.load("projectile")) if r.small == ("lambda2",))
    >>> print(f"{regime.ranges['h0'][1]:.2f}")
    3.22 meter
    """

    def __getitem__(self, name: str) -> tuple[Any, Any] | None:
        system, ends = self._inner.system, self._inner.in_declared_unit(name)
        if ends is None or not system.has_units:
            return ends
        unit = system.declared[name].unit
        return unit.quantity(ends[0]), unit.quantity(ends[1])

    def __iter__(self) -> Iterator[str]:
        return iter(self._inner.names)

    def __len__(self) -> int:
        return len(self._inner.names)

    def __str__(self) -> str:
        lines = [f"{name}: {text}" for name, text in self._inner.rows()]
        return "\n".join(lines) or "no single parameter can make it hold"


class Regime(Wrapper[Candidate], Generic[AnyScaling]):
    """One way to simplify a model: the terms to drop, and the parameter values for which they are small.

    It holds where the small coefficients are at most ``10**delta`` and the others are within `gamma` decades of 1.
    A decade is a factor of ten.

    Examples
    --------
    >>> regime = next(r for r in gos.regimes(gos.load("projectile")) if r.small == ("lambda2",))
    >>> regime.holds, regime.equations
    (True, ["y'' = -g"])
    """

    def __init__(self, inner: Candidate, scaling: AnyScaling) -> None:
        super().__init__(inner)
        self._scaling = scaling

    @property
    def scaling(self) -> AnyScaling:
        """The regime's own GOS scaling."""
        return self._scaling

    @property
    def small(self) -> tuple[str, ...]:
        """The names of the small coefficients."""
        return self._inner.small

    @property
    def delta(self) -> float:
        """The decimal logarithm of the largest value that counts as small."""
        return self._inner.delta

    @property
    def gamma(self) -> float:
        """The decades by which the other coefficients may differ from 1."""
        return self._inner.gamma

    @property
    def margin(self) -> float | None:
        """The decades by which the regime holds, negative if it fails; None without parameter values."""
        return self._inner.margin

    @property
    def holds(self) -> bool | None:
        """Whether every inequality is met at the model's values; None without those."""
        return self._inner.holds

    @property
    def confirmed(self) -> bool | None:
        """Whether the regime holds and solving the model confirms it; None where that could not be checked.

        The reduced model must stay within a squared error of 0.1, relative to the variation, for at least one time
        scale. Each unknown must also come within a factor of ten of its scale.
        """
        return self._inner.confirmed

    @property
    def accurate(self) -> bool | None:
        """Whether the reduced model's measured squared error is at most 0.01; None where it was not measured.

        The error is relative to the variation. It counts up to `until`, and from the end of any initial layer.
        """
        return self._inner.accurate

    @property
    def error(self) -> float | None:
        """The reduced model's squared error over one time scale, relative to the variation; None if not measured."""
        return self._inner.evidence.error

    @property
    def span(self) -> float | None:
        """How long after the start that error stays within 0.1, in the declared unit; None if not measured."""
        return self._inner.evidence.span

    @property
    def singular(self) -> bool:
        """Whether the highest derivative of an unknown is dropped, so that its equation is of lower order."""
        return self._inner.omission.loss is not None

    @property
    def lost_conditions(self) -> tuple[str, ...]:
        """The conditions that a singular regime can no longer meet."""
        loss = self._inner.omission.loss
        return tuple(loss.conditions) if loss else ()

    @property
    def trivial(self) -> bool:
        """Whether nothing is left to drive the reduced model, so that its solution is zero."""
        return self._inner.omission.trivial

    @property
    def terms(self) -> list[str]:
        """The terms that are dropped, as they were written."""
        return self._inner.omission.terms()

    @property
    def equations(self) -> list[str]:
        """The reduced equations, in physical quantities."""
        return self._inner.omission.texts(EQUATIONS)

    @property
    def conditions(self) -> list[str]:
        """The reduced conditions, without those that are lost."""
        return [text for text in self._inner.omission.texts(CONDITIONS) if text not in self.lost_conditions]

    @property
    def inequalities(self) -> list[Inequality]:
        """The condition on each coefficient, in the groups. Those of the small ones come first."""
        return list(self._inner.inequalities)

    @property
    def failing(self) -> list[Inequality]:
        """The inequalities that fail at the model's values, worst first."""
        return self._inner.failing

    @property
    def ranges(self) -> Ranges:
        """For each parameter, with the others at their values, the range in which the regime holds."""
        return Ranges(ParameterRanges(self._inner))

    def __str__(self) -> str:
        return printing.regime_text(self._inner)


class Regimes(Wrapper[Findings], Sequence[Regime[AnyScaling]]):
    """A sequence of regimes. Print it for a report.

    The first is the accurate regime that simplifies most, if there is one in which something moves. Then come the
    confirmed ones, and the others that hold, starting with those that drop the most terms.
    The regimes that fail come last, starting with those that are nearest to holding.

    Examples
    --------
    >>> regimes = gos.regimes(gos.load("projectile"))
    >>> regimes[0].holds, regimes[-1].holds, regimes.combinations
    (True, False, 2)
    """

    def __init__(self, inner: Findings, wrap: Callable[[Any], AnyScaling]) -> None:
        super().__init__(inner)
        self._regimes = [Regime(candidate, wrap(candidate.scales)) for candidate in inner.candidates]
        self._usual = wrap(inner.usual)

    @property
    def combinations(self) -> int:
        """How many independent combinations of the parameters the scaled model depends on."""
        return self._inner.dependence.combinations

    @property
    def together(self) -> list[tuple[str, ...]]:
        """The sets of parameters that appear only in combination, so that scaled data cannot determine each one."""
        return list(self._inner.dependence.together)

    @property
    def complete(self) -> bool:
        """False if the search for large sets of terms gave up early."""
        return self._inner.complete

    @property
    def notes(self) -> list[str]:
        """What a reader should know before relying on these regimes."""
        return list(self._inner.notes)

    def to_text(self, in_full: int | None = None) -> str:
        """A report of the regimes.

        Parameters
        ----------
        in_full : int, optional
            How many regimes to show in full. The others get a line each. By default the report fits on about two
            screens, and gives no details of regimes that are refuted or that fail.

        Returns
        -------
        str

        Examples
        --------
        >>> "Others" in gos.regimes(gos.load("projectile")).to_text(in_full=1)
        True
        """
        return printing.findings_text(self._inner, in_full)

    def to_latex(self) -> str:
        """Each regime's reduced equations and inequalities, for amsmath."""
        return printing.findings_latex(self._inner)

    @overload
    def __getitem__(self, index: int) -> Regime[AnyScaling]: ...
    @overload
    def __getitem__(self, index: slice) -> list[Regime[AnyScaling]]: ...
    def __getitem__(self, index: int | slice) -> Regime[AnyScaling] | list[Regime[AnyScaling]]:
        return self._regimes[index]

    def __len__(self) -> int:
        return len(self._regimes)

    def __str__(self) -> str:
        return self.to_text()


@overload
def regimes(
    model: Model, delta: float = DELTA, gamma: float = GAMMA, *, until: Any = None
) -> Regimes[ModelScaling]: ...
@overload
def regimes(model: System, delta: float = DELTA, gamma: float = GAMMA, *, until: Any = None) -> Regimes[Scaling]: ...
def regimes(model: Model | System, delta: float = DELTA, gamma: float = GAMMA, *, until: Any = None) -> Regimes[Any]:
    """Find each term that could be dropped, and the largest sets that can go together, with their conditions.

    Where the model can be solved, each regime is then tested against its solution.

    Parameters
    ----------
    model : Model or System
        What to simplify.
    delta : float
        A coefficient counts as small if it is at most ``10**delta``.
    gamma : float
        The other coefficients must lie between ``10**-gamma`` and ``10**gamma``.
    until : float or str, optional
        The end of the span over which a regime must be `accurate`. By default it is the time in which something
        happens: until the unknowns have nearly settled, or for a few cycles.

    Returns
    -------
    Regimes

    Notes
    -----
    A regime holds if, on its own GOS scales, its small coefficients are at most ``10**delta`` and the others lie
    strictly between ``10**-gamma`` and ``10**gamma``. The report says by how many decades, or factors of ten, it holds
    or fails. That test looks only at coefficients, so gos checks it against a solution:

    - A regime is confirmed if it holds, the error stays within 0.1 for one time scale, and each unknown comes within a
      factor of ten of its scale.
    - It is refuted if it holds, but the solutions fail one of those checks.
    - It is unchecked if the model could not be solved, and ``confirmed`` is then None.

    A regime is accurate if its error is at most 0.01 over the span, after any initial layer. Its ``error`` is for one
    time scale. Its ``span`` is how long the error stays within 0.1, found to within 20% and up to 1,024 time scales.

    A regime that drops an unknown's highest derivative is singular, and loses the condition on the highest derivative
    that has one. Among boundary conditions, gos chooses by measurement. If it cannot solve the model, it removes the
    one that you wrote last, so check that the boundary layer lies there.

    Examples
    --------
    >>> [regime.small for regime in gos.regimes(gos.load("projectile")) if regime.confirmed]
    [('lambda3', 'lambda4'), ('lambda2',)]
    """
    if not isinstance(delta, Real) or not -300 < delta < 0:
        raise GosError(f"delta is the logarithm of a small number, so it must be negative, not {delta!r}")
    if not isinstance(gamma, Real) or not 0 < gamma < 300:
        raise GosError(f"gamma is a number of decades, so it must be positive, not {gamma!r}")
    if isinstance(model, System):
        if until is not None:
            raise GosError("a System has no equations to integrate, so it takes no until")
        return Regimes(SystemSearch(unwrap(model), float(delta), float(gamma)).run(), partial(Scaling, model))
    description = description_of(model)
    end = end_if_any(description, until)
    return Regimes(examined(description, float(delta), float(gamma), end), partial(ModelScaling, model))
