"""Reads what a user asks to drop: coefficients, parameters, derivatives, or terms as they were written."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from numbers import Integral
from typing import Any

from gos.errors import GosError, UndefinedError, listing, located, nearest, shorten
from gos.exponents import methods
from gos.exponents.scales import Scales
from gos.exponents.system import Small, small_keys
from gos.model.description import Description
from gos.model.statements import CONDITIONS, EQUATIONS, STOPS, Statements, as_defined_in, label
from gos.scaling.scalable import power_system, scalable
from gos.scaling.singular_limits import at_infinity, with_fast_laws, with_kept_totals
from gos.scaling.small import coefficients_of, form_for
from gos.scaling.terms import Term
from gos.syntax import algebra
from gos.syntax.parser import plain, split_list
from gos.syntax.tree import ZERO, Expr, Kind, Path, name, names_in, powered_factors, replace_at, walk

_COEFFICIENT = re.compile(r"(1/)?(lambda|λ)?\d+")
_PLACED = re.compile(r"(.+) in (equation|condition) (\d{1,9})")  # as reports name a term
_SECTIONS = {"equation": EQUATIONS, "condition": CONDITIONS}
_RENAMED_COEFFICIENT = re.compile(r"mu\d+(_\d+)?")


@dataclass(frozen=True)
class Simplification:
    keys: tuple[str, ...]  # which read back as the same simplification
    terms: tuple[str, ...]  # in words, for titles
    statements: Statements  # what is left, in physical quantities
    as_coefficients: Callable[[], tuple[tuple[str, ...], bool]]  # it needs the scaling, which a map may do without
    dropped: tuple[tuple[Path, Expr], ...]  # the terms that were named, as written, each with its statement
    definitions: Mapping[str, Expr] = field(compare=False)  # those that still have a value, as they now are
    zeros: tuple[Expr, ...] = ()  # the parameters and derivatives that vanish
    infinite: tuple[Expr, ...] = ()

    @property
    def coefficients(self) -> tuple[str, ...]:
        """Those of the terms that go."""
        return self.as_coefficients()[0]

    @property
    def is_exact(self) -> bool:
        """Whether setting the coefficients to zero leaves the same statements."""
        return self.as_coefficients()[1]


def read_simplification(model: Description, small: Small) -> Simplification:
    keys: list[Any] = []
    for key in small_keys(small):
        if isinstance(key, bool) or not isinstance(key, str | Integral):
            raise GosError(f"small takes names, numbers and terms in quotes, not {shorten(repr(key), 60)}")
        keys += split_list(plain(key)) if isinstance(key, str) else [key]
    if not keys:
        raise GosError(f"small must name a coefficient or a term to drop: {listing(power_system(model).names)}")
    return _simplification(model, tuple(keys))


@lru_cache(maxsize=16)
def _simplification(model: Description, keys: tuple[Any, ...]) -> Simplification:
    written = [key for key in keys if not _names_a_coefficient(model, key)]
    names: tuple[str, ...] = ()
    paths: list[Path] = []
    if len(written) < len(keys):
        form, names = form_for(model, [key for key in keys if key not in written])
        paths = form.paths_of(names)
    zeros, infinite = [], []
    for key in written:
        with located(f"small, '{shorten(key, 60)}'"):
            if key in model.symbols.parameters:
                zeros.append(_parameter(model, key))
            elif key.startswith("1/") and key[2:].strip() in model.symbols.parameters and not _is_a_term(model, key):
                infinite.append(_parameter(model, key[2:].strip()))
            elif placed := _PLACED.fullmatch(key):
                paths += _paths_in_statement(model, placed[1], (_SECTIONS[placed[2]], int(placed[3]) - 1))
            elif (expr := _read_term(model, key)).kind is Kind.DERIVATIVE:
                zeros.append(_derivative(model, expr))
            else:
                paths += _paths_of_term(model, expr)
    terms = _in_words(model, paths) + [model.symbols.text(expr) for expr in zeros]
    terms += [f"1/{parameter.value}" for parameter in infinite]
    with located(f"without {listing(terms)}"):
        statements = with_fast_laws(model, _without(model, paths, zeros))
        if any(zero.kind is Kind.DERIVATIVE for zero in zeros):
            parameters = [zero for zero in zeros if zero.kind is Kind.NAME]
            statements = with_kept_totals(model, _without(model, paths, parameters), statements)
        statements = at_infinity(model, statements, infinite) if infinite else statements
    dropped = tuple((path[:2], _term_at(model, path)) for path in paths)

    @cache
    def as_coefficients() -> tuple[tuple[str, ...], bool]:
        if not written:
            return names, statements == _without(model, paths, [])
        with suppress(GosError):  # a model that cannot be scaled may still be mapped in physical time
            if paths or zeros:
                return _as_coefficients(model, paths, zeros, statements)
        return (), False

    definitions = _definitions_after(model, paths, zeros, infinite)
    return Simplification(
        (*names, *written),
        tuple(terms),
        statements,
        as_coefficients,
        dropped,
        definitions,
        tuple(zeros),
        tuple(infinite),
    )


def _definitions_after(
    model: Description, paths: list[Path], zeros: list[Expr], infinite: list[Expr]
) -> dict[str, Expr]:
    """Each without the terms that are dropped from within it. One that reads an infinite parameter has no value."""
    source, within = scalable(model), dict[Expr, list[Path]]()
    for path in paths:
        node = source.source.statements[path[0]][path[1]]
        for depth in range(2, len(path)):
            if node.kind is Kind.DEFINED:
                within.setdefault(node, []).append(path[depth:])
            node = node.args[path[depth]]
    changed = [
        node.with_args([source.unshift(algebra.cancel(replace_at(node, dict.fromkeys(inner, lambda _: ZERO))))])
        for node, inner in within.items()
    ]
    found, at_zero = {}, algebra.replacer({zero: ZERO for zero in zeros if zero.kind is Kind.NAME})
    for key, formula in as_defined_in(changed, model.source.definitions).items():
        with suppress(GosError):  # it divides by zero
            if names_in(formula).isdisjoint(names_in(*infinite)):
                found[key] = at_zero(formula)
    return found


def _is_a_term(model: Description, text: str) -> bool:
    with suppress(GosError):
        return bool(_paths_of_term(model, _read_term(model, text)))
    return False


def _read_term(model: Description, text: str) -> Expr:
    """Read a term, as the shifted equations have it and without its sign."""
    return algebra.split_sign(scalable(model).shift(model.source.scope.read_number(text)))[1]


def _names_a_coefficient(model: Description, key: Any) -> bool:
    """A coefficient's name wins over a parameter of the same name."""
    if not isinstance(key, str):
        return True
    if key in model.symbols.parameters:
        with suppress(UndefinedError):
            return key in power_system(model).names
        return False
    return bool(_COEFFICIENT.fullmatch(key) or _RENAMED_COEFFICIENT.fullmatch(key))


