"""Draws models from the whole grammar. It knows nothing of gos.

An expression is a tuple. Its leaves are ("number", value), ("parameter", name), ("time",), ("state", name, order),
("helper", name) and ("rate", name), which is an earlier unknown's highest derivative. Any other tuple is an operator
or a function, and its arguments.
"""

import random
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from numpy.polynomial import Polynomial

LEAVES = ("number", "parameter", "time", "state", "helper", "rate")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
TESTS = (*COMPARISONS, "and", "or", "not")
TIME = ("time",)


class Unknown(NamedTuple):
    name: str
    rate: tuple | None  # of its highest derivative; None if only events change it
    initial: tuple  # one value for each order


class Helper(NamedTuple):
    """A quantity that is a function of the others: law(helper) = expression."""

    name: str
    expression: tuple
    law: str = "formula"  # or "cubic", z + z^3; or "valve", z*abs(z)


class Event(NamedTuple):
    timing: dict  # expressions, by the keys of a model file
    assignments: tuple  # pairs of a state and its new value
    options: dict


@dataclass(frozen=True)
class Spec:
    unknowns: tuple
    parameters: dict
    until: float
    helpers: tuple = ()
    events: tuple = ()
    stops: tuple = ()

    @property
    def states(self):
        return [("state", unknown.name, order) for unknown in self.unknowns for order in range(len(unknown.initial))]

    @property
    def expressions(self):
        found = [part for unknown in self.unknowns for part in (unknown.rate, *unknown.initial) if part]
        found += [*(helper.expression for helper in self.helpers), *self.stops]
        for event in self.events:
            found += [*event.timing.values(), *(value for _, value in event.assignments)]
        return found


def parts(expression):
    yield expression
    for argument in () if expression[0] in LEAVES else expression[1:]:
        yield from parts(argument)


def number(value):
    return ("number", value)


def _square_plus_one(x):
    return ("+", number(1), ("^", x, number(2)))


def _within_one(x):
    return ("*", number(0.8), ("sin", x))


# Each function, with what keeps any argument inside its domain and its value moderate.
_GUARDED = {
    **dict.fromkeys(["sin", "cos", "tanh", "atan", "asinh", "abs"], lambda x: x),
    **dict.fromkeys(["exp", "expm1", "exprel", "sinh", "cosh", "tan", "asin", "acos", "atanh", "log1p"], _within_one),
    **dict.fromkeys(["log", "log10", "sqrt"], _square_plus_one),
    "acosh": lambda x: ("+", number(2.5), ("cos", x)),
}


