"""libSBML, imported in one place so that its absence is explained."""

from typing import Any

from gos.errors import import_extra

libsbml: Any = import_extra("libsbml", "sbml", "Reading SBML")