def _parameter(model: Description, key: str) -> Expr:
    statements = model.source.statements
    if key not in names_in(*statements.equations, *statements.conditions, *statements.events):
        raise GosError("no equation, condition or event uses this parameter, so its limit would change nothing")
    return name(key)


def _derivative(model: Description, expr: Expr) -> Expr:
    if expr not in walk(*model.source.statements.equations):
        raise GosError("no equation has this derivative")
    return expr


def _paths_of_term(model: Description, wanted: Expr, sections: Sequence[int] = (EQUATIONS,)) -> list[Path]:
    """Find a term's copies. Sign, pure number and order of factors do not count, so that a reaction goes everywhere."""
    statements = scalable(model).source.statements
    terms = [
        found
        for path, each in statements.each()
        if path[0] in (EQUATIONS, CONDITIONS)
        for found in terms_in(each, path)
    ]
    factors, used = _factors(wanted), names_in(wanted)
    copies = [path for path, term in terms if names_in(term) >= used and _factors(term) == factors]
    if paths := [path for path in copies if path[0] in sections]:
        return paths
    text = model.symbols.text(scalable(model).unshift(wanted))
    texts = [model.symbols.text(scalable(model).unshift(term)) for path, term in terms if path[0] in sections]
    match = f"{text} in {label(copies[0])}" if copies else nearest(text, texts)
    hint = f"did you mean '{match}'?" if match else f"its terms are {listing(dict.fromkeys(texts))}"
    raise GosError(f"no equation has this term; {hint}")


