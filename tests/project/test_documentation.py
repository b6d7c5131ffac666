"""The documentation's examples, and the paper's reproduction."""

import json
import re
import shlex
from pathlib import Path

import pytest
import xarray as xr

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if re.search("```(python|sh)", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_in_the_documentation_run(page, cli):
    text, namespace, ran = page.read_text("utf-8"), {"__name__": "__main__"}, 0
    for block in re.finditer(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        language, code = block.groups()
        if language == "toml":
            Path(re.findall(r"`(\w+\.toml)`", text[: block.start()])[-1]).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            ran += 1
        elif language == "sh":
            lines = (line for line in code.splitlines() if re.match("gos (?!reproduce)", line))  # that has its own test
            ran += sum(bool(cli(*shlex.split(line)[1:])) for line in lines)
    assert ran


def test_the_papers_claims_come_out_as_its_page_says(cli):
    claims = json.loads(cli("reproduce", "-o", "paper", "--json"))
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| (.*?) \|.*\| (yes|\*\*no\*\*) \|$", page, re.MULTILINE))
    assert stated == {claim["claim"]: "yes" if claim["holds"] else "**no**" for claim in claims}
    assert len(list(Path("paper").glob("figure*.png"))) == 5
    with xr.open_dataset("paper/figure5_small2_horizon10.nc", engine="h5netcdf") as saved:
        assert saved.error.shape == (512, 512)
