"""Finds a model's regimes, and has a trajectory confirm or refute them."""

from functools import partial
from numbers import Real
from typing import Any, overload

from gos.asymptotics.search import Findings, ModelSearch, SystemSearch
from gos.errors import GosError
from gos.fronts.front import core_of
from gos.fronts.model import Model, description_of
from gos.fronts.regimes import Regimes
from gos.fronts.scaling import ModelScaling, Scaling
from gos.fronts.system import System
from gos.model.description import Description
from gos.reduction.confirmation import Examiner
from gos.scaling.scales import DELTA, GAMMA

# Every regime that holds is tried. Of the others the nearest are, until their coefficients add up to this.
_WORK_FOR_FAILING = 1000


@overload
def regimes(model: Model, delta: float = DELTA, gamma: float = GAMMA) -> Regimes[ModelScaling]: ...
@overload
def regimes(model: System, delta: float = DELTA, gamma: float = GAMMA) -> Regimes[Scaling]: ...
def regimes(model: Model | System, delta: float = DELTA, gamma: float = GAMMA) -> Regimes[Any]:
    """Find each term that could be dropped, and the largest sets that can go together, with their conditions.

    Where the model can be integrated, each regime is then tested against its trajectory.

    Parameters
    ----------
    model : Model or System
        What to simplify.
    delta : float
        A coefficient counts as small if it is at most ``10**delta``.
    gamma : float
        The other coefficients must lie between ``10**-gamma`` and ``10**gamma``.

    Returns
    -------
    Regimes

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
        return Regimes(SystemSearch(core_of(model), float(delta), float(gamma)).run(), partial(Scaling, model))
    description = description_of(model)
    found = ModelSearch(description, float(delta), float(gamma)).run()
    return Regimes(_examined(found, description), partial(ModelScaling, model))


def _examined(found: Findings, model: Description) -> Findings:
    """With the evidence on each regime, and the confirmed ones first."""
    if not found.usual.has_values or not found.candidates:
        return found
    try:
        examiner = Examiner(model)
    except GosError:
        return found
    most = sum(bool(regime.holds) for regime in found.candidates) + _WORK_FOR_FAILING // len(model.system.names)
    for rank, regime in enumerate(found.candidates):
        regime.can_be_tried = True
        if rank < most:
            regime.evidence = examiner.evidence_on(regime)
    return found._replace(candidates=sorted(found.candidates, key=lambda r: (not r.confirmed, r.confirmed is False)))
