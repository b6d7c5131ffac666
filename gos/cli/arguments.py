"""The commands and their flags."""

import argparse
from typing import Any

import gos

_OPTIONS: dict[str, dict[str, Any]] = {
    "--small": {
        "action": "append",
        "metavar": "C",
        "help": "a coefficient's name or number; repeat it or use commas for several",
    },
    "--json": {"action": "store_true", "help": "print JSON"},
    "--latex": {"action": "store_true", "help": "print LaTeX"},
    "--plot": {"metavar": "FIGURE", "help": "save a figure (.png, .pdf or .svg)"},
    "--axis": {"action": "append", "metavar": "NAME=LOW:HIGH:COUNT", "help": "a log-spaced axis; repeat it for more"},
    "--until": {"metavar": "TIME", "help": 'the end, in physical time, such as "700 s"'},
    "--observe": {"action": "append", "metavar": "NAME", "help": "the unknowns that matter (default: all)"},
    "--rtol": {"type": float, "help": "relative tolerance of the integrator"},
    "--atol": {"type": float, "help": "absolute tolerance of the integrator"},
    "--threads": {"type": int, "help": "default: one for each core that this process may use"},
    "--max-steps": {"type": int, "help": "the step budget of each point"},
    "--method": {"choices": ["auto", "explicit", "implicit"], "help": "the stepper (default: auto, for each point)"},
    "--mode": {"choices": ["decimals", "significant"], "help": "what the digits count (default: decimals)"},
    "--algebraic": {"action": "store_true", "help": "let a fast unknown without a formula keep an algebraic equation"},
}
_MEASURES = ["size", "variation"]
_NUMERICAL = ("--axis", "--observe", "--rtol", "--atol", "--threads", "--plot")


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
        "scale", "print the scaled equations, groups, scales and coefficients", "--small", "--json", "--latex", "--plot"
    )
    sub.add_argument(
        "--method", metavar="gos|natural|LABEL",
        help='one scaling; a classical one has a label such as "lambda1=lambda2=1" (default: gos, then natural)',
    )  # fmt: skip

    sub = command(
        "regimes", "list the terms that can be dropped, and for which parameters", "--json", "--latex", "--plot"
    )
    sub.add_argument("--delta", type=float, help="small means at most 10^DELTA (default: -2)")
    sub.add_argument("--gamma", type=float, help="the others stay within GAMMA decades of 1 (default: 0.5)")
    sub.add_argument("--groups", action="append", metavar="A,B", help="the two groups of the diagram")
    sub.add_argument("--all", action="store_true", help="print every regime in full")

    sub = command(
        "map", "measure the error of dropping terms over a grid", "--until", *_NUMERICAL, "--max-steps", "--method",
        "--json", output="save the map: .nc, .csv, or .zarr if it is large or must be resumable",
    )  # fmt: skip
    reduction = sub.add_mutually_exclusive_group(required=True)
    reduction.add_argument(
        "--small", action="append", metavar="C",
        help="what to drop: a coefficient, a term as written, a derivative or a parameter; repeat it for several",
    )  # fmt: skip
    reduction.add_argument("--reduced", metavar="FILE", help="another model, to compare with the full one")
    sub.add_argument("--measure", choices=_MEASURES, help="what the error is relative to (default: size)")
    sub.add_argument("--horizon", type=float, help="the span in scaled time (default: 10)")
    sub.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")

    sub = command(
        "rounding", "compare scalings when every number is rounded", "--until", *_NUMERICAL, "--mode", "--max-steps",
        "--json", required="--until", output="save the study (.nc or .csv)",
    )  # fmt: skip
    sub.add_argument(
        "--digits", metavar="LOW:HIGH", help="a range with both ends, or a list with commas (default: 0:20)"
    )

    sub = command(
        "solve", "integrate a model", "--until", *_NUMERICAL, "--mode", "--max-steps", "--method", "--json",
        required="--until", output="save the solution (.nc or .csv)",
    )  # fmt: skip
    sub.add_argument("--points", type=int, help="evenly spaced times (default: 21 printed, 1001 saved or plotted)")
    sub.add_argument("--scaling", help='integrate in these scales: "gos", or a label such as "lambda1=lambda2=1"')
    sub.add_argument("--digits", type=int, help="round every number to this many digits")
    sub.add_argument("--max-step", metavar="TIME", help="the longest step, so that a brief pulse is not missed")

    sub = command(
        "reduce", "find a smaller model within a measured error", "--until", *_NUMERICAL, "--method", "--algebraic",
        "--json", required="--until", output="save the reduced model (.toml)",
    )  # fmt: skip
    sub.add_argument("--tolerance", type=float, help="on the squared relative error (default: 1e-4)")
    sub.add_argument("--measure", choices=_MEASURES, help="what the error is relative to (default: variation)")
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help="then give the best model found so far")

    sub = command(
        "phases", "tell which terms rule when, with a reduced model for each phase", "--until", "--observe",
        "--threads", "--plot", "--method", "--algebraic", "--json", required="--until",
    )  # fmt: skip
    sub.add_argument("--tolerance", type=float, help="on each phase's squared relative error (default: 1e-2)")

    sub = command("plot", "plot a saved result", required="-o", output="the figure (.png, .pdf or .svg)", model=False)
    sub.add_argument("result", metavar="RESULT", help="a .nc file or .zarr store")
    sub.add_argument("--axes", action="append", metavar="A,B", help="the two axes of a map to show")

    sub = command(
        "reproduce", "compute the paper's figures and check its claims", "--threads", "--json",
        required="-o", output="a folder", model=False,
    )  # fmt: skip
    sub.add_argument("--format", choices=["png", "pdf", "svg"], default="png", help="of the figures (default: png)")

    sub = command("examples", "list the bundled models, or print one", "--json", model=False)
    sub.add_argument("name", metavar="NAME", nargs="?")
    command("info", "print the version, the kernel and the extras", "--json", model=False)
    return root
