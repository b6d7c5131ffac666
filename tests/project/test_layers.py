"""Imports run one way, in the order of the table in docs/architecture.md."""

import ast
import graphlib
import re
from pathlib import Path

import gos

PACKAGE = Path(gos.__file__).parent
PAGE = Path(__file__).parents[2] / "docs" / "architecture.md"
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or not path.stem.startswith("__")
}


def imported_by(module):
    """Every dotted name under gos, also in functions and for type checking."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "gos":
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("gos."))


def test_each_folder_imports_only_from_those_below_it():
    table = PAGE.read_text("utf-8").partition("| Folder |")[2].partition("\n\n")[0]
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE))
    layers = re.findall(r"`(\w+)(?:/|\.py)`", first_cells)
    assert sorted(layers) == sorted({module.split(".")[1] for module in MODULES})
    for module in MODULES:
        allowed = layers[layers.index(module.split(".")[1]) :]
        assert [name for name in imported_by(module) if name.split(".")[1] not in allowed] == [], module


def test_no_modules_import_each_other():
    imports = {
        module: {name if name in MODULES else name.rpartition(".")[0] for name in imported_by(module)}
        for module in MODULES
    }
    assert set(graphlib.TopologicalSorter(imports).static_order()) >= MODULES.keys()


def test_each_folder_has_a_folder_of_tests():
    folders = {path.parent.name.strip("_") for path in PACKAGE.glob("*/__init__.py")}
    assert folders <= {path.parent.name for path in PAGE.parents[1].glob("tests/**/test_*.py")}
