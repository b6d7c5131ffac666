"""Every result can be plotted, and a map's plot shows what the map holds."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import gos
from gos.api.wrapper import unwrap
from gos.report import map_image, style

VALUES = np.geomspace(1e-4, 1e4, 24)
RESULTS = {
    "scaling": lambda m: gos.generalized_scaling(m, 2),
    "classical": gos.classical_scalings,
    "groups": gos.pi_groups,
    "systems": gos.exponent_systems,
    "regimes": gos.regimes,
    "one regime over one group": lambda m: gos.regimes(gos.load("logistic"))[0],
    "map": lambda m: gos.error_map(m, 2, {"pi1": VALUES, "pi2": VALUES}),
    "line": lambda m: gos.error_map(m, 2, {"pi1": [1], "pi2": VALUES}),
    "slice": lambda m: gos.error_map(m, 2, {"pi1": [1, 2], "pi2": VALUES}).isel(pi1=0),
    "three axes": lambda m: gos.error_map(m, 2, {"v0": [-3, 1, 2], "h0": VALUES, "g": [1, 9]}, until=5),
    "solution": lambda m: gos.solve(m, [0, 1, 2], {"v0": VALUES}),
    "study": lambda m: gos.rounding_study(m, [8, 9], until=700, axes={"h0": [1, 10]}),
    "reduction": lambda m: gos.reduce_model(m, 0.5),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_a_figure_with_labels(projectile, kind, tmp_path):
    named = gos.Model(**unwrap(projectile).spec | {"name": r"$\nonsense{ costs $5"})
    figure = gos.plot(RESULTS[kind](named), tmp_path / "figure.svg")
    assert figure.axes[0].has_data()
    assert figure.axes[0].get_xlabel() or figure.axes[0].get_title()


@pytest.mark.parametrize("values", [VALUES, np.r_[VALUES[::-2], 3.0]], ids=["even", "uneven"])
def test_a_failed_point_shows_in_its_own_colour_at_its_place(projectile, tmp_path, values):
    result = gos.error_map(projectile, 2, {"pi1": values, "pi2": VALUES})
    result.error.loc[VALUES[19], VALUES[3]] = np.nan
    figure = gos.plot(result, tmp_path / "map.png")
    pixels = imread(tmp_path / "map.png")[::-1, :, :3]

    def is_failed(*point):
        x, y = figure.transFigure.inverted().transform(figure.axes[0].transData.transform(point))
        return np.allclose(pixels[int(y * pixels.shape[0]), int(x * pixels.shape[1])], to_rgb(style.FAILED), atol=0.01)

    assert [is_failed(VALUES[i], VALUES[j]) for i, j in ((19, 3), (17, 3), (19, 4), (3, 19))] == [
        True,
        False,
        False,
        False,
    ]
    labels = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    assert all(word in labels for word in ("ε = 0.1", "ε = 0.01", "regime", "failed"))


def test_a_large_map_shows_the_largest_error_in_each_cell(projectile, monkeypatch):
    monkeypatch.setattr(map_image, "MOST_CELLS", 6)
    monkeypatch.setattr(map_image, "_POINTS_AT_ONCE", 17)
    result = gos.error_map(projectile, 2, {"h0": VALUES, "g": [1, 9], "v0": VALUES[::-1]})
    image = map_image.reduce_map(result, ["v0", "h0"])
    expected = result.error.max("g").sortby("v0").coarsen(h0=4, v0=4).max().transpose("v0", "h0")
    assert np.array_equal(image.error, expected)


def test_the_regime_is_drawn_where_the_paper_has_it(projectile):
    image = map_image.reduce_map(gos.error_map(projectile, 2, {"pi1": VALUES, "pi2": VALUES}))
    x, y = np.meshgrid(np.log10(VALUES), np.log10(VALUES), indexing="ij")
    assert np.array_equal(image.margin() > 0, (x / 3 + 5 * y / 6 <= -2) & (abs(y - 2 * x) < 1.5))


def test_what_is_no_result_is_refused(projectile):
    result = gos.solve(projectile, [1])
    for given, cause in (
        (3, "cannot plot"),
        (result.drop_attrs(), "no result"),
        (result.assign_attrs(format=2), "format 2"),
    ):
        with pytest.raises(gos.GosError, match=cause):
            gos.plot(given)


def test_labels_keep_their_last_character():
    model = gos.Model(
        ["y_' = -k*y_ + s"], ["y_(0) = a"], {"x": "cm^-1"}, {"y_": ""}, {"k": "1 cm", "s": "1 cm", "a": 2}
    )
    assert "until 3 cm^-1\n" in gos.plot(gos.error_map(model, 1, {"k": [1, 2]}, until=3)).axes[0].get_title()
    assert gos.plot(gos.solve(model, [0, 1])).axes[0].get_ylabel() == "y_"
