"""The dimensionless statements of a model, with named coefficients, and their System."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gos.errors import GosError, listing, located
from gos.exponents.formula import Formula
from gos.exponents.monomials import Monomials
from gos.exponents.system import PowerSystem
from gos.exponents.table_reader import TableReader
from gos.model.statements import CONDITIONS, EQUATIONS, EVENTS, STOPS, Source, Statements
from gos.scaling.terms import Term, TermScaler, placeholder
from gos.syntax import algebra
from gos.syntax.tree import ZERO, Expr, Kind, Path, Reciprocal, coefficient, walk


@dataclass(frozen=True)
class ScaledForm:
    statements: Statements
    system: PowerSystem
    terms: list[Term]  # in reading order, with references and terms that are zero
    stop_factors: dict[str, Formula]  # in stop conditions, and equal to no coefficient

    @cached_property
    def terms_by_coefficient(self) -> dict[str, list[Term]]:
        found: dict[str, list[Term]] = {}
        for term in self.terms:
            if term.coefficient and term.path[0] != STOPS:
                found.setdefault(term.coefficient, []).append(term)
        return found

    @cached_property
    def references(self) -> dict[Path, Term]:
        """The reference term of each sum."""
        return {term.parent: term for term in self.terms if term.is_reference}

    def paths_of(self, coefficients: Iterable[str]) -> list[Path]:
        """Where the terms of these coefficients stand, in equations and conditions."""
        return [term.path for name in coefficients for term in self.terms_by_coefficient.get(name, ())]

    @cached_property
    def stop_terms(self) -> dict[Path, set[Path]]:
        """Each term of a stop condition that equals a coefficient, and the terms with which it vanishes."""
        return {
            term.path: set(self.paths_of([term.coefficient]))
            for term in self.terms
            if term.path[0] == STOPS and term.coefficient and term.coefficient in self.terms_by_coefficient
        }

    def with_stop_terms(self, dropped: Collection[Path]) -> set[Path]:
        return {*dropped, *(path for path, leading in self.stop_terms.items() if leading.issubset(dropped))}

    def without(self, small: Iterable[str]) -> Statements:
        """The statements with these coefficients set to zero."""
        names = list(small)
        zeros = {coefficient(name): ZERO for name in names}
        touched = {term.path[:2] for term in self.terms if term.coefficient in names}
        with located(f"without {listing(names)}"):
            return self.statements.replace_at(
                dict.fromkeys(touched, lambda expr: _defined(algebra.substitute(expr, zeros)))
            )


def _defined(expr: Expr) -> Expr:
    if any(node.is_call("log", "log10") and node.args[0] == ZERO for node in walk(expr)):
        raise GosError("the model that is left takes the logarithm of zero, so these terms cannot be dropped")
    return expr


class Deriver:
    """Makes a model's scaled forms. `tables` holds its groups, scales and coefficients, as written.

    The parameters `in_levels` count only if something else uses them.
    """

    def __init__(self, source: Source, tables: Mapping[str, Any], in_levels: Collection[str] = ()) -> None:
        self._source, self._tables, self._in_levels = source, tables, in_levels
        self.usual = self._derive({}, (), None)
        self._last: tuple[Any, ScaledForm] | None = None

    def form(self, inverted: Collection[str] = (), varying: Collection[str] = ()) -> ScaledForm:
        """The form with the `inverted` coefficients' terms as references, and the signs of `varying` left open."""
        if not inverted and not varying:
            return self.usual
        key, last = (frozenset(inverted), frozenset(varying)), self._last
        if last is None or last[0] != key:
            last = self._last = key, self._derive(self._leaders(inverted), varying, self.usual)
        return last[1]

    def floating_terms(self) -> list[Term]:
        """The terms of `usual`, measured against an open level for each sum that could take another reference."""
        scaler = self._scaler((), (), floating=True)[0]
        for path, statement in self._source.statements.each():
            if path[0] != STOPS:
                scaler.statement(statement, path)
        return [scaler.terms[term.path] for term in self.usual.terms if term.ratio and term.path[0] != STOPS]

    def _leaders(self, inverted: Iterable[str]) -> dict[Path, Term]:
        leaders: dict[Path, Term] = {}
        for name in inverted:
            terms = [term for term in self.usual.terms_by_coefficient.get(name, ()) if term.can_lead]
            if not terms:
                raise GosError(
                    f"{Reciprocal(name)} is not available: it would drop the term that {name} is measured against, but "
                    f"the term of {name} cannot be the reference of its sum in that term's place. Choose another "
                    "coefficient as small"
                )
            for term in terms:
                if (other := leaders.setdefault(term.parent, term)).coefficient != name:
                    raise GosError(
                        f"the terms of {other.coefficient} and {name} cannot both be the reference of one sum, which "
                        "is the term that the others are measured against; write 1/ before only one of the two"
                    )
        return leaders

    def _scaler(
        self, references: Collection[Path], varying: Collection[str], floating: bool = False
    ) -> tuple[TermScaler, TableReader, dict[str, Formula]]:
        source = self._source
        reader = TableReader(source.scope, source.check, Monomials(source.symbols.parameters, source.check, varying))
        fixed = reader.fixed_scales(self._tables.get("scales"), source.symbols.variables, source.ties)
        return TermScaler(source, reader.monomials, fixed, references, floating), reader, fixed

    def _derive(self, leaders: Mapping[Path, Term], varying: Collection[str], usual: ScaledForm | None) -> ScaledForm:
        source = self._source
        scaler, reader, fixed = self._scaler({term.path for term in leaders.values()}, varying)
        sections: list[list[Expr]] = [[] for _ in source.statements]
        for path, statement in source.statements.each():
            if path[0] != STOPS:
                sections[path[0]].append(scaler.statement(statement, path))
        present = _placeholders(scaler, *sections[EQUATIONS], *sections[CONDITIONS], *sections[EVENTS])
        names = _renamed(present, usual, leaders) if usual else _numbered(present, "lambda", {})
        scaler.known = names
        sections[STOPS] = [scaler.statement(stop, (STOPS, i)) for i, stop in enumerate(source.statements.stops)]
        in_stops = _placeholders(scaler, *sections[STOPS])
        stop_names = _numbered(in_stops, "stop", names)
        symbols, all_names = {}, names | stop_names
        for term in present + in_stops:
            term.coefficient = all_names[_ratio(term)]
            symbols[placeholder(term.path)] = coefficient(term.coefficient)
        statements = Statements(*map(tuple, sections)).map(lambda expr: algebra.substitute(expr, symbols))

        coefficients = {names[ratio]: ratio for ratio in map(_ratio, present)}
        system = PowerSystem(
            source.symbols.variables,
            source.symbols.has_units,
            reader,
            coefficients or reader.coefficients(self._tables.get("coefficients", {})),
            self._tables.get("groups"),
            fixed,
            stop_names,
            absorbed=self._in_levels,
        )
        return ScaledForm(statements, system, _surviving(scaler.terms), {name: f for f, name in stop_names.items()})


