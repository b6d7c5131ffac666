"""The report's page: what it says, what it leaves out, and how a browser shows it."""

import base64
import shlex
import shutil
from html.parser import HTMLParser

import pytest
from helpers import case, ode

import gos
from gos.cli.main import main

PARTS = [
    "Conclusion",
    "Equations",
    "Natural scaling and groups",
    "Reduced model",
    "Conditions",
    "Map of the error",
    "Phases",
]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.commands, self.files, self._within = [], {}, [], {}, set()
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, given := dict(attributes)))
        self._within.add(tag)
        if tag == "pre":
            self.commands.append("")
        if "download" in given:
            self.files[given["download"]] = base64.b64decode(given["href"].partition(",")[2])

    def handle_endtag(self, tag):
        self._within.discard(tag)

    def handle_data(self, text):
        if "h2" in self._within:
            self.sections[text] = ""
        elif "pre" in self._within:
            self.commands[-1] += text
        elif "section" in self._within:
            self.sections[list(self.sections)[-1]] += text


def page_of(model, folder, **options):
    gos.write_report(model, folder / "report.html", **options)
    return Page((folder / "report.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def enzyme(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "enzyme.html"
    assert main(["report", "enzyme", "--until", "600 s", "-o", str(path)]) == 0
    return path


def test_it_opens_with_what_can_go_why_and_where(enzyme):
    sections = Page(enzyme.read_text("utf-8")).sections
    assert list(sections) == PARTS and not any("is left out, because" in text for text in sections.values())
    for phrase in ("from 4 differential equations to 1", "C is quasi-steady", "C settles in the time", "is at most"):
        assert phrase in sections["Conclusion"]
    assert "over pi" in sections["Map of the error"]


def test_each_command_on_it_runs_and_makes_what_it_shows(enzyme, cli, tmp_path):
    page = Page(enzyme.read_text("utf-8"))
    assert [command.split()[1] for command in page.commands] == [
        "convert",
        "scale",
        "reduce",
        "validity",
        "map",
        "phases",
    ]
    for command in page.commands:
        cli(*shlex.split(command)[1:])
    assert (tmp_path / "reduced.toml").read_bytes() == page.files["reduced.toml"]


def test_in_a_browser(enzyme, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        tab, requests = driver.chromium.launch(executable_path=chromium).new_page(), []
        tab.on("request", lambda request: requests.append(request.url))
        for width in (1200, 360):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.goto(enzyme.as_uri())
            assert tab.evaluate("document.documentElement.scrollWidth") == width
            assert tab.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == 4
            above, below = (part.bounding_box() for part in tab.locator("mfrac").first.locator("> *").all())
            assert above["y"] + above["height"] <= below["y"]
            full, reduced = (tab.get_by_role("heading", name=t, exact=True).bounding_box() for t in ("Full", "Reduced"))
            assert (full["y"] == reduced["y"]) == (width == 1200)
        with tab.expect_download() as download:
            tab.get_by_text("Save reduced.toml").click()
        download.value.save_as(tmp_path / "reduced.toml")
        tab.emulate_media(media="print")
        assert not tab.get_by_text("Save reduced.toml").is_visible()
    assert len(gos.load(tmp_path / "reduced.toml").unknowns) == 1
    assert {url for url in requests if not url.startswith("data:")} == {enzyme.as_uri()}


def test_a_model_without_values_and_with_a_hostile_name(tmp_path):
    name = "<script>alert(1)</script> & $x"
    model = gos.Model(
        "x' = a*x - b*x^2", "x(0) = c", ["t"], ["x"], dict.fromkeys("abc"), name=name, notes=["<img src=x>"]
    )
    page = page_of(model, tmp_path)
    assert not {"script", "img"} & {tag for tag, _ in page.tags} and "<img src=x>" in page.sections["Equations"]
    assert "no value for a, b, c" in page.sections["Reduced model"] and "Regimes" in page.sections
    assert "1 dimensionless group" in page.sections["Conclusion"]


def test_a_field_gets_the_time_in_which_it_cools(tmp_path):
    sections = page_of(gos.load("heat_conduction"), tmp_path).sections
    assert "u is uniform in x" in sections["Conclusion"] and "is at most 0.0" in sections["Conclusion"]
    assert "only for ordinary differential equations" in sections["Phases"]


def test_a_pde_that_cannot_be_solved_is_still_scaled(tmp_path):
    sections = page_of(gos.load("navier_stokes"), tmp_path).sections
    assert "more than one dimension" in sections["Conclusion"] and "unchecked" in sections["Conclusion"]
    assert "left out" not in sections["Natural scaling and groups"]


def test_a_term_within_a_sum_is_told_from_the_same_name_elsewhere(tmp_path):
    conclusion = gos.write_report(gos.load("michaelis_menten"), tmp_path / "report.html", "60 s")
    assert "neglects S beside K" in conclusion


def test_the_map_agrees_with_the_conditions(tmp_path):
    """Along the oscillator's groups the period changes, so in a fixed span the damping would never come to matter."""
    assert "over m and b" in page_of(gos.load("oscillator"), tmp_path).sections["Map of the error"]


def test_nothing_to_drop(tmp_path):
    sections = page_of(ode("x' = -k*x", "x(0) = 1", k=1), tmp_path, until=3).sections
    assert "Nothing can be dropped" in sections["Conclusion"] and "no reduced model" in sections["Conditions"]


def test_a_part_that_takes_too_long_is_left_out(tmp_path):
    sections = page_of(case("pollution"), tmp_path, until=60, time_limit=1e-3).sections
    assert "time limit" in sections["Phases"] and "ended early" in sections["Conclusion"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"until": "3 kg"}, "until"), ({"tolerance": -1}, "tolerance"), ({"observe": "Z"}, "unknown name 'Z'")],
)
def test_a_bad_argument_is_an_error_and_no_page(tmp_path, options, message):
    with pytest.raises(gos.GosError, match=message):
        gos.write_report(gos.load("enzyme"), tmp_path / "report.html", **{"until": 600} | options)
    assert not list(tmp_path.iterdir())


def test_jupyter_shows_the_same_sections():
    model = gos.load("enzyme")
    reduction = gos.reduce_model(model, "600 s", after="layer")
    shown = (model, gos.natural_scaling(model), reduction, reduction.validity, gos.phases(model, "600 s"))
    titles = {title for each in shown for title in Page(each._repr_html_()).sections}
    assert titles >= set(PARTS) - {"Map of the error"}


def test_a_group_is_an_axis_even_if_others_cannot_move_alone():
    """The enzyme's km1 and k2 stand in a sum, so only E0, S0 and k1 can move."""
    model = gos.load("enzyme")
    options = {"reduced": gos.reduce_model(model, 600, 1e-3), "until": 600, "measure": "variation"}
    by_group = gos.error_map(model, axes={"pi1": [0.1]}, **options).error.item()
    assert by_group == pytest.approx(gos.error_map(model, axes={"S0": [0.1]}, **options).error.item(), 1e-2)
