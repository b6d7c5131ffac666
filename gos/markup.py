"""Builds HTML and MathML in which text stays text."""

from collections.abc import Iterable
from html import escape


class Markup(str):
    """What `tag` and `joined` take as it is. They escape any other string."""


def joined(parts: Iterable[str], separator: str = "") -> Markup:
    return Markup(_escaped(separator).join(map(_escaped, parts)))


def tag(element: str, /, *children: str, **attributes: str) -> Markup:
    return Markup(f"{opening(element, **attributes)}{joined(children)}</{element}>")


def opening(element: str, /, **attributes: str) -> Markup:
    """All that an element such as img has. The keywords class_ and http_equiv stand for class and http-equiv."""
    pairs = (f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{element}{''.join(pairs)}>")


def _escaped(text: str) -> str:
    return text if isinstance(text, Markup) else escape(text)
