"""LaTeX that compiles, and SymPy that means the same."""

import re
import shutil
import subprocess

import pytest
import sympy
from helpers import case, ode

import gos

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")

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


@needs_latex
def test_the_latex_compiles(cli, tmp_path):
    examples = [line.split()[0] for line in cli("examples").splitlines()]
    models = [ODD, *map(gos.load, examples), *map(case, ["ball", "tablets", "stefan", "beam", "cooling"])]
    parts = [model.to_latex() for model in models]
    parts += [cli(command, "enzyme", "--until", 300, "--latex") for command in ("reduce", "validity", "phases")]
    parts.append(gos.reduce_model(ODD, 0.5).to_latex())
    assert not overflows("\n\n".join(parts), tmp_path)


def overflows(body, folder):
    """Compiles it. A line of text may stick out by a few points, where LaTeX finds no better break."""
    source = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}" + "\n" + r"\end{document}"
    (folder / "all.tex").write_text(source, "utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], capture_output=True, stdin=subprocess.DEVNULL, cwd=folder
    )
    assert run.returncode == 0, run.stdout[-1500:]
    log = (folder / "all.log").read_text("latin-1")
    assert "Missing character" not in log
    return [found[0] for found in re.finditer(r"Overfull .[hv]box \(([\d.]+)pt.*", log) if float(found[1]) > 3]


def chain(count):
    equations = [f"x{i}' = k*(x{(i + 1) % count} - x{i})" for i in range(count)]
    return ode(equations, [f"x{i}(0) = {i}" for i in range(count)], k=1)


def with_rate(template, joint=" + ", count=40):
    rate = template.format(joint.join(f"k{i}*x^{i}" for i in range(2, count)))
    return ode(f"x' = {rate}", "x(0) = 1", **{f"k{i}": 1 / i for i in range(2, count)})


def with_names(unknown, rate, other):
    return ode(f"{unknown}' = -{rate}*{unknown} - {other}*{unknown}^2", f"{unknown}(0) = 1", **{rate: 1, other: 1e-9})


DOCUMENTS = {
    "70 equations": lambda: chain(70),
    "the scaling of 40 equations": lambda: gos.generalized_scaling(chain(40)),
    "a sum that is longer than a page": lambda: with_rate("{}", count=400),
    "a long product": lambda: with_rate("{}", "*"),
    "a long bracket": lambda: with_rate("x*(1 - x*({}))^2"),
    "a long numerator": lambda: with_rate("({})/(1 + x)"),
    "a long denominator": lambda: with_rate("x/({})"),
    "a long exponent and root": lambda: with_rate("2^({0}) + sqrt({0})"),
    "long cases": lambda: with_rate("if(x < 1, {}, 0)"),
    "60 cases": lambda: ode(f"x' = if({''.join(f't < {i}, {i}/x, ' for i in range(60))}0)", "x(0) = 1"),
    "Cyrillic": lambda: with_names("масса", "к_1", "Ёж"),
    "Cyrillic in sentences": lambda: gos.reduce_model(with_names("масса", "к_1", "Ёж"), 1),
    "long names in sentences": lambda: gos.reduce_model(with_names(*(f"{'long_' * 7}{end}" for end in "abc")), 1),
    "Chinese and Hebrew": lambda: gos.natural_scaling(with_names("质量", "速率", "א")),
    "accents and rare Greek": lambda: gos.regimes(with_names("größe", "ząb_ệ", "Αος")),
}


@needs_latex
@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_latex_stays_on_the_page(name, tmp_path):
    assert not overflows(DOCUMENTS[name]().to_latex(), tmp_path)


@needs_latex
def test_a_formula_in_cyrillic_compiles_on_its_own(tmp_path):
    group = gos.pi_groups({"скорость": "m/s", "путь": "m", "время": "s"})["pi1"]
    assert "skorost" in group.to_latex() and not overflows(f"${group.to_latex()}$", tmp_path)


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
