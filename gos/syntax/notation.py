"""What LaTeX and MathML have in common.

How a symbol is drawn depends on the others in its document. So a document is first written as a *draft*, which has
marks for its symbols and for the joints of its products, and `finished` replaces them once all are known. No text
of a user can hold a mark, since both notations escape "<".
"""

import html
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping

from gos.markup import Markup, opening, tag
from gos.syntax.lettering import Lettering, Role, Symbol, letterings, products_need_dots, usual_lettering

JOINT = opening("joint")
_SYMBOL = re.compile(r'<symbol role="(\w+)" hat="(\w+)">([^<]*)</symbol>')


def mark(text: str, role: Role = Role.NAME, has_hat: bool = False) -> Markup:
    """What stands for a symbol in a draft."""
    return tag("symbol", text, role=role, hat=str(has_hat))


def _marked(found: re.Match[str]) -> Symbol:
    return Symbol(html.unescape(found[3]), Role(found[1]))


class Notation(ABC):
    def finished(self, draft: str, names: Collection[str] = ()) -> str:
        """The document. Its symbols also differ from these `names`, which other documents on the model may show."""
        symbols = set(map(_marked, _SYMBOL.finditer(draft)))
        symbols |= {Symbol(text) for text in (*names, *(each.text for each in symbols if each.role is Role.SCALE))}
        if "pi" in names or "π" in names:  # a reader would take it for the constant, even if that is not shown
            symbols.add(Symbol("pi", Role.OWN))
        chosen = letterings(symbols)
        joint = self.sign("dot" if products_need_dots(chosen.values()) else "*")
        return self._filled(draft, chosen, joint)

    def previewed(self, draft: str) -> str:
        """A part of a document, as it is if none of its symbols look alike."""
        return self._filled(draft, {}, self.sign("*"))

    def _filled(self, draft: str, chosen: Mapping[Symbol, Lettering], joint: str) -> str:
        def drawn(symbol: Symbol, has_hat: bool = False) -> str:
            if symbol.role is Role.SCALE:
                return self.subscripted(self.letters("θ"), drawn(Symbol(symbol.text)))
            stem, subscript, is_typed, number = chosen.get(symbol) or usual_lettering(symbol.text)
            base = self.typed(stem if number == 1 else f"{stem}#{number}") if is_typed else self.letters(stem)
            base = self.hatted(base) if has_hat else base
            return self.subscripted(base, self.letters(subscript)) if subscript else base

        return _SYMBOL.sub(lambda found: drawn(_marked(found), found[2] == "True"), draft).replace(JOINT, joint)

    def fits(self, draft: str) -> bool:
        """Whether it is small enough for a place in which no line can break, such as a fraction."""
        return True

    @abstractmethod
    def letters(self, word: str) -> str:
        """The stem or the subscript of a name."""

    @abstractmethod
    def typed(self, text: str) -> str:
        """In a typewriter's letters."""

    @abstractmethod
    def hatted(self, base: str) -> str: ...

    @abstractmethod
    def subscripted(self, base: str, subscript: str) -> str: ...

    @abstractmethod
    def number(self, text: str) -> str: ...

    @abstractmethod
    def sign(self, key: str) -> str:
        """An operator, a constant or a space."""

    @abstractmethod
    def words(self, text: str) -> str: ...

    @abstractmethod
    def row(self, parts: Iterable[str]) -> str: ...

    @abstractmethod
    def bracketed(self, inner: str) -> str: ...

    @abstractmethod
    def fraction(self, above: str, below: str) -> str: ...

    @abstractmethod
    def power(self, base: str, exponent: str) -> str: ...

    @abstractmethod
    def integral_sign(self, low: str, high: str) -> str: ...

    @abstractmethod
    def function(self, which: str, arguments: str) -> str:
        """With its sign if it has one, such as a root."""

    @abstractmethod
    def call(self, which: str, arguments: str) -> str:
        """A function by its name."""

    @abstractmethod
    def cases(self, rows: Iterable[tuple[str, str]]) -> str:
        """Each row has a value and its test."""