def _paths_in_statement(model: Description, text: str, place: Path) -> list[Path]:
    wanted = _read_term(model, text)
    everywhere = _paths_of_term(model, wanted, (EQUATIONS, place[0]))
    if not (paths := [path for path in everywhere if path[:2] == place]):
        raise GosError(f"this term is only in {listing(dict.fromkeys(map(label, everywhere)))}")
    terms = dict(terms_in(scalable(model).source.statements[place[0]][place[1]], place))
    return [path for path in paths if terms[path] == wanted] or paths  # T need not take 0.03*T along


def terms_in(expr: Expr, path: Path) -> Iterator[tuple[Path, Expr]]:
    for position, arg in enumerate(expr.args):
        is_whole_side = expr.kind is Kind.EQUATION and arg.kind is not Kind.SUM
        if expr.kind is Kind.SUM or is_whole_side:
            yield (*path, position), arg
        yield from terms_in(arg, (*path, position))


def _factors(term: Expr) -> Counter[tuple[int, Expr]]:
    factors = Counter(powered_factors(algebra.multiply([(1, term)])))
    return Counter({key: count for key, count in factors.items() if key[1].kind is not Kind.NUMBER}) or factors


def _term_at(model: Description, path: Path) -> Expr:
    expr = scalable(model).source.statements[path[0]][path[1]]
    for position in path[2:]:
        expr = expr.args[position]
    return scalable(model).unshift(expr)


def _in_words(model: Description, paths: list[Path]) -> list[str]:
    places: dict[str, dict[str, None]] = {}
    for path in sorted(paths):
        places.setdefault(model.symbols.text(_term_at(model, path)), {})[label(path)] = None
    return [f"{text} in {' and '.join(where)}" if len(where) < 3 else text for text, where in places.items()]


def _without(model: Description, paths: list[Path], zeros: list[Expr]) -> Statements:
    """A parameter goes from every statement, and a derivative from the equations."""
    dropped = set(paths)
    if model.source.statements.stops:
        with suppress(UndefinedError):
            dropped = scalable(model).deriver.usual.with_stop_terms(dropped)
    statements = scalable(model).without_terms(dropped)
    for zero in zeros:
        touched = [
            path
            for path, statement in statements.each()
            if (path[0] == EQUATIONS or zero.kind is Kind.NAME) and zero in walk(statement)
        ]
        statements = statements.replace_at(dict.fromkeys(touched, partial(_at_zero, zero)))
    return statements


def _at_zero(zero: Expr, expr: Expr) -> Expr:
    return algebra.cancel(algebra.substitute(expr, {zero: ZERO}))


def _as_coefficients(
    model: Description, paths: list[Path], zeros: list[Expr], statements: Statements
) -> tuple[tuple[str, ...], bool]:
    terms = [term for term in scalable(model).deriver.usual.terms if term.ratio and term.path[0] != STOPS]
    dropped: list[Term] = []
    for term in terms:
        vanishing = {zero: ZERO for zero in zeros if term.path[0] == EQUATIONS or zero.kind is Kind.NAME}
        is_inside = any(term.path[: len(outer.path)] == outer.path for outer in dropped)
        if not is_inside and (term.path in paths or algebra.substitute(term.expr, vanishing) == ZERO):
            dropped.append(term)
    usual = Scales(power_system(model), methods.least_squares(power_system(model), "GOS"))
    sizes = usual.log_coefficients if usual.has_values else {}
    staying = sorted((t for t in terms if t not in dropped), key=lambda term: -sizes.get(term.coefficient or "", 0))
    form, names = form_for(model, coefficients_of(model, dropped, staying))
    return names, _written_out(_without(model, form.paths_of(names), [])) == _written_out(statements)


def _written_out(statements: Statements) -> Statements:
    def without_names(expr: Expr) -> Expr:
        return algebra.written_out(expr)

    return statements.map(lambda expr: algebra.cancel(without_names(expr)))
