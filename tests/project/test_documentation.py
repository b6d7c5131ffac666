"""The documentation's examples."""

import inspect
import io
import re
import shlex
import shutil
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import gos
from gos.api.model import description_of
from gos.dynamics.space.layout import has_fields

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if re.search("```(python|sh)", page.read_text("utf-8"))]
GALLERY = sorted(ROOT.glob("docs/gallery/*.md"))


def run_examples(page, cli):
    """Runs a page's blocks in order, in the current folder, and returns what they printed."""
    text, namespace, printed = page.read_text("utf-8"), {"__name__": "__main__"}, []
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        language, code = block.groups()
        if language == "toml":
            Path(re.findall(r"`(\w+\.toml)`", text[: block.start()])[-1]).write_text(code, "utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(code, page.name, "exec"), namespace)
            printed.append(output.getvalue())
        elif language == "sh":
            lines = (line for line in code.splitlines() if re.match("gos (?!reproduce)", line))  # that has its own test
            printed += filter(None, (cli(*shlex.split(line)[1:]) for line in lines))
    assert printed, "the page has no example that ran"
    return "".join(printed)


def also_adaptively(error_map, *arguments, **options):
    dense, adaptive = error_map(*arguments, **options), error_map(*arguments, **options, adaptive=True)
    floor = 1e-10 if has_fields(description_of(arguments[0])) else 1e-12  # below which no map is promised to be right
    np.testing.assert_allclose(adaptive.error, dense.error, 2e-3, floor)
    return dense


def quotations(page):
    return re.findall(r"```text\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_in_the_documentation_run(page, cli):
    run_examples(page, cli)


def test_the_readme_shows_a_real_reduction(cli):
    report, printed = quotations(README), run_examples(README, cli)
    assert all(part in printed for part in report) and "is at most" in report[-1]


def listed_under(heading):
    """The pages that one section of the README links to."""
    section = README.read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return {ROOT / link for link in re.findall(r"\]\((docs/[^)#]+)", section)}


def words_in(pages):
    return sum(len(page.read_text("utf-8").split()) for page in pages)


def test_the_readme_lists_each_page_either_for_users_or_for_maintainers():
    assert sorted([*listed_under("The manual"), *listed_under("For maintainers")]) == sorted(ROOT.glob("docs/*.md"))


def test_the_manual_stays_short():
    assert words_in([README, *listed_under("The manual"), *GALLERY]) <= 17_100


def test_the_maintainers_pages_stay_short():
    assert words_in(listed_under("For maintainers")) <= 11_200


def first_column(name, heading):
    """The names in the first column of the table under a heading."""
    section = (ROOT / "docs" / name).read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", section, re.MULTILINE)))


def test_the_gallery_lists_every_bundled_example(cli):
    bundled = [line.split()[0] for line in cli("examples").splitlines()]
    assert sorted(first_column("gallery.md", "Bundled examples")) == sorted(bundled)


def test_the_python_page_names_every_public_function():
    functions = [name for name in gos.__all__ if inspect.isfunction(getattr(gos, name))]
    assert sorted(first_column("api.md", "Functions")) == sorted([*functions, "Model", "System"])


def test_the_table_of_tolerances_has_the_defaults_of_the_signatures():
    text = (ROOT / "docs" / "tolerances.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)\|$", text, re.MULTILINE))
    for name in filter(str.islower, gos.__all__):
        parameters = inspect.signature(getattr(gos, name)).parameters
        for column, key in enumerate(["tolerance", "measure", "rtol", "atol", "max_steps"]):
            if key in parameters:
                stated, default = rows[name].split("|")[column].split()[0].replace(",", ""), parameters[key].default
                assert default is None or default == (stated if key == "measure" else float(stated)), (name, key)


@pytest.mark.parametrize("page", [README, *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.is_file(), link
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], link


@pytest.mark.parametrize("name", ["tutorial.md", "validity.md", "fields.md"])
def test_a_page_quotes_real_conditions(name, cli):
    page = ROOT / "docs" / name
    printed = run_examples(page, cli)
    assert quotations(page) and all(quotation in printed for quotation in quotations(page))


@pytest.mark.parametrize("page", GALLERY, ids=lambda page: page.stem)
def test_a_gallery_page_prints_and_draws_what_it_shows(page, cli, request, monkeypatch):
    monkeypatch.setattr(gos, "error_map", partial(also_adaptively, gos.error_map))
    text = page.read_text("utf-8")
    for name in set(re.findall(r"BIOMD\d+\.xml", text)):
        pytest.importorskip("libsbml")
        source = request.getfixturevalue("sbml_folder") / name
        if not source.is_file():
            pytest.skip(f"{name} is not among the BioModels files")
        shutil.copy(source, name)
    printed = run_examples(page, cli)
    for quotation in quotations(page):
        assert quotation in printed
    shown = set(re.findall(r'src="\.\./images/(.*?)"', text))
    assert shown and shown == {picture.name for picture in Path().glob("*.png")}
    assert all((ROOT / "docs" / "images" / name).stat().st_size < 100_000 for name in shown)


def test_the_gallery_lists_all_its_pages():
    listed = re.findall(r"\]\((gallery/.*?)\)", (ROOT / "docs" / "gallery.md").read_text("utf-8"))
    assert GALLERY and sorted(ROOT / "docs" / name for name in listed) == GALLERY
