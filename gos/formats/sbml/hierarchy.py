"""Flattens a hierarchical SBML model with libSBML, which is let read only the files beside it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gos.errors import GosError, located, shorten
from gos.files import read_text
from gos.formats.sbml.library import libsbml


def flatten(document: Any, path: Path, parse: Callable[[str], Any]) -> None:
    if document.getPlugin("comp") is None:
        return
    _check_sources(document, path.resolve(), parse, [path.resolve()])
    document.setLocationURI(f"file:{path.resolve()}")
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("basePath", str(path.resolve().parent))
    known = document.getNumErrors()
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        messages = [document.getError(i).getMessage() for i in range(known, document.getNumErrors())]
        raise GosError(
            f"its submodels cannot be put together: {shorten(' '.join(' '.join(messages[-1:]).split()), 400)}"
        )


def _check_sources(document: Any, path: Path, parse: Callable[[str], Any], chain: list[Path]) -> None:
    """Every other file is read and checked here first, as the model's own was."""
    plugin = document.getPlugin("comp")
    for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
        source = external.getSource()
        other = (path.parent / source).resolve()
        if ":" in source or Path(source).name != source or other.parent != path.parent:
            raise GosError(f"it refers to '{shorten(source, 100)}', and gos reads only files in the model's own folder")
        if other in chain:
            raise GosError(f"its files refer to each other in a circle, through {source}")
        with located(source):
            _check_sources(parse(read_text(other)), other, parse, [*chain, other])
