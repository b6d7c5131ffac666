"""LaTeX that compiles, and SymPy that means the same."""

import shutil
import subprocess

import pytest
import sympy
from helpers import case

import gos

ODD = gos.Model(
    ["μ_1' = -k_a_b*μ_1 + if(t < 1, u, t < 2, 1e-7, abs(x__))", "x__' = -(μ_1^2)^2"],
    ["μ_1(0) = 1", "x__(0) = 0"],
    ["t"],
    ["μ_1", "x__"],
    {"k_a_b": -2e-9},
    name=r"50% of $x_1$ & \input{secret} #1 ~^",
    stop=["x__ < -5 or not(μ_1 > -9)"],
    inputs={"u": {"times": [0, 9], "values": [0, 1]}},
)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(cli, tmp_path):
    examples = [line.split()[0] for line in cli("examples").splitlines()]
    models = [ODD, *map(gos.load, examples), *map(case, ["ball", "tablets", "stefan", "beam", "cooling"])]
    parts = [model.to_latex() for model in models]
    parts += [cli(command, "enzyme", "--until", 300, "--latex") for command in ("reduce", "validity", "phases")]
    parts.append(gos.reduce_model(ODD, 0.5).to_latex())
    body = "\n\n".join(parts)
    source = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}" + "\n" + r"\end{document}"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], capture_output=True, stdin=subprocess.DEVNULL)
    assert run.returncode == 0, run.stdout[-1500:]


def test_a_reduction_gives_its_law_and_its_condition():
    latex = gos.reduce_model(gos.load("enzyme"), "600 s", 1e-2, after="layer").to_latex().replace(r"\,", "")
    denominator = r"{k_{1} S_{0} + \mathrm{km}_{1} + k_{2}}"
    assert rf"\frac{{k_{{1}} E_{{0}}}}{denominator} &\le 0.0".replace(" ", "") in latex.replace(" ", "")
    assert latex.count(r"\mathrm{d}") == 2


def test_sympy_solves_the_exported_model():
    model = gos.Model("x'' = -rate", ["x(0) = a", "x'(0) = 0"], ["t"], ["x"], {"a": 2}, definitions={"rate": "4*x"})
    equation, *conditions = model.to_sympy()
    solution = sympy.dsolve(equation, ics={each.lhs: each.rhs for each in conditions})
    assert str(solution.rhs) == "a*cos(2*t)"


def test_an_input_is_an_undefined_function():
    model = gos.Model("x' = u - x", "x(0) = 0", ["t"], ["x"], inputs={"u": {"times": [0, 1], "values": [0, 2]}})
    assert str(model.to_sympy()[0].rhs) == "u(t) - x(t)"
