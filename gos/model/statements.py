"""A model's equations, conditions, stop conditions and events as trees, read and checked."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

from gos.errors import GosError, listing, located, shorten, unknown
from gos.exponents.declarations import numbers_of, units_of
from gos.model.events import Entry, read_event, targets_of
from gos.syntax import algebra
from gos.syntax.printing import to_text
from gos.syntax.scope import Scope
from gos.syntax.tabulated import Tabulated
from gos.syntax.tree import (
    VECTOR_OPERATORS,
    ZERO,
    Expr,
    Kind,
    Path,
    as_number,
    event_parts,
    fold,
    is_truth,
    name,
    names_in,
    replace_at,
    walk,
)
from gos.syntax.values import evaluate
from gos.units import Unit, Value
from gos.units.dimension_check import DimensionCheck

EQUATIONS, CONDITIONS, STOPS, EVENTS = range(4)
GEOMETRIES = ("slab", "cylinder", "sphere")  # the area across x grows as x to the power of the position here
_LABELS = ("equation", "condition", "stop condition", "event")


class Statements(NamedTuple):
    """A path into them starts with the section and the statement's position in it."""

    equations: tuple[Expr, ...]
    conditions: tuple[Expr, ...]
    stops: tuple[Expr, ...]
    events: tuple[Expr, ...]

    def each(self) -> Iterator[tuple[Path, Expr]]:
        for section, statements in enumerate(self):
            yield from (((section, position), statement) for position, statement in enumerate(statements))

    def map(self, change: Callable[[Expr], Expr]) -> "Statements":
        changed: list[list[Expr]] = [[] for _ in self]
        for path, statement in self.each():
            with located(label(path)):
                changed[path[0]].append(change(statement))
        return Statements(*map(tuple, changed))

    def replace_at(self, changes: Mapping[Path, Callable[[Expr], Expr]]) -> "Statements":
        root = Expr(Kind.CALL, "model", [Expr(Kind.CALL, "section", section) for section in self])
        return Statements(*(section.args for section in replace_at(root, changes).args))

    def without_terms(self, paths: Collection[Path]) -> "Statements":
        """A copy with these terms set to zero, and the factors that then cancel taken out."""
        changed = self.replace_at(dict.fromkeys(paths, lambda _: ZERO))
        return changed.replace_at(dict.fromkeys((path[:2] for path in paths), algebra.cancel))


def label(path: Path) -> str:
    return f"{_LABELS[path[0]]} {path[1] + 1}"


class PlacedTerm(NamedTuple):
    """A term as it was written, and the statement that has it."""

    text: str
    place: str  # such as "equation 2"

    def __str__(self) -> str:
        return f"{self.text} in {self.place}"


@dataclass(frozen=True)
class Symbols:
    """Everything that a model declares."""

    independent: dict[str, Unit]
    unknowns: dict[str, Unit]
    parameters: dict[str, Value]
    has_units: bool
    geometry: str = ""  # if the model states it

    @property
    def curvature(self) -> int:
        return GEOMETRIES.index(self.geometry) if self.geometry else 0

    @property
    def variables(self) -> dict[str, Unit]:
        return self.independent | self.unknowns

    def text(self, expr: Expr) -> str:
        return to_text(expr, primes=len(self.independent) == 1)


