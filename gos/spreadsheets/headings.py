"""Finds the quantity and the unit that a column's heading names."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from gos.errors import GosError, shorten
from gos.syntax.parser import plain
from gos.units import Unit, check_convertible, read_unit

Wanted = Mapping[str, Unit | None]  # the quantities and their units; None for a name that is taken by something else

_WITH_UNIT = re.compile(r"([^(\[]*?)\s*(?:\((.*)\)|\[(.*)\])", re.DOTALL)
_NO_UNIT = ("", "-", "--")


class Heading(NamedTuple):
    name: str
    unit: str  # empty if it states none

    @classmethod
    def read(cls, text: str) -> "Heading":
        """`CL (L/h)` and `CL [L/h]` have the name CL."""
        text = " ".join(plain(text).split())
        if not (parts := _WITH_UNIT.fullmatch(text)):
            return cls(text, "")
        unit = (parts[2] or parts[3] or "").strip()
        return cls(parts[1], "" if unit in _NO_UNIT else unit)

    def among(self, wanted: Wanted) -> str | None:
        """The quantity that it names. Capitals may differ, where that leaves no doubt."""
        alike = [self.name] if self.name in wanted else [key for key in wanted if key.lower() == self.name.lower()]
        return alike[0] if len(alike) == 1 and wanted[alike[0]] is not None else None

    def unit_for(self, name: str, declared: Unit) -> Unit:
        """The unit of the column's numbers. It may be the declared one in other capitals, as in `DOSE (MG)`."""
        if self.unit in ("", declared.text):
            return declared
        if self.unit.lower() != declared.text.lower():
            return _convertible(self.unit, declared)
        unit = declared
        with suppress(GosError):
            unit = _convertible(self.unit, declared)
        if self.name != name and unit.factor != declared.factor:
            raise GosError(
                f"the heading's capitals are not the model's, so '{shorten(self.unit, 40)}' may or may not mean "
                f"'{declared.text}'; write the name as '{name}', and the unit with the capitals that you mean"
            )
        return unit


def _convertible(text: str, declared: Unit) -> Unit:
    """A unit that is all in capitals, and makes no sense so, is tried in small letters."""
    try:
        check_convertible(unit := read_unit(text), declared)
    except GosError:
        with suppress(GosError):
            if text.isupper() and len(text) > 2:
                return _convertible(text.lower(), declared)
        raise
    return unit
