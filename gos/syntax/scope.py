"""Gives each name in a parsed expression its meaning, and checks the use of each function."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gos.errors import GosError, listing, located, shorten, unknown
from gos.syntax.algebra import substitute
from gos.syntax.arguments import fewer_arguments
from gos.syntax.functions import FUNCTIONS
from gos.syntax.parser import MAX_DEPTH, NAME, parse, plain
from gos.syntax.printing import to_text
from gos.syntax.tabulated import Tabulated
from gos.syntax.tree import LOGIC, VECTOR_OPERATORS, Expr, Kind, as_number, is_branch, is_truth, name, names_in, walk

MAX_NODES = 2_000_000
MAX_ORDER = 50

_ARGUMENT_COUNTS: dict[str, tuple[int, float]] = {
    **dict.fromkeys([*FUNCTIONS, *VECTOR_OPERATORS, "not"], (1, 1)),
    **dict.fromkeys(["min", "max", "and", "or"], (2, math.inf)),
    "dot": (2, 2),
    "mod": (2, 2),
    "diff": (2, math.inf),
    "integral": (4, 4),
    "if": (3, math.inf),
}
_ALIASES = {function.alias: function.name for function in FUNCTIONS.values() if function.alias}
# The functions of format 1. Any later one yields to an unknown of its name, so that old files keep their meaning.
_RESERVED = {
    *("exp", "log", "ln", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan", "sinh"),
    *("cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceil", "sqrt", "abs", "sign", "min", "max", "and", "or"),
    *("not", "if", "grad", "div", "curl", "laplacian", "dot", "diff", "integral"),
}
_CONSTANTS = {"pi": "pi", "π": "pi", "inf": "inf"}
_LEIBNIZ = re.compile(rf"(?<![\w.])([d∂](?:\^?(\d)\s*)?({NAME}))\s*/\s*([d∂]({NAME}))(?:(?:\^|\*\*)(\d)\b)?")


@dataclass
class Scope:
    parameters: Collection[str]
    independent: Sequence[str] = ()
    unknowns: Collection[str] = ()
    space: Sequence[str] = ()  # the variables of grad, div, curl and laplacian
    definitions: Mapping[str, str] = field(default_factory=dict)
    shapes: Mapping[str, Tabulated] = field(default_factory=dict)  # by the name of the input, which is a definition
    # An integration variable, and the independent variable whose place and scale it takes.
    stands_for: dict[str, str] = field(default_factory=dict)
    _arguments: dict[str, list[str]] = field(default_factory=dict)  # of the unknowns that lack some variables
    _defined: dict[str, Expr] = field(default_factory=dict)
    _bound: list[str] = field(default_factory=list)
    _in_condition: bool = False  # where exp(0) is the initial value, if an unknown is called exp

    def read(self, text: str, is_condition: bool = False) -> Expr:
        """Parse and resolve. Definitions are put in place, under their names."""
        self._in_condition = is_condition
        expr = self._resolve(self._parse(text))
        if expr.size > MAX_NODES:
            raise GosError(f"with its definitions written out it exceeds the limit of {MAX_NODES:,} symbols")
        return expr

    @property
    def time(self) -> str | None:
        """The variable in which events happen."""
        found = self.independent if len(self.independent) == 1 else [v for v in self.independent if v in ("t", "time")]
        return found[0] if found else None

    def arguments_of(self, function: str) -> list[str]:
        return self._arguments.get(function) or [v for v in self.independent if v not in self.stands_for]

    def learn_arguments(self, texts: Iterable[str]) -> None:
        """Find the unknowns that depend on only some of the independent variables."""
        trees = []
        for text in texts if len(self.independent) > 1 else ():
            with suppress(GosError):  # it is reported later, with its place
                trees.append(self._parse(text))
        unknowns = [key for key in self.unknowns if key not in _ARGUMENT_COUNTS]
        self._arguments = fewer_arguments(trees, unknowns, self.independent, self.space)

    def read_number(self, text: str) -> Expr:
        return _numeric(self.read(text))

    def definition(self, identifier: str) -> Expr:
        """Resolve a definition after those that it uses, without recursion: chains may be long."""
        pending = [identifier]
        while identifier not in self._defined:
            current = pending[-1]
            with located(f"definition {current}"):
                used = names_in(self._parse(self.definitions[current])) & self.definitions.keys()
                waiting = min(used - self._defined.keys(), default=None)
                if waiting in pending:
                    raise GosError(
                        f"it depends on itself: {listing([*pending[pending.index(waiting) :], waiting])}. Each of "
                        "these definitions uses the next, so rewrite one of them to break the circle"
                    )
                if waiting is not None:
                    pending.append(waiting)
                else:
                    self._defined[pending.pop()] = Expr(
                        Kind.DEFINED, current, [self.read_number(self.definitions[current])]
                    )
        return self._defined[identifier]

    def _declared(self, identifier: str) -> bool:
        return any(
            identifier in names for names in (self.parameters, self.unknowns, self.independent, self.definitions)
        )

    def _parse(self, text: str) -> Expr:
        return parse(_LEIBNIZ.sub(self._leibniz, plain(text)))

    def _leibniz(self, match: re.Match[str]) -> str:
        above, order, target, below, variable, lower_order = match.groups()
        if order and not lower_order and variable.endswith(order):  # d2y/dt2
            variable, lower_order = variable[:-1], order
        if variable not in self.independent or (self._declared(above) and self._declared(below)):
            return match[0]
        if order != lower_order:
            raise GosError(
                f"the orders in '{match[0]}' differ; write diff({target}, {variable}, n) for an n-th derivative"
            )
        return f"diff({target}, {variable}, {order or 1})"

    def _resolve(self, node: Expr) -> Expr:
        if node.kind is Kind.NAME:
            return self._name(node)
        if node.kind is Kind.CALL:
            result = self._call(node.value, node.args)
        elif node.kind is Kind.APPLIED:
            result = self._applied(self._resolve(node.args[0]), node.args[1:])
        else:
            result = node.with_args([_numeric(self._resolve(arg), node) for arg in node.args])
        if node.kind is Kind.DERIVATIVE:
            variables = self._arguments.get(result.args[0].value, self.independent)
            if len(variables) != 1:
                raise GosError(
                    "a prime needs exactly one independent variable, or it is unclear which derivative is meant; "
                    "name the variable, as in diff(u, x)"
                )
            result = _derivative(result.args[0], variables[0], node.value[1])
        if node.kind is Kind.AT:
            for variable in node.value:
                self._independent(name(variable))
        if result.depth > MAX_DEPTH:
            raise GosError(f"with its definitions written out it is nested deeper than the limit of {MAX_DEPTH} levels")
        return result

    def _name(self, node: Expr) -> Expr:
        if node.value in self.definitions:
            return self.definition(node.value)
        if self._declared(node.value) or node.value in self._bound:
            return node
        if node.value in _CONSTANTS:
            return Expr(Kind.CONSTANT, _CONSTANTS[node.value])
        for cut in range(1, min(len(node.value), 30)):
            if self._declared(node.value[:cut]) and self._declared(node.value[cut:]):
                raise GosError(f"unknown name '{node.value}'; did you mean '{node.value[:cut]}*{node.value[cut:]}'?")
        raise unknown("name", node.value, [*self.independent, *self.unknowns, *self.parameters, *self.definitions])

    def _independent(self, node: Expr) -> str:
        if node.kind is not Kind.NAME or node.value not in self.independent:
            raise unknown("independent variable", to_text(node), self.independent)
        return node.value

    def _call(self, function: str, args: tuple[Expr, ...]) -> Expr:
        if function in self.unknowns and (
            function not in _RESERVED or (self._in_condition and len(args) == len(self.independent))
        ):
            return self._applied(name(function), args)
        if function in self.shapes or function in map(str, self.shapes.values()):
            return self._input(function, args)
        function = _ALIASES.get(function, function)
        if function not in _ARGUMENT_COUNTS:
            if self._declared(function):
                raise GosError(f"'{function}' is not a function; for a product write '{function}*({to_text(args[0])})'")
            raise unknown("function", function, [*_ARGUMENT_COUNTS, *self.unknowns])
        fewest, most = _ARGUMENT_COUNTS[function]
        if not fewest <= len(args) <= most or (function == "if" and len(args) % 2 == 0):
            wanted = f"{fewest} or more" if most > fewest else str(fewest)
            if function == "if":
                wanted = "a test, a value and another value"
            raise GosError(f"{function} got {len(args)} argument(s), but takes {wanted}")
        if function == "diff":
            return self._diff(args)
        if function == "integral":
            return self._integral(args)
        if function in VECTOR_OPERATORS and not self.space:
            raise GosError(
                f"{function} needs an independent variable that is a length; "
                'declare one, as in x = "m" under [independent]'
            )
        resolved = [self._resolve(arg) for arg in args]
        for position, arg in enumerate(resolved):
            if function not in LOGIC and (function != "if" or is_branch(position, len(args))):
                _numeric(arg)
            elif not is_truth(arg):
                raise GosError(f"{function} needs a comparison such as a < b, not '{shorten(to_text(arg))}'")
        return Expr(Kind.CALL, function, resolved)

    def _input(self, function: str, args: tuple[Expr, ...]) -> Expr:
        """An input at some time, or its shape at some pure number."""
        if len(args) != 1:
            raise GosError(f"{function} got {len(args)} arguments, but an input depends on the time alone")
        place, time = _numeric(self._resolve(args[0])), name(self.time)
        if function not in self.shapes:
            return Expr(Kind.CALL, next(shape for shape in self.shapes.values() if str(shape) == function), [place])
        definition = self.definition(function)
        return definition if place == time else substitute(definition.args[0], {time: place})

    def _diff(self, args: tuple[Expr, ...]) -> Expr:
        result, rest = _numeric(self._resolve(args[0])), list(args[1:])
        while rest:
            variable = self._independent(rest.pop(0))
            order = as_number(rest.pop(0)) if rest and as_number(rest[0]) is not None else 1
            if order is None or order < 1 or order.denominator != 1:
                raise GosError("the order of a derivative must be a whole number from 1")
            result = _derivative(result, variable, int(order))
        return result

    def _integral(self, args: tuple[Expr, ...]) -> Expr:
        variable = args[1].value
        if args[1].kind is not Kind.NAME or (self._declared(variable) and variable not in self.independent):
            raise GosError(
                f"the integration variable '{to_text(args[1])}' must be an independent variable or a new name"
            )
        limits = [_numeric(self._resolve(limit)) for limit in args[2:]]
        hints = names_in(*limits) & set(self.independent) - {variable}
        # A declared variable is a stand-in too if it shares an unknown's argument with the limit: n(v - w).
        shared = any(
            node.kind is Kind.CALL and node.value in self.unknowns and {variable, *hints} <= names_in(arg)
            for node in walk(args[0])
            for arg in node.args
        )
        if len(hints) == 1 and (shared or variable not in self.independent):
            self.stands_for.setdefault(variable, hints.pop())
        self._bound.append(variable)
        integrand = _numeric(self._resolve(args[0]))
        self._bound.pop()
        if variable not in self.independent and variable not in self.stands_for:
            self.stands_for[variable] = self._only_coordinate(variable)
        return Expr(Kind.CALL, "integral", [integrand, args[1], *limits])

    def _only_coordinate(self, variable: str) -> str:
        candidates = [v for v in self.independent if v not in ("t", "time", *self.stands_for)] or list(self.independent)
        if len(candidates) != 1:
            raise GosError(
                f"cannot tell which of {listing(self.independent)} '{variable}' stands for, so this variable of "
                "integration has no scale; give the unknown all its arguments, in the order of the independent "
                "variables"
            )
        return candidates[0]

    def _applied(self, target: Expr, args: tuple[Expr, ...]) -> Expr:
        """An unknown, or a derivative of one, at other values of its arguments: y(0), u(L, t), n(v - w)."""
        if not any(node.kind is Kind.NAME and node.value in self.unknowns for node in walk(target)) or (
            target.kind not in (Kind.NAME, Kind.DERIVATIVE)
        ):
            raise _missing_operator(target, args[0])
        places = [_numeric(self._resolve(arg)) for arg in args]
        inside = names_in(*places)
        is_an_end = self._in_condition and places[0].kind is Kind.NAME  # as in u(s) = 0, where s is sought
        if (
            len(places) == 1
            and inside & set(self.unknowns)
            and inside.isdisjoint([*self.independent, *self._bound])
            and not is_an_end
        ):
            raise _missing_operator(target, args[0])
        if len(places) > len(self.independent):
            raise GosError(f"'{to_text(target)}' has more arguments than there are independent variables")
        first, *others = names_in(target) & set(self.unknowns)
        variables = self._slots(places, self.arguments_of("" if others else first))
        for variable, place in zip(variables, places, strict=True):
            for dummy in names_in(place) & set(self._bound) - {variable}:
                self.stands_for.setdefault(dummy, variable)
        if all(place == name(variable) for variable, place in zip(variables, places, strict=True)):
            return target
        return Expr(Kind.APPLIED, tuple(variables), [target, *places])

    def _slots(self, places: list[Expr], known: list[str]) -> list[str]:
        """The independent variable that each argument replaces: by its names if they tell, else by position."""
        named = [{self.stands_for.get(v, v) for v in names_in(place)} & set(known) for place in places]
        slots = [found.pop() if len(found) == 1 else None for found in named]
        if len(set(slots) - {None}) < len(slots) - slots.count(None):
            slots = [None] * len(places)
        rest = [v for v in known if v not in slots]
        if len(rest) > slots.count(None) == 1 and (dummies := names_in(places[slots.index(None)]) & set(self._bound)):
            rest = [self._only_coordinate(min(dummies))]
        if None in slots and len(rest) != slots.count(None):
            raise GosError(
                f"give the unknown one argument for each of {listing(known)}, or name the place, as in 'u = 0 at x = L'"
            )
        return [slot or rest.pop(0) for slot in slots]


def _missing_operator(target: Expr, argument: Expr) -> GosError:
    return GosError(f"an operator is missing; for a product write '{to_text(target)}*({shorten(to_text(argument))})'")


def _derivative(target: Expr, variable: str, order: int) -> Expr:
    if target.kind is Kind.DERIVATIVE and target.value[0] == variable:
        target, order = target.args[0], order + target.value[1]
    if order > MAX_ORDER:
        raise GosError(f"a derivative's order is beyond the limit of {MAX_ORDER}")
    return Expr(Kind.DERIVATIVE, (variable, order), [target])


def _numeric(expr: Expr, parent: Expr | None = None) -> Expr:
    if parent is not None and parent.kind is Kind.AT and expr.kind is Kind.EQUATION:
        return expr
    if is_truth(expr) or expr.kind in (Kind.EQUATION, Kind.AT):
        raise GosError(f"'{shorten(to_text(expr))}' is not a number; to switch on a comparison write if(a < b, 1, 0)")
    return expr
