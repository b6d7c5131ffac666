"""libSBML, imported in one place so that its absence is explained."""

import re
from typing import Any

from gos.errors import import_extra

libsbml: Any = import_extra("libsbml", "sbml", "Reading or writing SBML")


def declaring_utf8(text: str) -> str:
    """XML as libSBML must be given it. The text is decoded already, whatever encoding it declares."""
    return '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
