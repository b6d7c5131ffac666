"""The model file's keys, to and from TOML text."""

import re
import textwrap
import tomllib
from functools import lru_cache
from typing import Any

import tomli_w

from gos.errors import GosError, nearest, shorten, unknown
from gos.model.description import Description
from gos.model.statements import GEOMETRIES
from gos.units.migration import as_first_read

FORMAT = 4
# A model is saved in the oldest format that has all its keys, so that as many versions as possible read it.
# The keys of format 4 say how to read a table. A saved model holds the table itself, so it needs none of them.
_FORMAT_OF_KEY = {"events": 2, "outputs": 2, "shifts": 2, "geometry": 3, "domain": 3, "guess": 3, "inputs": 3}

_TOP_KEYS = ("format", "name", "notes", "equations", "conditions", "stop", "geometry", "events")
_TABLES = (
    "independent",
    "unknowns",
    "parameters",
    "definitions",
    "groups",
    "scales",
    "coefficients",
    "shifts",
    "outputs",
    "domain",
    "guess",
    "inputs",
)
_MAX_NESTING = 20


@lru_cache(maxsize=16)  # every result carries this text
def dumps(model: Description) -> str:
    keys = {key: value for key, value in model.spec.items() if value}
    version = max(_FORMAT_OF_KEY.get(key, 1) for key in keys)
    # One table for each event reads better than the inline ones that tomli_w would write.
    events = [
        f"\n[[events]]\n{tomli_w.dumps(_without_set(event))}\n[events.set]\n{tomli_w.dumps(event['set'])}"
        for event in keys.pop("events", ())
    ]
    inputs = [_input_text(*item) for item in keys.pop("inputs", {}).items()]
    return "".join([tomli_w.dumps({"format": version} | keys), *events, *inputs])


def _input_text(name: str, entry: dict[str, Any]) -> str:
    """With many numbers on a line."""
    lists = {
        key: textwrap.wrap(", ".join(map(repr, entry[key])), 116, break_on_hyphens=False) for key in ("times", "values")
    }
    head = tomli_w.dumps({"inputs": {name: {key: value for key, value in entry.items() if key not in lists}}})
    return "".join(["\n", head, *("\n    ".join([f"{key} = [", *lines]) + "\n]\n" for key, lines in lists.items())])


def _without_set(event: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in event.items() if key != "set"}


def loads(text: str) -> dict[str, Any]:
    """The arguments of a Model."""
    spec = _parse(text)
    was_saved_as_1, version = spec.get("format") == 1, spec.pop("format", 1)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise GosError(f"format must be a whole number from 1, not {shorten(repr(version))}")
    if version > FORMAT:
        raise GosError(f"it has format {version}, and this version of gos reads up to format {FORMAT}; upgrade gos")
    if not spec:
        raise GosError("it is empty; 'gos examples projectile' prints a model file to start from")
    for key, value in spec.items():
        if key not in (*_TOP_KEYS, *_TABLES):
            if not nearest(key, (*_TOP_KEYS, *_TABLES)) and not isinstance(value, dict):
                raise GosError(f"unknown key '{shorten(key, 60)}'; a parameter belongs under [parameters]")
            raise unknown("key", key, (*_TOP_KEYS, *_TABLES))
        for inner, entry in value.items() if isinstance(value, dict) else ():
            is_a_geometry = inner == "geometry" and entry in GEOMETRIES
            if is_a_geometry or (isinstance(entry, list) and inner in (*_TOP_KEYS, *_TABLES)):
                raise GosError(
                    f"{inner} stands under [{key}], so TOML reads it as part of that table; "
                    "move it above the first [table] heading of the file"
                )
    return _with_units_of_format_1(spec) if was_saved_as_1 else spec


def _with_units_of_format_1(spec: dict[str, Any]) -> dict[str, Any]:
    for key in ("independent", "unknowns", "parameters"):
        if isinstance(table := spec.get(key), dict):
            spec[key] = {
                name: as_first_read(text, name) if isinstance(text, str) else text for name, text in table.items()
            }
    return spec


def _parse(text: str) -> dict[str, Any]:
    try:
        return _strict(text)
    except tomllib.TOMLDecodeError:
        text = _mended(text)
    try:
        return _strict(text)
    except tomllib.TOMLDecodeError as error:
        raise GosError(_explain(text, str(error))) from None


def _strict(text: str) -> dict[str, Any]:
    # tomllib takes quadratic time over a key with very many dots.
    if re.search(rf"""^[ \t\[]*(?:[\w"'-]+[ \t]*\.[ \t]*){{{_MAX_NESTING}}}""", text, re.MULTILINE):
        raise GosError(f"a key is nested deeper than the limit of {_MAX_NESTING} levels")
    try:
        return tomllib.loads(text, parse_float=_float)
    except RecursionError:
        raise GosError("its brackets are nested beyond the limit of what TOML can hold") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise GosError("a number has more digits than the limit") from None


def _float(text: str) -> float | str:
    """Text for a number that would underflow, so that it is refused by name and not read as zero."""
    return float(text) or (text if re.split("[eE]", text)[0].strip("+-0._") else 0.0)


def _mended(text: str) -> str:
    """Undo what word processors do to TOML, and quote keys such as μ, which TOML wants quoted."""
    text = re.sub("[\u00a0\u2000-\u200a\u202f\u3000]", " ", text).translate(dict.fromkeys([0x200B, 0xFEFF]))
    text = re.sub("[“”„]", '"', text).replace("−", "-")
    return re.sub(r"(^[ \t]*|[{,][ \t]*)(\w+)(?=[ \t]*=)", _quoted_if_needed, text, flags=re.MULTILINE)


def _quoted_if_needed(match: re.Match[str]) -> str:
    line_start = match.string.rfind("\n", 0, match.start(2)) + 1
    inside_text = not match[2].isascii() and match.string.count('"', line_start, match.start(2)) % 2
    return match[0] if match[2].isascii() or inside_text else f'{match[1]}"{match[2]}"'


def _explain(text: str, message: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at line (\d+), column \d+\)$", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    cause = re.sub(r" \(at [^()]*\)$", "", message)
    cause = "it is given twice" if cause.startswith(("Cannot overwrite", "Cannot declare")) else cause
    hint = ""
    if bare := re.fullmatch(r"""([\w"]+)\s*=\s*([^"'\[{#]+)(?:#.*)?""", line):
        value = re.sub(r"(?<=\d),(?=\d)", ".", bare[2].strip())
        hint = "" if "twice" in cause else f'; write {bare[1]} = "{shorten(value, 60)}"'
    return f"line {number}, '{shorten(line, 80)}', is not valid TOML: {cause}{hint}"
