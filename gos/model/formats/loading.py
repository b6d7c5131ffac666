"""Finds a model by name or path, and reads it."""

from pathlib import Path
from typing import Any

from gos.errors import GosError, nearest, unknown
from gos.files import PathLike, as_path, read_text
from gos.model.formats import toml_format
from gos.model.formats.input_files import with_tables
from gos.model.origin import Origin

_EXAMPLES = Path(__file__).parents[2] / "examples"


def _example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_EXAMPLES.glob("*.toml"))}


def examples() -> dict[str, str]:
    """Each bundled model's name, and the first line of its file, which says what it is."""
    return {name: read_text(path).partition("\n")[0].lstrip("# ") for name, path in _example_paths().items()}


def example_text(name: str) -> str:
    if name not in _example_paths():
        raise unknown("example", name, _example_paths())
    return read_text(_example_paths()[name])


def read_model(source: PathLike) -> tuple[dict[str, Any], Origin]:
    """The keys of a model and what else its file says, from a TOML or SBML file or from a bundled example."""
    path = as_path(source)
    if isinstance(source, str) and source in _example_paths() and not path.is_file():
        path = _example_paths()[source]
    if not path.suffix and len(str(path)) < 100 and not path.exists():
        match = nearest(str(source), _example_paths())
        hint = f"did you mean '{match}'?" if match else "'gos examples' lists them"
        raise GosError(f"there is no such file or bundled example; {hint}")
    text = read_text(path)
    if text.lstrip().startswith("<"):
        from gos.model.formats.sbml.reader import from_sbml  # needs an extra

        return from_sbml(text, path)
    keys = {"name": path.stem} | toml_format.loads(text)
    return keys | {"inputs": with_tables(keys.get("inputs"), keys.get("independent"), path.parent)}, Origin()