def _ratio(term: Term) -> Formula:
    assert term.ratio is not None
    return term.ratio


def _placeholders(scaler: TermScaler, *statements: Expr) -> list[Term]:
    paths = {
        node.value for node in walk(*statements) if node.kind is Kind.COEFFICIENT and isinstance(node.value, tuple)
    }
    return [scaler.terms[path] for path in sorted(paths)]


def _surviving(terms: Mapping[Path, Term]) -> list[Term]:
    """All but the terms inside one that is zero."""
    zeros = {path for path, term in terms.items() if term.ratio is None}
    return [terms[path] for path in sorted(terms) if not any(path[:n] in zeros for n in range(3, len(path)))]


def _numbered(terms: Iterable[Term], stem: str, taken: Collection[Formula]) -> dict[Formula, str]:
    distinct = dict.fromkeys(_ratio(term) for term in terms if term.ratio not in taken)
    return {ratio: f"{stem}{n}" for n, ratio in enumerate(distinct, 1)}


def _renamed(terms: list[Term], usual: ScaledForm, leaders: Mapping[Path, Term]) -> dict[Formula, str]:
    """Names under other references: an unchanged coefficient keeps its name, and a rescaled lambda3 is mu3."""
    before = {term.path: term for term in usual.terms}
    unchanged = {ratio: name for name, ratio in usual.system.coefficients.items()}
    numbers = {name: number for number, name in enumerate(usual.system.names, 1)}
    names: dict[Formula, str] = {}
    for term in sorted(terms, key=lambda term: not before[term.path].is_reference):
        if (ratio := _ratio(term)) in names:
            continue
        old = before[term.path]
        wish = Reciprocal(leaders[term.parent].coefficient or "") if old.is_reference else unchanged.get(ratio)
        if wish is None or wish in names.values():
            stem = f"mu{numbers.get(old.coefficient or '', 0)}"
            options = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
            wish = next(option for option in options if option not in names.values())
        names[ratio] = wish
    return names
