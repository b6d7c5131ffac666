"""The commands and their flags."""

import argparse
from typing import Any

import gos

_OPTIONS: dict[str, dict[str, Any]] = {
    "--small": {
        "action": "append",
        "metavar": "C",
        "help": "a coefficient to treat as small, such as lambda2 or 2; use commas or repeat the flag for several",
    },
    "--json": {"action": "store_true", "help": "print JSON"},
    "--latex": {"action": "store_true", "help": "print LaTeX"},
    "--plot": {"metavar": "FIGURE", "help": "save a figure (.png, .pdf or .svg)"},
    "--axis": {
        "action": "append",
        "metavar": "NAME=LOW:HIGH:COUNT",
        "help": 'vary NAME over COUNT log-spaced values, as in "h0=1 mm:10 km:100"; add :linear for even steps, '
        "and repeat the flag for more axes",
    },
    "--points": {
        "metavar": "TABLE",
        "help": "a CSV file with a column for each of some parameters, and a row for each point",
    },
    "--until": {"metavar": "TIME", "help": 'the time at which to end, such as "700 s"; a steady model takes none'},
    "--after": {
        "metavar": "TIME|layer",
        "help": "count the error only from this time on, or from the end of the initial layer",
    },
    "--all": {"action": "store_true", "help": "print the whole report, however long"},
    "--observe": {"action": "append", "metavar": "NAME", "help": "the unknowns to report or compare (default: all)"},
    "--rtol": {"type": float, "help": "relative tolerance of the integrator"},
    "--atol": {"type": float, "help": "absolute tolerance of the integrator"},
    "--threads": {"type": int, "help": "the number of threads (default: one for each available core)"},
    "--max-steps": {"type": int, "help": "the most steps that one integration may take before it counts as failed"},
    "--method": {
        "choices": ["auto", "explicit", "implicit"],
        "help": "the integration method; implicit suits stiff models (default: auto, which changes as needed)",
    },
    "--mode": {
        "choices": ["decimals", "significant"],
        "help": "round to decimal places or to significant digits (default: decimals)",
    },
    "--algebraic": {
        "action": "store_true",
        "help": "allow algebraic equations in the reduced model, for fast unknowns that have no explicit formula",
    },
}
_MEASURES = ["size", "variation"]
_MEASURE_HELP = "whether the error is relative to the size of the solution, or to how much it varies"
_NUMERICAL = ("--axis", "--observe", "--rtol", "--atol", "--threads", "--plot")


