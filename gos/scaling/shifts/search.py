"""Finds the levels from which a model's variables are best measured."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache

import tomli_w

from gos.errors import GosError, listing
from gos.exponents.formula import Formula
from gos.exponents.monomials import Monomials
from gos.model.description import Description
from gos.model.statements import STOPS
from gos.scaling.scalable import checked
from gos.scaling.shifts.shifter import Shifter, opened_terms
from gos.scaling.terms import TermScaler
from gos.syntax import algebra
from gos.syntax.products import Products
from gos.syntax.tree import VECTOR_OPERATORS, Expr, Kind, Path, name, names_in, powered_factors, walk
from gos.syntax.values import evaluate


def useful_shifts(model: Description) -> dict[str, str]:
    """The shifts that would simplify a model, and that it does not have yet."""
    return {variable: model.symbols.text(level) for variable, level in _useful_levels(model).items()}


def with_useful_shifts(model: Description) -> Description:
    found = useful_shifts(model)
    return checked(Description(model.spec | {"shifts": model.spec["shifts"] | found})) if found else model


def advice(model: Description) -> list[str]:
    """The lines that tell a user which shifts to add."""
    if not (shifts := useful_shifts(model)):
        return []
    where = "under [shifts]" if model.levels else "at the end of the model file"
    lines = tomli_w.dumps(shifts if model.levels else {"shifts": shifts}).splitlines()
    return [
        "",
        f"Scales and regimes can mislead while {listing(shifts)} is measured from zero. Add this {where}:",
        *(f"  {line}" for line in lines),
    ]


@lru_cache(maxsize=16)
def _useful_levels(model: Description) -> Mapping[str, Expr]:
    finder, levels = _Finder(model), dict(model.levels)
    for variable in (*model.symbols.unknowns, *model.symbols.independent):
        family = finder.family_of(variable)
        if any(member in levels for member in family):
            continue
        options = {}
        for level in dict.fromkeys(level for member in family for level in finder.levels_for(member)):
            with suppress(GosError):
                options[level] = finder.count(levels | dict.fromkeys(family, level))
        if options:
            best = min(options, key=lambda level: (options[level], finder.value_of(level)))
            with suppress(GosError):
                if options[best] < finder.count(levels) or finder.is_in_an_exponential(variable):
                    levels |= dict.fromkeys(family, best)
    return {variable: level for variable, level in levels.items() if variable not in model.levels}


class _Finder:
    def __init__(self, model: Description) -> None:
        self._model, self._source, self._variables = model, model.source, model.symbols.variables
        statements, self._products = model.source.statements, Products()
        self._nodes = list(walk(*statements.equations, *statements.conditions))
        self._in_equations = list(walk(*statements.equations))
        self._differences = [pair for node in self._nodes for pair in self._differences_in(node)]
        self._ratios: dict[tuple[Path, Expr], set[Formula]] = {}

    def _is_constant(self, expr: Expr) -> bool:
        return names_in(expr).isdisjoint(self._variables)

    def _differences_in(self, node: Expr) -> Iterator[tuple[str, Expr]]:
        """T and Ta for T - Ta, and also for h*T - h*Ta."""
        terms = opened_terms(node, self._variables) if node.kind is Kind.SUM else []
        for sign, term in terms:
            for variable in names_in(term) & self._model.symbols.unknowns.keys():
                weight = self._products.of(algebra.divide(term, name(variable)))
                for other_sign, other in terms:
                    for side, factor in powered_factors(other):
                        rest = self._products.of(algebra.divide(other, factor))
                        is_opposite = side > 0 and rest == weight and other_sign != sign
                        if is_opposite and (self._is_constant(factor) or factor.kind is Kind.NAME):
                            yield variable, factor

    def family_of(self, variable: str) -> list[str]:
        """Unknowns that are subtracted from each other share a level."""
        family = [variable]
        for member in family:
            others = (other.value for key, other in self._differences if key == member and other.kind is Kind.NAME)
            family += [
                key for key in dict.fromkeys(others) if key in self._model.symbols.unknowns and key not in family
            ]
        return family

    def levels_for(self, variable: str) -> list[Expr]:
        subtracted = [other for key, other in self._differences if key == variable and self._is_constant(other)]
        if subtracted:
            return subtracted
        if self._stands_bare(variable) and not self._has_arrhenius_factor(variable):
            return []
        given = list(self._given_values(variable))
        return [*given, *(term for value in given for sign, term in algebra.flat_terms(value) if sign > 0)]

    def _stands_bare(self, variable: str) -> bool:
        """Whether the equations use its value, and not only its derivatives and its differences with unknowns."""
        holders = (node for node in self._in_equations if name(variable) in node.args)
        return not all(
            node.kind is Kind.DERIVATIVE or node.is_call(*VECTOR_OPERATORS) or any(self._differences_in(node))
            for node in holders
        )

    def _given_values(self, variable: str) -> Iterator[Expr]:
        """What the conditions set an unknown to, or where they hold."""
        for condition in self._source.statements.conditions:
            left, right = (condition.args[0] if condition.kind is Kind.AT else condition).args
            target = left.args[0] if left.kind is Kind.APPLIED else left
            values = [right] if target == name(variable) else []
            for node in walk(condition):
                if node.kind in (Kind.APPLIED, Kind.AT) and variable in node.value:
                    values.append(node.args[1 + node.value.index(variable)])
            yield from (value for value in values if self._is_constant(value) and algebra.flat_terms(value))

    def _exponents(self) -> Iterator[Expr]:
        for node in self._in_equations:
            if node.is_call("exp") or (node.kind is Kind.POWER and self._is_constant(node.args[0])):
                yield node.args[-1]

    def _has_arrhenius_factor(self, variable: str) -> bool:
        own = self._products.of(name(variable)).powers[0][0]
        terms = (self._products.expanded(self._products.of(exponent)) for exponent in self._exponents())
        return any((own, -1) in powers for some in terms for powers in some)

    def is_in_an_exponential(self, variable: str) -> bool:
        """Whether a shift of this variable would take a factor out of an exponential. For exp(-x) that is no gain."""
        inside = {id(node) for node in walk(*self._exponents())}
        is_subtracted = any(
            key == variable for node in self._nodes if id(node) in inside for key, _ in self._differences_in(node)
        )
        return is_subtracted or self._has_arrhenius_factor(variable)

    def value_of(self, level: Expr) -> float:
        numbers = self._source.check.numbers
        return float(evaluate(level, numbers)) if names_in(level) <= numbers.keys() else 0.0

    def count(self, levels: Mapping[str, Expr]) -> int:
        """How many coefficients the model has with these levels."""
        shift, source, found = Shifter(levels, self._variables, True), self._source, set[Formula]()
        for path, statement in source.statements.each():
            if path[0] != STOPS:
                key = path, shift(statement)
                if key not in self._ratios:
                    scaler = TermScaler(source, Monomials(source.symbols.parameters, source.check), {})
                    scaler.statement(key[1], path)
                    self._ratios[key] = {
                        term.ratio for term in scaler.terms.values() if term.ratio and term.ratio.exponents
                    }
                found |= self._ratios[key]
        return len(found)