class Source:
    """The model as it was written, in physical quantities."""

    def __init__(
        self,
        symbols: Symbols,
        texts: Sequence[Sequence[str]],
        definitions: Mapping[str, str],
        events: Sequence[Entry],
        shapes: Mapping[str, Tabulated],
    ) -> None:
        self.symbols = symbols
        space = [
            key
            for key, unit in symbols.independent.items()
            if (unit.dimension == {"m": 1} if symbols.has_units else key not in ("t", "time"))
        ]
        if symbols.geometry and not space:  # a radius may be dimensionless already
            space = [key for key in symbols.independent if key not in ("t", "time")]
        self.scope = Scope(symbols.parameters, list(symbols.independent), symbols.unknowns, space, definitions, shapes)
        self.scope.learn_arguments([*(text for section in texts for text in section), *definitions.values()])
        self.definitions = {key: self.scope.definition(key) for key in definitions}
        places = {
            (section, position): f'{label((section, position))}, "{shorten(text, 100)}"'
            for section, statements in enumerate(texts)
            for position, text in enumerate(statements)
        }
        sections: list[list[Expr]] = [[] for _ in _LABELS]
        for (section, position), place in places.items():
            with located(place):
                sections[section].append(self._read(texts[section][position], section))
        for position, entry in enumerate(events):
            places[EVENTS, position] = label((EVENTS, position))
            with located(places[EVENTS, position]):
                sections[EVENTS].append(self._read_event(entry))
        self.statements = Statements(*map(tuple, sections))
        self._places = places
        self.check = self.checked(
            {key: unit.dimension for key, unit in units_of(symbols.variables, symbols.parameters).items()}
        )
        placed = (node for node in walk(*self.statements.conditions) if node.kind in (Kind.APPLIED, Kind.AT))
        present = names_in(*self.statements.equations, *(place for node in placed for place in node.args[1:]))
        present |= targets_of(*self.statements.events)
        if (texts[EQUATIONS] or events) and (absent := sorted(symbols.unknowns.keys() - present)):
            raise GosError(
                f"the unknown {listing(absent)} appears in no equation; "
                "add an equation for it, or declare it as a parameter if it is constant"
            )

    def checked(self, dimensions: Mapping[str, Mapping]) -> DimensionCheck:
        """Check everything against these dimensions of the declared names."""
        dummies = {dummy: dimensions[variable] for dummy, variable in self.scope.stands_for.items()}
        check = DimensionCheck(
            dummies | dict(dimensions),
            frozenset([*self.symbols.variables, *dummies]),
            numbers_of(self.symbols.parameters),
            self.scope.space,
            primes=len(self.symbols.independent) == 1,
            time=self.scope.time or "",
        )
        for key, definition in self.definitions.items():
            with located(f"definition {key}"):
                check.of(definition)
        for path, statement in self.statements.each():
            with located(self.place(path)):
                check.of(statement)
        return check

    def read_levels(self, shifts: Mapping[str, str]) -> dict[str, Expr]:
        levels = {}
        for variable, text in shifts.items():
            if variable not in self.symbols.variables:
                raise GosError(f"shifts: {unknown('variable', variable, self.symbols.variables)}")
            with located(f"shift {variable}"):
                level = self.scope.read_number(text)
                if inside := sorted(names_in(level) & self.symbols.variables.keys()):
                    raise GosError(
                        "the level from which a variable is measured must be made of parameters, but "
                        f"{listing(inside)} is a variable; use a constant, such as an initial or ambient value"
                    )
                self.check.require(level, self.symbols.variables[variable].dimension, f"the level of {variable}")
                self._check_bare_numbers(Expr(Kind.EQUATION, None, [name(variable), level]))
                levels[variable] = level
        return levels

    def read_domain(self, domain: Mapping[str, Sequence[str]]) -> dict[str, tuple[Expr, Expr]]:
        found = {}
        for variable, texts in domain.items():
            if variable not in self.symbols.independent:
                raise GosError(f"domain: {unknown('independent variable', variable, self.symbols.independent)}")
            with located(f"domain {variable}"):
                low, high = found[variable] = self.scope.read_number(texts[0]), self.scope.read_number(texts[1])
                if variable in names_in(low, high):
                    raise GosError(f"its ends cannot depend on {variable} itself")
                for end in (low, high):
                    self.check.require(end, self.symbols.independent[variable].dimension, "an end")
        return found

    def read_guesses(self, guesses: Mapping[str, str]) -> dict[str, Expr]:
        found = {}
        for key, text in guesses.items():
            if key not in self.symbols.unknowns:
                raise GosError(f"guess: {unknown('unknown', key, self.symbols.unknowns)}")
            with located(f"guess {key}"):
                found[key] = self.scope.read_number(text)
                if inside := sorted(names_in(found[key]) & self.symbols.unknowns.keys()):
                    raise GosError(f"a guess is a formula of the place and the parameters, but has {listing(inside)}")
                self.check.require(found[key], self.symbols.unknowns[key].dimension, f"the guess of {key}")
                self._check_bare_numbers(Expr(Kind.EQUATION, None, [name(key), found[key]]))
        return found

    def with_statements(self, statements: Statements) -> "Source":
        other = copy(self)
        other.statements = statements
        return other

    def check_outputs(self, units: Mapping[str, Unit]) -> None:
        for key, unit in units.items():
            if key not in self.definitions:
                raise GosError(f"outputs: {unknown('definition', key, self.definitions)}")
            with located("outputs"):
                self.check.require(self.definitions[key], unit.dimension, f"to be reported in '{unit.text}', {key}")

    def place(self, path: Path) -> str:
        return self._places[path[0], path[1]]

    @property
    def ties(self) -> dict[str, str]:
        """Independent variables that must share a scale with another."""
        ties = {dummy: other for dummy, other in self.scope.stands_for.items() if dummy in self.symbols.independent}
        if any(node.is_call(*VECTOR_OPERATORS) for node in walk(*(s for _, s in self.statements.each()))):
            ties |= dict.fromkeys(self.scope.space[1:], self.scope.space[0])
        return ties

    def _check_bare_numbers(self, statement: Expr) -> None:
        """The dimension check lets T(0) = 0 through for T in degC, and y(0) = 30 for y in degrees."""
        for node in walk(statement):
            for side, other in (node.args, node.args[::-1]) if node.kind in (Kind.EQUATION, Kind.COMPARISON) else ():
                target, bare = side.args[0] if side.kind is Kind.APPLIED else side, as_number(other)
                unit = self.symbols.unknowns.get(target.value) if target.kind is Kind.NAME else None
                if (
                    unit
                    and bare is not None
                    and not (unit.dimension and bare)
                    and bare * unit.factor + unit.offset != bare
                ):
                    raise GosError(
                        f"a bare number is not read in {target.value}'s unit; "
                        f'make it a parameter with the value "{Value(bare, unit).text}"'
                    )

    def _read_event(self, entry: Entry) -> Expr:
        event, numbers = read_event(entry, self.scope), numbers_of(self.symbols.parameters)
        timing, assignments = event_parts(event)
        for statement in (*timing.values(), *(Expr(Kind.EQUATION, None, pair) for pair in assignments)):
            self._check_bare_numbers(statement)
        known = {role: evaluate(part, numbers) for role, part in timing.items() if names_in(part) <= numbers.keys()}
        if known.get("every", 1) <= 0:
            raise GosError("every must be a positive time, because it is the interval between two firings of the event")
        if known.get("delay", 0) < 0:
            raise GosError("a delay cannot be negative")
        return event

    def _is_for_a_front(self, equation: Expr) -> bool:
        """An unknown that does not depend on x may have its equation at one value of x."""
        unknowns = names_in(equation) & self.symbols.unknowns.keys()
        return any(set(equation.value).isdisjoint(self.scope.arguments_of(unknown)) for unknown in unknowns)

    def _read(self, text: str, section: int) -> Expr:
        expr = self.scope.read(text, section == CONDITIONS)
        if section != EQUATIONS:
            self._check_bare_numbers(expr)
        if section == STOPS:
            if not is_truth(expr) or any(n.kind is Kind.COMPARISON and n.value in ("==", "!=") for n in walk(expr)):
                raise GosError("a stop condition is an inequality, such as y <= 0")
            return expr
        if expr.kind is Kind.COMPARISON and expr.value == "==":
            expr = Expr(Kind.EQUATION, None, expr.args)
        if expr.kind not in (Kind.EQUATION, Kind.AT):
            raise GosError("it needs an = between its two sides")
        if names_in(expr).isdisjoint(self.symbols.unknowns):
            raise GosError(
                "it has no unknown in it; to give a name to an expression of parameters, put it under [definitions]"
            )
        if section == EQUATIONS and expr.kind is Kind.AT and not self._is_for_a_front(expr):
            raise GosError("an equation that holds at one place belongs under conditions")
        return expr


def as_defined_in(statements: Iterable[Expr], definitions: Mapping[str, Expr]) -> dict[str, Expr]:
    """The definitions, where each name that the statements define too has the formula that it has there."""
    present = {node.value: node for node in walk(*statements) if node.kind is Kind.DEFINED}

    def combine(node: Expr, args: list[Expr]) -> Expr:
        if node.kind is Kind.DEFINED and node.value in present:
            return present[node.value]
        return node.with_args(args)

    done: dict[Expr, Expr] = {}
    return {key: fold(definition, combine, done) for key, definition in definitions.items()}
