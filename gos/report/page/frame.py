"""Puts sections on a page of their own, or into a notebook."""

from collections.abc import Sequence
from importlib.resources import files

import gos
from gos.markup import Markup, joined, opening, tag
from gos.report.page.parts import MATHML, Section

_NOTHING_FETCHED = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    head = tag(
        "head",
        opening("meta", charset="utf-8"),
        opening("meta", http_equiv="Content-Security-Policy", content=_NOTHING_FETCHED),
        opening("meta", name="viewport", content="width=device-width, initial-scale=1"),
        opening("link", rel="icon", href="data:,"),
        tag("title", title),
        _style("sections.css"),
        _style("page.css"),
    )
    header = tag("header", tag("h1", title), *([tag("p", subtitle)] if subtitle else []))
    footer = tag("footer", f"Made with gos {gos.__version__}. Its errors and limits are measured, and are no proof.")
    body = tag("body", tag("main", header, *map(_section, sections), footer, class_="gos"))
    return MATHML.finished(f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n", _names_in(sections))


def for_a_notebook(title: str, sections: Sequence[Section]) -> str:
    draft = tag("div", _style("sections.css"), tag("p", tag("b", title)), *map(_section, sections), class_="gos")
    return MATHML.finished(draft, _names_in(sections))


def _names_in(sections: Sequence[Section]) -> set[str]:
    return {key for section in sections for key in section.names}


def _style(file_name: str) -> Markup:
    return tag("style", Markup(files("gos.report.page").joinpath(file_name).read_text("utf-8")))


def _in_whole_words(command: str) -> Markup:
    """A browser would break a line after the hyphens of a flag."""
    return joined([part for word in command.split(" ") for part in (" ", tag("span", word))][1:])


def _section(section: Section) -> Markup:
    commands = [tag("pre", _in_whole_words(command), class_="command") for command in section.commands]
    return joined([tag("section", tag("h2", section.title), *section.blocks, *commands), "\n"])
