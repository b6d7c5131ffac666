"""Finds a model by name or path, and reads it."""

from pathlib import Path

from gos.errors import GosError, located, nearest, unknown
from gos.files import PathLike, as_path, read_text
from gos.model.model import Model, from_toml

_EXAMPLES = Path(__file__).parent.parent / "examples"


def examples() -> dict[str, str]:
    """Each bundled model's name, and the first line of its file, which says what it is."""
    return {path.stem: read_text(path).partition("\n")[0].lstrip("# ") for path in sorted(_EXAMPLES.glob("*.toml"))}


def example_text(name: str) -> str:
    if name not in examples():
        raise unknown("example", name, examples())
    return read_text(_EXAMPLES / f"{name}.toml")


def load(source: PathLike) -> Model:
    """Read a model file (TOML or SBML), or a bundled example by its name."""
    path = as_path(source)
    with located(str(source)):
        if isinstance(source, str) and source in examples() and not path.is_file():
            return from_toml(example_text(source), source)
        if not path.suffix and len(str(path)) < 100 and not path.exists():
            match = nearest(str(source), examples())
            hint = f"did you mean '{match}'?" if match else "'gos examples' lists them"
            raise GosError(f"there is no such file or bundled example; {hint}")
        text = read_text(path)
        if text.lstrip().startswith("<"):
            from gos.model.sbml.reader import from_sbml  # needs an extra

            return from_sbml(text, path.stem)
        return from_toml(text, path.stem)