def _tolerance(text: str) -> float | str:
    """The library reads whatever is no plain number, such as 3%."""
    try:
        return float(text)
    except ValueError:
        return text


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(prog="gos", description="Scale and simplify physical models.", allow_abbrev=False)
    root.add_argument("--version", action="version", version=f"gos {gos.__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *flags: str, required: str = "", output: str = "", model: bool = True) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if model:
            sub.add_argument("model", metavar="MODEL", help="a model file (.toml or SBML), or a bundled example's name")
            sub.add_argument("--set", action="append", metavar="NAME=VALUE", help='change a parameter, as in "h0=2 km"')
        formats = sub.add_mutually_exclusive_group() if "--json" in flags else sub
        for flag in flags:
            (formats if flag in ("--json", "--latex") else sub).add_argument(
                flag, required=flag == required, **_OPTIONS[flag]
            )
        if output:
            sub.add_argument("-o", "--output", required=required == "-o", metavar="PATH", help=output)
        return sub

    sub = command(
        "report", "write one page that says what can be dropped, why, and for which values", "--until", "--observe",
        "--after", "--threads", required="-o", output="the page (.html)",
    )  # fmt: skip
    sub.add_argument(
        "--tolerance",
        type=_tolerance,
        help="the difference to allow, such as 3%%, or its square (default: 1e-3, about 3%%)",
    )
    sub.add_argument("--measure", choices=_MEASURES, help=f"{_MEASURE_HELP} (default: variation)")
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each part of the page (default: 60)")

    command(
        "convert", "print a model as TOML or LaTeX, or save it in another format", "--latex",
        output="save the model (.toml, or .xml for SBML)",
    )  # fmt: skip

    sub = command(
        "scale",
        "print the scaled equations, groups, scales and coefficients",
        "--small",
        "--until",
        "--json",
        "--latex",
        "--plot",
    )
    sub.add_argument(
        "--method", metavar="gos|natural|LABEL",
        help="print only one scaling: gos (coefficients as near to 1 as possible), natural (as in a paper), "
        'or a label such as "lambda1=lambda2=1" that sets those coefficients to 1 (default: gos, then natural)',
    )  # fmt: skip

    sub = command(
        "regimes",
        "list the terms that can be dropped, and for which parameters",
        "--until",
        "--json",
        "--latex",
        "--plot",
    )
    sub.add_argument(
        "--delta", type=float, help="a coefficient counts as small if it is at most 10^DELTA (default: -2)"
    )
    sub.add_argument(
        "--gamma", type=float, help="the other coefficients must lie between 10^-GAMMA and 10^GAMMA (default: 0.5)"
    )
    sub.add_argument(
        "--groups", action="append", metavar="A,B", help="the two groups to use as the axes of the --plot figure"
    )
    sub.add_argument("--all", action="store_true", help="print every regime in full")

    sub = command(
        "map", "measure the error of dropping terms, over a grid or a table of parameter values", "--until",
        *_NUMERICAL, "--points", "--max-steps", "--method", "--json",
        output="save the map: .nc, .csv, or .zarr if it is large or must be resumable",
    )  # fmt: skip
    reduction = sub.add_mutually_exclusive_group(required=True)
    reduction.add_argument(
        "--small", action="append", metavar="C",
        help="what to drop: a coefficient, a term as written, a derivative or a parameter; repeat it for several",
    )  # fmt: skip
    reduction.add_argument("--reduced", metavar="FILE", help="another model, to compare with the full one")
    sub.add_argument("--measure", choices=_MEASURES, help=f"{_MEASURE_HELP} (default: size)")
    sub.add_argument(
        "--horizon",
        type=float,
        help="the length of the run as a multiple of the time scale, in place of --until (default: 10)",
    )
    sub.add_argument(
        "--adaptive", action="store_true", help="interpolate where the error is smooth, which makes a fine map faster"
    )
    sub.add_argument("--after", metavar="TIME", help="count the error only from this time on")
    sub.add_argument(
        "--conditions", action="store_true", help="find the reduction's conditions too, and draw them in the --plot"
    )
    sub.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")

    sub = command(
        "rounding", "compare scalings when every number is rounded", "--until", *_NUMERICAL, "--mode", "--max-steps",
        "--json", required="--until", output="save the study (.nc or .csv)",
    )  # fmt: skip
    sub.add_argument(
        "--digits",
        metavar="LOW:HIGH",
        help="the numbers of digits to try: a range such as 4:12, or a list such as 4,6,9 (default: 0:20)",
    )

    sub = command(
        "solve", "solve a model", "--until", *_NUMERICAL, "--mode", "--max-steps", "--method", "--json",
        output="save the solution (.nc or .csv)",
    )  # fmt: skip
    sub.add_argument(
        "--points",
        metavar="TABLE",
        help=f"{_OPTIONS['--points']['help']}; a whole number means the same as --times",
    )
    sub.add_argument(
        "--times",
        type=int,
        metavar="COUNT",
        help="the number of evenly spaced times to report (default: 21 printed, 1001 saved or plotted)",
    )
    sub.add_argument(
        "--positions", metavar="COUNT|LOW:HIGH:COUNT|A,B",
        help="where to report a field: a count of evenly spaced places, a stretch, or a list "
        "(default: 11 printed, 101 saved or plotted)",
    )  # fmt: skip
    sub.add_argument("--scaling", help='integrate in these scales: "gos", or a label such as "lambda1=lambda2=1"')
    sub.add_argument("--digits", type=int, help="round every number to this many digits")
    sub.add_argument("--max-step", metavar="TIME", help="the longest step, so that a brief pulse is not missed")

    sub = command(
        "reduce", "find a smaller model within a measured error", "--until", *_NUMERICAL, "--points", "--method",
        "--algebraic", "--after", "--all", "--json", "--latex",
        output="save the reduced model (.toml, or .xml for SBML)",
    )  # fmt: skip
    sub.add_argument(
        "--tolerance",
        type=_tolerance,
        help="the difference to allow, such as 3%%, or its square (default: 1%%, or 1e-4)",
    )
    sub.add_argument("--measure", choices=_MEASURES, help=f"{_MEASURE_HELP} (default: variation)")
    sub.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="stop searching after this time, and give the best model found so far",
    )

    sub = command(
        "validity", "find the small parameters of a reduction, and measure how small they must be", "--until",
        "--after", "--observe", "--threads", "--plot", "--all", "--json", "--latex",
    )  # fmt: skip
    reduction = sub.add_mutually_exclusive_group()
    reduction.add_argument("--small", action="append", metavar="C", help="what to drop, as for map (default: search)")
    reduction.add_argument("--reduced", metavar="FILE", help="another model, to compare with the full one")
    sub.add_argument("--tolerance", type=_tolerance, help="the difference that is valid, or its square (default: 10%%)")
    sub.add_argument("--measure", choices=_MEASURES, help=f"{_MEASURE_HELP} (default: variation)")
    sub.add_argument("--spread", type=float, help="the factor by which each parameter varies each way (default: 10)")

    sub = command(
        "phases", "find which terms matter at which time, with a reduced model for each phase", "--until",
        "--observe", "--threads", "--plot", "--method", "--algebraic", "--json", "--latex", required="--until",
    )  # fmt: skip
    sub.add_argument(
        "--tolerance",
        type=_tolerance,
        help="the difference to allow in each phase, such as 3%%, or its square (default: 10%%, or 1e-2)",
    )

    sub = command(
        "sample", "draw a table of parameter values, for use with --points", "--json", "--plot",
        output="save the table (.csv)",
    )  # fmt: skip
    sub.add_argument(
        "--range", action="append", metavar="NAME=LOW:HIGH",
        help='vary NAME evenly in its logarithm, as in "h0=1 mm:10 km", or add :linear; a name alone varies within '
        "the spread. Repeat the flag for more (default: every parameter)",
    )  # fmt: skip
    sub.add_argument("--count", type=int, help="the number of rows (default: 1024)")
    sub.add_argument("--spread", type=float, help="the factor by which a parameter varies each way (default: 10)")
    sub.add_argument("--seed", type=int, help="another seed gives another table (default: 0)")

    sub = command("plot", "plot a saved result", required="-o", output="the figure (.png, .pdf or .svg)", model=False)
    sub.add_argument("result", metavar="RESULT", help="a .nc file or .zarr store")
    sub.add_argument(
        "--axes", action="append", metavar="A,B", help="the two axes of a map to show, or columns of its table"
    )

    sub = command(
        "reproduce", "compute the paper's figures and check its claims", "--threads", "--json",
        required="-o", output="the folder for the figures and their data", model=False,
    )  # fmt: skip
    sub.add_argument(
        "--format", choices=["png", "pdf", "svg"], default="png", help="the file format of the figures (default: png)"
    )

    sub = command("examples", "list the bundled models, or print one", "--json", model=False)
    sub.add_argument("name", metavar="NAME", nargs="?", help="the example whose model file to print")
    command("info", "print the version, the kernel variant and the installed extras", "--json", model=False)
    return root
