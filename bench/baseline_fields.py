"""Maps of u_t = u_xx - phi^2 u/(1 + beta u) against beta = 0, as loops over SciPy's solvers; and exact ones.

The slab is closed at x = 0 and held at u = 1 at x = 1. The pellet is its steady state, and the uptake starts empty.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import simpson, solve_bvp, solve_ivp
from scipy.sparse import diags_array

Floats = NDArray[np.float64]


def _graded(phi: float, count: int) -> Floats:
    """Places from 0 to 1 that crowd into the layer at the surface."""
    strength = np.arcsinh(1 + phi)
    return 1 - np.sinh(strength * np.linspace(1, 0, count)) / np.sinh(strength)


def pellet(phi: float, beta: float, tolerance: float = 1e-4) -> float:
    def slopes(x: Floats, y: Floats) -> Floats:
        return np.vstack([y[1], phi**2 * y[0] / (1 + beta * np.abs(y[0]))])

    mesh, places = _graded(phi, 21), _graded(phi, 201)
    start = np.vstack([np.cosh(phi * mesh), phi * np.sinh(phi * mesh)]) / np.cosh(phi)
    solution = solve_bvp(slopes, lambda a, b: [a[1], b[0] - 1], mesh, start, tol=tolerance, max_nodes=10**6)
    full = solution.sol(places)[0]
    return simpson((full - np.cosh(phi * places) / np.cosh(phi)) ** 2, x=places) / simpson(full**2, x=places)


def uptake(phi: float, beta: float, count: int = 81, rtol: float = 1e-3) -> float:
    """By central differences. The two models alternate in one vector, so that the Jacobian is banded."""
    places, saturation = _graded(phi, count), np.array([beta, 0])
    gaps = np.diff(places)
    volumes = np.convolve(gaps, [0.5, 0.5])

    def rates(t: float, y: Floats) -> Floats:
        u = y.reshape(-1, 2)
        fluxes = np.diff(u, axis=0, append=1) / gaps[:, None]
        return (
            np.diff(fluxes, axis=0, prepend=0) / volumes[:-1, None] - phi**2 * u / (1 + saturation * abs(u))
        ).ravel()

    size, times = 2 * len(gaps), np.r_[0, np.geomspace(1e-6, 1, 300)]
    band = diags_array([1.0, 1.0, 1.0], offsets=[-2, 0, 2], shape=(size, size))
    run = solve_ivp(rates, (0, 1), np.zeros(size), "BDF", times, rtol=rtol, atol=rtol / 10, jac_sparsity=band)
    full, reduced = run.y[::2], run.y[1::2]
    difference, square = volumes[:-1] @ (full - reduced) ** 2, volumes[:-1] @ full**2 + volumes[-1]
    return simpson(difference, x=times) / simpson(square, x=times)


def exact_pellet(phi: float, beta: float) -> float:
    return pellet(phi, beta, 1e-9)


def exact_uptake(phi: float, beta: float) -> float:
    coarse, fine = (uptake(phi, beta, count, 1e-8) for count in (101, 201))
    return fine + (fine - coarse) / 3