@dataclass
class _Draw:
    rng: random.Random
    switching: float  # how likely a jump is at each place
    parameters: dict = field(default_factory=dict)
    variables: list = field(default_factory=list)

    def parameter(self, low, high):
        name = f"p{len(self.parameters)}"
        self.parameters[name] = float(f"{self.rng.uniform(low, high):.4g}")
        return ("parameter", name)

    def constant(self):
        choice = self.rng.random()
        if choice < 0.2:
            return number(self.rng.choice([1, 1, 2, 3, 0.5]))
        if choice < 0.35 and self.parameters:
            return ("parameter", self.rng.choice(list(self.parameters)))
        ranges = [(0.2, 2)] * 8 + [(-2, -0.2), (-2, -0.2), (1e-4, 1e-2), (1e-4, 1e-2), (1, 1), (0, 0)]
        return self.parameter(*self.rng.choice(ranges))

    def variable(self):
        return TIME if self.rng.random() < 0.2 else self.rng.choice(self.variables)

    def leaf(self):
        return self.constant() if self.rng.random() < 0.3 else self.variable()

    def expression(self, depth):
        rng = self.rng
        if depth <= 0 or rng.random() < 0.15:
            return self.leaf()

        def inner():
            return self.expression(depth - rng.choice([1, 1, 2]))

        if rng.random() < self.switching:
            return self.jump(inner)
        kind = rng.choice(["+", "-", "*"] * 3 + ["negative", "/", "/", "^", "^", "function", "function", "min", "max"])
        match kind:
            case "negative":
                return (kind, inner())
            case "function":
                function = rng.choice(list(_GUARDED))
                return (function, _GUARDED[function](inner()))
            case "/":
                return (kind, inner(), self.divisor(inner))
            case "^":
                if rng.random() < 0.5:
                    return (kind, inner(), number(rng.choice([2, 2, 3, 4, 1, 0])))
                exponents = [number(0.5), number(-1), number(-1.5), number(-2), None, ("sin", self.variable())]
                return (kind, _square_plus_one(inner()), rng.choice(exponents) or self.parameter(-1.5, 1))
        first = inner()
        return (kind, first, first if rng.random() < 0.1 else inner())

    def divisor(self, inner):
        x = inner()
        saturating = ("+", number(1), ("*", self.parameter(0.2, 2), ("^", x, number(2))))
        positive = self.rng.choice([saturating, _square_plus_one(x), ("+", number(2), ("sin", x))])
        return self.rng.choice([positive, positive, ("^", positive, number(2)), self.parameter(0.5, 2)])

    def jump(self, inner):
        kind = self.rng.choice(["if", "if", "if", "cases", "sign", "floor", "ceil", "mod", "pulse"])
        match kind:
            case "if":
                return (kind, self.test(), inner(), inner())
            case "cases":
                return ("if", self.test(), inner(), self.test(), inner(), inner())
            case "mod":
                return (kind, self.moving(), self.parameter(0.5, 2))
            case "pulse":
                return (
                    "if",
                    ("<", ("mod", TIME, self.parameter(0.6, 1.5)), self.parameter(0.1, 0.5)),
                    inner(),
                    number(0),
                )
        return (kind, ("-", self.moving(), self.parameter(-1, 1)))

    def moving(self):
        x, y = self.variable(), self.variable()
        wave = ("sin", ("*", self.parameter(1, 5), x))
        return self.rng.choice([x, x, x, x, ("+", x, y), ("*", x, y), wave, ("*", self.parameter(-2, 2), x)])

    def comparison(self, operators=COMPARISONS[:4]):
        sides = [self.moving(), self.parameter(-0.5, 1.5)]
        self.rng.shuffle(sides)
        return (self.rng.choice(operators), *sides)

    def test(self):
        kind = self.rng.choice(["and", "or", "not", *[None] * 7])
        return self.comparison() if kind is None else (kind, *(self.comparison() for _ in range(1 + (kind != "not"))))

    def rate(self, own, earlier):
        rng = self.rng
        kind = rng.choice(["trivial"] * 4 + ["general"] * 4 + ["damped"] * 3 + ["fast", "coupled"])
        if kind == "trivial":
            x = self.variable()
            shapes = [x, x, TIME, self.constant(), number(0), ("negative", x), ("*", self.constant(), x)]
            shapes += [("+", x, self.constant()), self.jump(self.constant) if self.switching else x]
            shapes += [rng.choice([("rate", other.name), other.rate]) for other in earlier[-2:]]
            return rng.choice(shapes)
        if kind == "fast":
            return ("*", self.parameter(50, 400), ("-", ("tanh", self.expression(1)), own))
        drive = self.expression(rng.choice([1, 2, 2, 3]))
        if kind == "coupled" and earlier:
            return ("+", drive, ("*", self.constant(), ("rate", rng.choice(earlier).name)))
        return ("-", drive, ("*", self.parameter(0.3, 3), own)) if kind == "damped" else drive

    def event(self, states, required):
        rng, options = self.rng, {}
        targets = dict.fromkeys([*required, *rng.sample(states, min(len(states), rng.choice([1, 1, 2])))])
        assignments = []
        for state in targets:
            values = [("+", state, self.constant()), ("*", self.parameter(-0.9, 0.9), state), self.expression(1)]
            assignments.append((state, rng.choice(values)))
        if rng.random() < 0.35:
            timing = {"at": rng.choice([number(0), *[self.parameter(0.1, 2)] * 4])}
            if rng.random() < 0.6:
                timing["every"] = self.parameter(0.4, 1.2)
                timing |= {"count": number(2)} if rng.random() < 0.3 else {}
        else:
            timing = {"when": self.comparison(["=="]) if rng.random() < 0.2 else self.test()}
            options = {key: rng.random() < 0.5 for key in ("at_start", "persistent", "values_from_trigger")}
        timing |= {"delay": self.parameter(0.05, 0.8)} if rng.random() < 0.2 else {}
        timing |= {"priority": number(rng.randrange(3))} if rng.random() < 0.2 else {}
        return Event(timing, tuple(assignments), options)

    def bounce(self, name):
        """Off a wall at any level, as a ball does."""
        place, speed = ("state", name, 0), ("state", name, 1)
        test = (self.rng.choice([*COMPARISONS[:4], "=="]), place, self.parameter(-1, 1.5))
        return Event({"when": test}, ((speed, ("*", self.parameter(-1, -0.4), speed)),), {})


