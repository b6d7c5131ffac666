"""What a reduction takes to be small, in terms of the model's variables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from gos.dynamics.balances import terms_of
from gos.dynamics.system import State
from gos.errors import listing, shorten
from gos.model.description import Description
from gos.syntax import algebra
from gos.syntax.functions import OF_PURE_NUMBERS
from gos.syntax.tree import ONE, Expr, Kind, Path, is_timing, name, walk

SLOW_RATE = name("the slow rate")  # stands for the rate at which the reduced model moves


class Slope(NamedTuple):
    """The derivative of a rate with respect to a state, before the state is replaced by its formula."""

    rate: Expr
    state: State


class Ratio(NamedTuple):
    """A quantity that is small beside the largest of its rivals."""

    small: Expr
    rivals: Sequence[Expr | Slope]
    reason: str = ""  # if it differs from that of the premise


class Premise(NamedTuple):
    """The largest of its ratios is its small parameter."""

    reason: str
    ratios: Sequence[Ratio]
    terms: Collection[Expr] = ()  # of the full model, which go because of it
    relaxation: Expr | Slope | None = None  # the rate at which its initial layer decays
    settles: str = ""  # what happens in that layer, such as "C settles"


def fast_relaxation(settles: str, relaxation: Expr | Slope, terms: Collection[Expr] = ()) -> Premise:
    """That something settles at a rate which is far above the slow one."""
    reason = f"{settles} much faster than the solution changes"
    return Premise(reason, [Ratio(SLOW_RATE, [relaxation])], terms, relaxation, settles)


def settling(what: str, relaxation: Slope, terms: Collection[Expr]) -> Premise:
    return fast_relaxation(f"{what} settles", relaxation, terms)


def dropped_terms(model: Description, gone: Mapping[Path, Sequence[Expr]]) -> Iterator[Premise]:
    """One for each term, wherever it stands. `gone` has the terms by their statements."""
    ratios: dict[Expr, list[Ratio]] = {}

    def text(term: Expr) -> str:
        return model.symbols.text(algebra.with_divisors_together(term))

    for path, terms in gone.items():
        for total in sums_in(model.source.statements[path[0]][path[1]]):
            if rivals := [term for term in total if term not in terms]:
                for term in (term for term in total if term in terms):
                    others = [rival for rival in rivals if _order(rival) < max(map(_order, total))] or rivals
                    beside = shorten(listing((text(_anywhere(other)) for other in others), 3), 60)
                    reason = f"{shorten(text(term), 60)} is small beside {beside}"
                    ratios.setdefault(term, []).append(Ratio(term, list(map(_anywhere, rivals)), reason))
    return (Premise(some[0].reason, some, [term]) for term, some in ratios.items())


def _anywhere(term: Expr) -> Expr:
    """An initial value is compared with the size that its unknown comes to have."""
    return term.args[0] if term.kind is Kind.APPLIED else term


def _order(term: Expr) -> int:
    return max((node.value[1] for node in walk(term) if node.kind is Kind.DERIVATIVE), default=0)


def sums_in(statement: Expr) -> Iterator[list[Expr]]:
    """The terms of a statement, and of each sum within it. The argument of a function has 1 as its rival."""
    terms = [term for _, term in terms_of(statement.args[0] if statement.kind is Kind.AT else statement)]
    yield terms
    timing = set(walk(*(node for node in walk(*terms) if is_timing(node))))
    for node in (node for node in dict.fromkeys(walk(*terms)) if node not in timing):
        if node.kind is Kind.SUM and len(node.args) > 1:
            yield [term for _, term in algebra.flat_terms(node)]
        elif node.is_call(*OF_PURE_NUMBERS) or node.kind is Kind.POWER:
            yield [algebra.split_sign(node.args[-1])[1], ONE]
