"""Writes the paper's figures, their data and the table of claims to a folder."""

import xarray as xr

from gos.files import PathLike, as_path, check_output, write_bytes, writing
from gos.paper import claims, experiments, figures
from gos.paper.claims import Claim
from gos.report.style import save_figure
from gos.storage.result_files import save

_FIGURES = {
    "figure1_coefficients": figures.coefficients,
    "figure2_variability": figures.variability,
    "figure3_rounding": figures.rounding,
    "figure4_sensitivity": figures.sensitivity,
    "figure5_error_maps": figures.error_maps,
}


def reproduce(path: PathLike, threads: int | None = None, figure_format: str = "png") -> list[Claim]:
    folder = as_path(path)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    check_output(folder / "claims.md")
    found = experiments.run(threads)
    for name, result in _data(found).items():
        save(result, folder / name)
    for name, draw in _FIGURES.items():
        save_figure(draw(found), folder / f"{name}.{figure_format}")
    checked = claims.check(found)
    write_bytes(folder / "claims.md", (claims_markdown(checked) + "\n").encode())
    return checked


def _data(found: experiments.Experiments) -> dict[str, xr.Dataset]:
    compared = xr.Dataset(
        {
            "value": (("scaling", "coefficient"), [list(s.coefficients.values()) for s in found.compared.values()]),
            "variability": ("scaling", [s.variability for s in found.compared.values()]),
        },
        {"scaling": list(found.compared), "coefficient": found.model.system.names},
    )
    maps = {key: result for key, result in found.maps.items() if key[1] in experiments.HORIZONS}
    return {
        "figure1_coefficients.nc": found.coefficients,
        "figure2_variability.csv": compared,
        "figure3_trajectory.csv": found.trajectory,
        "figure3_rounding.csv": found.rounding,
        **{f"figure4_{name}.csv": sweep for name, sweep in found.sweeps.items()},
        **{f"figure5_small{small}_horizon{horizon}.nc": result for (small, horizon), result in maps.items()},
    }


def claims_markdown(checked: list[Claim]) -> str:
    rows = (f"| {claim.claim} | {claim.measured} | {'yes' if claim.holds else '**no**'} |" for claim in checked)
    return "\n".join(["| Claim | Measured | Holds |", "|---|---|---|", *rows])


def claims_text(checked: list[Claim]) -> str:
    return "\n".join(f"{'holds' if c.holds else 'FAILS'}  {c.claim}\n       measured: {c.measured}" for c in checked)