def _on_a_threshold(draw, spec):
    """A further unknown starts exactly where a test of it changes, and is thrown across it as a ball is."""
    rng, place, speed = draw.rng, ("state", "x8", 0), ("state", "x8", 1)
    floor, pull = rng.choice([number(0), draw.parameter(-1, 1.5)]), draw.parameter(-9, -3)
    rate = rng.choice([pull, pull, ("-", pull, ("*", draw.parameter(0.1, 1), speed))])
    spec = replace(spec, unknowns=(*spec.unknowns, Unknown("x8", rate, (floor, draw.parameter(0.5, 3)))))
    test = (rng.choice(COMPARISONS[:4]), place, floor)
    if rng.random() < 0.5:
        return _with_a_stopwatch(spec, test)
    bounce = Event({"when": test}, ((speed, ("*", draw.parameter(-1, -0.85), speed)),), {})
    return replace(spec, events=(*spec.events, bounce))


def _with_several_crossings(draw, spec):
    """A further unknown is a polynomial in time, which allows steps of any length, and crosses zero several times."""
    rng = draw.rng
    first, spacing = rng.uniform(0.05, 1), rng.choice([0.05, 0.1, 0.3])
    roots = [round(first + spacing * (i + rng.uniform(0, 0.4)), 3) for i in range(rng.choice([2, 3, 3, 4]))]
    polynomial = rng.choice([-1, 1]) * Polynomial.fromroots(roots)
    *initial, rate = (number(float(polynomial.deriv(k)(0))) for k in range(len(roots) + 1))
    spec = replace(spec, unknowns=(*spec.unknowns, Unknown("x8", rate, tuple(initial))))
    return _with_a_stopwatch(spec, (rng.choice(COMPARISONS[:4]), ("state", "x8", 0), number(0)))


def _with_a_stopwatch(spec, test):
    """It shows for how long the test has been true."""
    return replace(spec, unknowns=(*spec.unknowns, Unknown("x9", ("if", test, number(1), number(0)), (number(0),))))


def generate(seed):
    rng = random.Random(seed)
    draw = _Draw(rng, switching=rng.choice([0, 0, 0.1, 0.3]))
    orders = {f"x{i}": rng.choice([1, 1, 1, 1, 2, 2, 3]) for i in range(rng.choice([1, 1, 2, 2, 2, 3, 4]))}
    event_count = rng.choice([0, 0, 0, 1, 1, 2, 3])
    held = [("state", "n", 0)] if event_count and rng.random() < 0.3 else []
    states = [("state", name, k) for name, order in orders.items() for k in range(order)] + held
    draw.variables += states
    helpers = []
    for i in range(rng.choice([0, 0, 1, 1, 2])):
        law = rng.choice(["formula"] * 5 + ["cubic", "cubic", "valve"])
        helpers.append(Helper(f"w{i}", draw.expression(rng.choice([0, 1, 2])), law))
        draw.variables += [("helper", f"w{i}")] * 2

    def start():
        return rng.choice([number(0), number(1), draw.parameter(-1, 1.5), draw.parameter(0.2, 1.5)])

    unknowns = []
    for name, order in orders.items():
        rate = draw.rate(("state", name, order - 1), unknowns)
        unknowns.append(Unknown(name, rate, tuple(start() for _ in range(order))))
    events = [draw.event(states, held if i == 0 else ()) for i in range(event_count)]
    events += [draw.bounce(name) for name, order in orders.items() if order > 1 and rng.random() < 0.2]
    unknowns += [Unknown("n", None, (start(),)) for _ in held]
    stops = [(">", ("abs", draw.moving()), draw.parameter(1.5, 3)) for _ in range(rng.choice([0, 0, 0, 1]))]
    stops += [draw.test()] if rng.random() < 0.05 else []
    spec = Spec(tuple(unknowns), draw.parameters, rng.uniform(1.5, 4), tuple(helpers), tuple(events), tuple(stops))
    if (extra := rng.random()) < 0.12:
        if rng.random() < 0.5:  # alone, since the steps that other unknowns need would hide a fault
            spec = Spec((), draw.parameters, spec.until)
        return (_on_a_threshold if extra < 0.08 else _with_several_crossings)(draw, spec)
    return spec
