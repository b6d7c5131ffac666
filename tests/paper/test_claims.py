"""The paper's reproduction."""

import json
import re
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).parents[2]


def test_the_papers_claims_come_out_as_its_page_says(cli):
    claims = json.loads(cli("reproduce", "-o", "paper", "--json"))
    page = (ROOT / "docs" / "paper.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| (.*?) \|.*\| (yes|\*\*no\*\*) \|$", page, re.MULTILINE))
    assert stated == {claim["claim"]: "yes" if claim["holds"] else "**no**" for claim in claims}
    assert len(list(Path("paper").glob("figure*.png"))) == 5
    with xr.open_dataset("paper/figure5_small2_horizon10.nc", engine="h5netcdf") as saved:
        assert saved.error.shape == (512, 512)
