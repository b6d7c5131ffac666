"""An adaptive map is the dense one, within the accuracy of a map."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import xarray as xr
from helpers import case, ode

import gos
from gos.engine.adaptive.refinement import Refinement
from gos.engine.runtime import progress
from gos.engine.runtime.work import MapAccuracy, Outcome

pytestmark = pytest.mark.filterwarnings("ignore:.*points failed:gos.GosWarning")
G = np.geomspace
PROJECTILE = gos.load("projectile")
SWING = ode("y'' = -w^2*y - c*y'", ["y(0) = 1", "y'(0) = 0"], w=1, c=0.01)
BLOW_UP = ode("y' = a*y^2 - b*y", "y(0) = 1", a=1, b=1)
ABSORBED = ode("y' = exp(-a*t) - b*y", "y(0) = 0", a=1, b=2)
CLOSED = gos.Model(["y = (exp(-a*t) - exp(-b*t))/(b - a) + 0.01"], [], ["t"], ["y"], {"a": 1, "b": 2})
SHUFFLED = np.random.default_rng(0).permutation(G(1e-3, 1e3, 300))
RANDOM = 10 ** np.random.default_rng(1).uniform(-3, 3, 300)

# Each map's arguments, and the largest share of its points that it may compute.
MAPS = {
    "stops": ((PROJECTILE, 3, {"pi1": G(1e-4, 1e4, 400), "pi2": G(1e-4, 1e4, 333)}), {}, 0.3),
    "stiff": ((gos.load("robertson"), "k3*B*C", {"k2": G(1e5, 1e9, 150), "k3": G(1, 1e6, 200)}), {"until": 100}, 0.4),
    "failures": ((BLOW_UP, "a", {"a": G(0.01, 3, 200), "b": G(0.1, 10, 200)}), {"until": 5}, 0.7),
    "events": ((case("tablets"), "k2", {"tau": G(10, 48, 300), "k2": G(1e-8, 1e-3, 80)}), {"until": 60}, 0.7),
    "ripples": ((SWING, "c", {"w": G(0.1, 40, 513), "c": G(1e-4, 1, 60)}), {"until": 10}, 0.9),
    "diagonal": ((ABSORBED, None, dict.fromkeys("ab", G(0.5, 2, 300))), {"until": 1, "reduced": CLOSED}, 0.4),
    "one axis": ((PROJECTILE, 2, {"v0": np.linspace(1e4, 1, 20_000)}), {}, 0.2),
    "four axes": ((PROJECTILE, 2, {"h0": G(1, 9, 70), "R": [6e3], "g": [1, 9, 4], "v0": G(1, 5, 90)}), {}, 0.5),
    "out of order": ((PROJECTILE, 2, {"pi1": SHUFFLED, "pi2": RANDOM}), {}, 0.9),
    "repeats": ((PROJECTILE, 2, {"pi1": np.repeat(G(1, 9, 10), 2), "pi2": G(1, 9, 200)}), {}, 0.5),
    "table": ((PROJECTILE, 2, {"v0": G(1, 1e3, 400)}), {"points": gos.sample(PROJECTILE, ["h0", "g"], 50)}, 0.4),
    "short": ((PROJECTILE, 2, {"pi1": [1, 2], "pi2": G(1, 9, 5)}), {}, 1),
}


@pytest.mark.parametrize("name", MAPS)
def test_no_interpolated_value_misses(name):
    arguments, options, most = MAPS[name]
    dense, found = (gos.error_map(*arguments, **options, adaptive=adaptive) for adaptive in (False, True))
    xr.testing.assert_equal(found.status, dense.status)
    assert bool(dense.status.any()) == (name in ("failures", "diagonal"))
    np.testing.assert_allclose(found.error, dense.error, 2e-3, 1e-12)
    np.testing.assert_allclose(found.end, dense.end, 2e-3)
    computed = found.computed.values
    np.testing.assert_array_equal(found.error.values[computed], dense.error.values[computed])
    assert computed.mean() <= most and computed[found.check.notnull()].all()
    assert computed.all() or found.check.count() > 30


def test_the_projectile_needs_few_points():
    axis = G(1e-4, 1e4, 1024)
    assert gos.error_map(PROJECTILE, 2, {"pi1": axis, "pi2": axis}, adaptive=True).computed.mean() <= 0.08


def test_an_end_that_never_varies_stays_exact():
    found = gos.error_map(SWING, "c", {"w": G(0.1, 0.2, 99), "c": G(0.01, 0.1, 99)}, until=0.7, adaptive=True)
    assert (found.end == 0.7).all() and not found.computed.all()


def test_an_empty_map():
    assert gos.error_map(PROJECTILE, 2, {"pi1": [], "pi2": G(1, 9, 50)}, adaptive=True).error.shape == (0, 50)


def refined(errors, seed=0):
    def run(points):
        found = errors.ravel()[slice(None) if points is None else points]
        return Outcome(found.copy(), np.ones(len(found)), np.isnan(found).astype(np.uint8))

    return Refinement(errors.shape, [np.arange(float(length)) for length in errors.shape], run, MapAccuracy()).filled(
        seed
    )


FEATURES = {
    "ripple": lambda u, w: np.sin(w * u),
    "chirp": lambda u, w: np.sin(100 * w * np.exp(u / 100)),
    "jump": lambda u, w: u > 0,
    "kink": lambda u, w: w * abs(u) / 3,
    "cusp": lambda u, w: np.log(u**2 + 1e-3),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_features_near_the_accuracy_are_followed(feature):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x, y = np.indices(rng.integers(60, 200, 2))
        angle, height = rng.choice([0, rng.uniform(0, np.pi)]), 2e-3 * 10 ** rng.uniform(-0.3, 1.5)
        across = (x - rng.uniform(0, len(x))) * np.cos(angle) + (y - y.mean()) * np.sin(angle)
        shape = FEATURES[feature](across, 2 * np.pi / 2 ** rng.uniform(0.9, 6))
        errors = np.exp(height * shape * np.exp(-y / 80) + x / 50 - np.hypot(1, y / 90) - 8)
        np.testing.assert_allclose(refined(errors, seed)["error"], errors, 2e-3, err_msg=f"seed {seed}")


@pytest.mark.parametrize("value", [np.nan, 0.5])
def test_the_random_check_finds_a_stripe_between_the_nodes(value):
    caught = 0
    for place in range(3, 200, 7):
        errors = np.ones((200, 150))
        errors[place] = value
        found = refined(errors)
        np.testing.assert_allclose(found["error"], errors, 1e-12)
        caught += np.any(found["check"] > 1)
    assert caught > 20


def test_zeros_stay_zero():
    errors = np.maximum(np.indices((200, 200)).sum(axis=0) - 200.0, 0) ** 4 * 1e-12
    found = refined(errors)
    np.testing.assert_allclose(found["error"], errors, 2e-3, 1e-12)
    assert not found["error"][:60, :60].any() and found["computed"][:60, :60].mean() < 0.2


def test_a_rough_map_becomes_dense():
    errors = np.random.default_rng(0).uniform(1, 2, (200, 200))
    found = refined(errors)
    assert found["computed"].all() and np.array_equal(found["error"], errors)


def test_threads_executors_and_resumed_stores_give_the_same_bits(tmp_path, runs):
    def mapped(**options):
        return gos.error_map(*MAPS["stops"][0], **{"adaptive": True, **options}).load()

    expected, store = mapped(threads=1), tmp_path / "map.zarr"
    xr.testing.assert_identical(mapped(threads=7), expected)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        xr.testing.assert_identical(mapped(executor=pool), expected)
    xr.testing.assert_equal(mapped(store=store), expected)
    for chunk in ("status", "computed", "check"):
        (store / chunk / "c" / "1" / "0").unlink()
        runs.clear()
        xr.testing.assert_equal(mapped(store=store), expected)
        assert 0 < sum(len(steps) for _, steps in runs) < 0.6 * expected.computed.sum()
    with pytest.raises(gos.GosError, match="differs in adaptive"):
        mapped(store=store, adaptive=False)


def test_the_command_says_what_it_computed(cli):
    printed = cli("map", "projectile", "--small", 2, "--adaptive", "-o", "map.nc", "--plot", "map.png")
    saved = xr.load_dataset("map.nc")
    assert f"{saved.computed.mean().item():.1%} of the points were computed" in printed
    assert (
        f"check of {saved.check.count().item():,} points found them off by at most {saved.check.max().item():.2g}"
        in printed
    )
    assert "interpolated" in gos.plot("map.nc").axes[0].get_title()


@pytest.mark.parametrize(("seconds", "adaptive", "times"), [(20, False, 1), (1e-3, False, 0), (20, True, 0)])
def test_a_long_dense_map_mentions_the_flag_once(seconds, adaptive, times, monkeypatch, caplog):
    clock = itertools.count(0, seconds)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    gos.error_map(*MAPS["stops"][0], adaptive=adaptive)
    assert caplog.text.count("--adaptive") == times
