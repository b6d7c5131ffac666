"""Each numerical claim of the paper, beside what is measured."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

import gos
from gos.exponents import exact
from gos.paper.experiments import HORIZONS, SHORT_HORIZONS, SMALL, SWEEP_DIGITS, Experiments

# The exponents of pi1 and pi2 in lambda1 to lambda4, by small coefficient, and the rows of (S | s), as published.
_EXPONENTS = {
    0: "-4/11 1/11  2/11 5/11  -2/11 6/11  8/11 -2/11",
    1: "-2 1/2  0 1/2  0 1/2  0 0",
    2: "-1/3 1/6  1/3 5/6  -1/3 1/6  2/3 -1/3",
    3: "-1/3 0  1/3 0  -1/3 1  2/3 0",
    4: "0 0  0 1/2  0 1/2  1 -1/4",
}
_SYSTEM = ("-1/2 0 1/2 0 0 0 1 0 1", "0 -1/2 0 1/2 0 0 0 1 0", "0 0 1 0 1 0 0 0 0", "0 0 0 1 0 1 0 0 1")
_TWO_ORDERS = 10**1.5  # a factor whose logarithm rounds to 2
_DELTAS = (-2, -3, -4)


class Claim(NamedTuple):
    claim: str
    measured: str
    holds: bool


def check(found: Experiments) -> list[Claim]:
    return [*_algebra(found), *_variability(found), *_rounding(found), *_reduction(found)]


def _algebra(found: Experiments) -> Iterator[Claim]:
    count = len(gos.pi_groups(dict(found.model.parameters)))
    yield Claim("The four parameters form two groups", f"{count} groups", count == 2)

    systems = gos.exponent_systems(found.model)
    ours, theirs = np.c_[systems.S, systems.s].tolist(), [list(map(Fraction, row.split())) for row in _SYSTEM]
    ranks = [_rank(rows) for rows in (ours, theirs, ours + theirs)]
    yield Claim(
        "The exponents obey the published system S alpha = s",
        "rank {}, published {}, both together {}".format(*ranks),
        len(set(ranks)) == 1,
    )

    equal = 0
    for small, text in _EXPONENTS.items():
        published = np.reshape(list(map(Fraction, text.split())), (4, 2)).tolist()
        formulas = found.scalings[small].coefficient_formulas.values()
        equal += sum(
            [f.exponents.get(g, 0) for g in ("pi1", "pi2")] == row for f, row in zip(formulas, published, strict=True)
        )
    yield Claim(
        "The 20 published formulas for the coefficients", f"{equal} of 20 equal, as exact fractions", equal == 20
    )

    labels = list(found.compared)[1:]
    absent = "lambda2=lambda3=1" not in labels
    measured = f"{len(labels)} exist; that one {'does not' if absent else 'does'}"
    yield Claim(
        "Five classical scalings exist, and lambda2 = lambda3 = 1 is not one", measured, absent and len(labels) == 5
    )

    regions = sum(bool(np.any(found.margin(small) > 0)) for small in found.scalings)
    yield Claim("Each of the five scalings has groups at which its regime holds", f"{regions} of 5 have", regions == 5)


def _rank(rows: list[list[Fraction]]) -> int:
    return exact.matrix(
        ({str(j): e for j, e in enumerate(row)} for row in rows), [str(j) for j in range(len(rows[0]))]
    ).rank()


def _variability(found: Experiments) -> Iterator[Claim]:
    own, *classical = (scaling.variability for scaling in found.compared.values())
    measured = f"{own:,.0f} against {min(classical):.4g} at best: {min(classical) / own:.0f} times"
    yield Claim(
        "GOS has at least 100 times less variability than any classical scaling", measured, min(classical) >= 100 * own
    )

    def variability_around(target: float) -> float:
        return gos.optimal_scaling(found.model, targets=target, norm=np.inf).variability

    def distance(target: float) -> float:
        logs = gos.optimal_scaling(found.model, targets=target, norm=np.inf).log_coefficients.values()
        return max(abs(log - target) for log in logs)

    target = minimize_scalar(distance, bounds=(-10, 10), options={"xatol": 1e-8}).x
    least = variability_around(target)
    measured = f"{own:,.0f}, but {least:.3g} with all four coefficients near {10**target:.0e}"
    yield Claim("The optimal scaling has the least possible variability", measured, own <= least * (1 + 1e-9))


def _gain(values: xr.DataArray) -> xr.DataArray:
    """The best classical scaling's value over GOS's."""
    return values.drop_sel(scaling="gos").min("scaling") / values.sel(scaling="gos")


def _rounding(found: Experiments) -> Iterator[Claim]:
    gain = _gain(found.rounding["error"])
    best = int(gain.idxmax())
    measured = f"{float(gain.max()):.0f} times less than the best classical scaling, at n = {best}"
    yield Claim(
        "GOS cuts the rounding error by up to two orders of magnitude", measured, bool(gain.max() >= _TWO_ORDERS)
    )
    for name, sweep in found.sweeps.items():
        gains = [float(_gain(sweep[key]).max()) for key in ("variability", "error")]
        claim = f"For some {name}, it cuts variability and e_{SWEEP_DIGITS} by up to two orders"
        yield Claim(claim, "by up to {:,.0f} and {:,.0f} times".format(*gains), min(gains) >= _TWO_ORDERS)


def _worst(found: Experiments, small: int, horizons: Iterable[float], delta: float = -2) -> float:
    inside = found.margin(small, delta) > 0
    return float(np.max([found.maps[small, horizon]["error"].values[inside].max() for horizon in horizons]))


def _reduction(found: Experiments) -> Iterator[Claim]:
    for small in SMALL:
        worst = _worst(found, small, HORIZONS)
        yield Claim(
            f"Dropping lambda{small} in its regime costs at most 0.1 (horizons 1, 10, 100)",
            f"at most {worst:.2g}",
            worst <= 0.1,
        )
    for horizon in SHORT_HORIZONS:
        worst, small = max((_worst(found, small, [horizon]), small) for small in SMALL)
        yield Claim(
            f"That bound also holds at horizon {horizon:g}", f"up to {worst:.2g}, for lambda{small}", worst <= 0.1
        )
    errors = {(s, h): [_worst(found, s, [h], delta) for delta in _DELTAS] for s in SMALL for h in HORIZONS}
    others = [
        f"; for lambda{small} at horizon {horizon} it is {', '.join(f'{error:.4f}' for error in worst)}"
        for (small, horizon), worst in errors.items()
        if not np.all(np.diff(worst) < 0)
    ]
    measured = f"in {len(errors) - len(others)} of {len(errors)} maps{''.join(others)}"
    yield Claim("The largest error in a regime falls as delta goes from -2 to -3 and -4", measured, not others)
