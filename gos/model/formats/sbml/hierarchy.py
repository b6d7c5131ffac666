"""Flattens a hierarchical SBML model with libSBML, which is given checked copies of the files beside it."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gos.errors import GosError, located, shorten
from gos.files import read_text, writing
from gos.model.formats.sbml.library import declaring_utf8, libsbml


def flatten(document: Any, path: Path, parse: Callable[[str], Any]) -> None:
    if document.getPlugin("comp") is None:
        return
    path = path.resolve()
    if not (sources := _read_sources(document, path, parse, [path])):
        _convert(document, path, path.parent)
        return
    # libSBML opens the other files itself, and knows few encodings.
    with writing(Path("a temporary folder")), TemporaryDirectory(prefix="gos-") as folder:
        for source, text in sources.items():
            Path(folder, source).write_text(declaring_utf8(text), "utf-8")
        _convert(document, Path(folder, path.name), path.parent)


def _convert(document: Any, location: Path, own_folder: Path) -> None:
    document.setLocationURI(f"file:{location}")
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("basePath", str(location.parent))
    known = document.getNumErrors()
    succeeded = document.convert(options) == libsbml.LIBSBML_OPERATION_SUCCESS
    problems = [document.getError(i) for i in range(known, document.getNumErrors())]
    errors = [problem for problem in problems if problem.isError() or problem.isFatal()]
    if errors or not succeeded:  # libSBML reports success after skipping a replacement that it cannot make
        messages = [problem.getMessage() for problem in errors or problems]
        cause = " ".join(messages[-1:]).replace(str(location.parent), str(own_folder))
        raise GosError(f"its submodels cannot be put together: {shorten(' '.join(cause.split()), 400)}")


def _read_sources(document: Any, path: Path, parse: Callable[[str], Any], chain: list[Path]) -> dict[str, str]:
    """The text of every other file, by name. Each is checked as the model's own was."""
    sources: dict[str, str] = {}
    plugin = document.getPlugin("comp")
    for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
        source = external.getSource()
        other = (path.parent / source).resolve()
        if ":" in source or Path(source).name != source or other.parent != path.parent:
            raise GosError(f"it refers to '{shorten(source, 100)}', and gos reads only files in the model's own folder")
        if other in chain:
            raise GosError(f"its files refer to each other in a circle, through {source}")
        with located(source):
            sources[source] = read_text(other)
            sources |= _read_sources(parse(sources[source]), other, parse, [*chain, other])
    return sources
