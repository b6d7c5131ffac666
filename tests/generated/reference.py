"""Solves a drawn model with SciPy and Python's own arithmetic. It shares no code with gos.

Each comparison, sign and floor is held during a step, and the time at which one changes is found by bisection.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import DOP853
from scipy.special import exprel

from generated.models import COMPARISONS, parts

_LARGEST, _MOST_STEPS, _MOST_CHANGES, _MOST_WAITING = 300, 4000, 150, 16
_BRIEF = 1e-5  # changes that follow each other within this time are too close to call


def _cubic(value):
    """The root of z + z^3 = value."""
    return 2 / math.sqrt(3) * math.sinh(math.asinh(1.5 * math.sqrt(3) * value) / 3)


_NAMES = {
    **vars(math),
    "exprel": lambda x: float(exprel(x)),
    "sign": lambda x: int(x > 0) - int(x < 0),
    "formula": lambda value: value,
    "cubic": _cubic,
    "valve": lambda value: math.copysign(math.sqrt(abs(value)), value),
}


class UndecidedError(Exception):
    """The model has no solution that a check could rely on."""


class Functions:
    """A model's expressions as Python functions of the time t, the states y and the held modes m."""

    def __init__(self, spec):
        self.spec, self._states = spec, {state: i for i, state in enumerate(spec.states)}
        self._modes = {}  # the code of what each should be, with its position; inner ones come first
        rates = []
        for name, rate, initial in spec.unknowns:
            rates += [*(("state", name, k) for k in range(1, len(initial))), rate or ("number", 0)]
        self.rates, self.stops = self.of(rates), self.of(spec.stops)
        self.tests = self.of([event.timing.get("when", ("number", 0)) for event in spec.events])
        self.helpers = self.of([("helper", helper.name) for helper in spec.helpers], held=False)
        self.free_rates = self.of(rates, held=False)
        self.initial = self.values([value for unknown in spec.unknowns for value in unknown.initial], 0, None)
        self.modes = self._compiled(self._modes)
        self.crossings = {
            i: self._modes[f"sign({self._code(('-', *test[1:]), True)})"]
            for i, event in enumerate(spec.events)
            if (test := event.timing.get("when", ("",)))[0] == "=="
        }

    def of(self, expressions, held=True):
        return self._compiled([self._code(expression, held) for expression in expressions])

    def values(self, expressions, t, y):
        return self.of(expressions, held=False)(t, y, None)

    def settled(self, t, y):
        modes = [0] * len(self._modes)
        for _ in modes:  # each round settles at least one more
            modes = self.modes(t, y, modes)
        return modes

    def _compiled(self, codes):
        return eval(f"lambda t, y, m: [{', '.join(codes)}]", dict(_NAMES))

    def _code(self, expression, held):
        kind, *arguments = expression

        def mode(code):
            return f"m[{self._modes.setdefault(code, len(self._modes))}]" if held else f"({code})"

        match kind:
            case "number":
                return f"({float(arguments[0])!r})"
            case "parameter":
                return f"({self.spec.parameters[arguments[0]]!r})"
            case "time":
                return "t"
            case "state":
                return f"y[{self._states[expression]}]"
            case "helper":
                helper = next(helper for helper in self.spec.helpers if helper.name == arguments[0])
                return f"{helper.law}({self._code(helper.expression, held)})"
            case "rate":
                return self._code(next(u.rate for u in self.spec.unknowns if u.name == arguments[0]), held)
            case "==":
                return f"({self._code(('sign', ('-', *arguments)), held)} == 0)"
        a, b, *_ = *(codes := [self._code(argument, held) for argument in arguments]), None
        match kind:
            case "+" | "-" | "*" | "/" | "and" | "or":
                return f"({a} {kind} {b})"
            case "^":
                return f"pow({a}, {b})"
            case "negative" | "not":
                return f"(-{a})" if kind == "negative" else f"(not {a})"
            case "if":
                cases = (f"{value} if {test} else " for test, value in zip(codes[:-1:2], codes[1::2], strict=True))
                return f"({''.join(cases)}{codes[-1]})"
            case "mod":
                return f"({a} - {b} * {mode(f'floor({a} / {b})')})"
            case "sign" | "floor" | "ceil":
                return mode(f"{kind}({a})")
        return mode(f"{a} {kind} {b}") if kind in COMPARISONS else f"{kind}({', '.join(codes)})"


@dataclass
class Solution:
    """It is good up to `end`. That is where a stop holds if it `is_stopped`."""

    functions: Functions
    end: float = 0.0
    is_stopped: bool = False
    starts: list = field(default_factory=list)
    curves: list = field(default_factory=list)
    jumps: list = field(default_factory=list)

    def states(self, times):
        """As [state, time]."""
        steps = np.searchsorted(self.starts, times, side="right") - 1
        values = np.empty((len(self.functions.initial), len(times)))
        for step in np.unique(steps):
            values[:, steps == step] = self.curves[step](times[steps == step])
        return values

    def at(self, times):
        """Each state and helper, by its name in a model file."""
        spec, states = self.functions.spec, self.states(times)
        helpers = np.array([self.functions.helpers(t, y.tolist(), None) for t, y in zip(times, states.T, strict=True)])
        found = {name + "'" * order: row for (_, name, order), row in zip(spec.states, states, strict=True)}
        return found | {helper.name: helpers[:, i] for i, helper in enumerate(spec.helpers)}


class _Events:
    """What docs/model-file.md says of events."""

    def __init__(self, functions):
        self._functions, self._events = functions, functions.spec.events
        self._were_true = [not event.options.get("at_start") for event in self._events]
        self._waiting = []  # each firing's time, its event, and its values if they are known
        for i, event in enumerate(self._events):
            if "at" in event.timing:
                count = self._part(i, "count", 50) if "every" in event.timing else 1
                first, period = self._part(i, "at") + self._part(i, "delay"), self._part(i, "every")
                self._waiting += [(first + k * period, i, None) for k in range(int(count)) if first + k * period >= 0]

    @property
    def next_time(self):
        return min((time for time, _, _ in self._waiting), default=math.inf)

    def _part(self, i, key, default=0):
        timing = self._events[i].timing
        return self._functions.values([timing[key]], 0, None)[0] if key in timing else default

    def _values(self, i, t, y):
        return self._functions.values([value for _, value in self._events[i].assignments], t, y)

    def pass_instant(self, t, y, crossed):
        """Returns the states afterwards. The == of each event in `crossed` has just been met."""
        functions, states = self._functions, self._functions.spec.states
        for _ in range(30):
            tests = functions.tests(t, y, functions.settled(t, y))
            for i, event in enumerate(self._events):
                is_true = tests[i] or i in crossed
                if "when" in event.timing and not is_true and not event.options.get("persistent", True):
                    self._waiting = [firing for firing in self._waiting if firing[1] != i]
                if "when" in event.timing and is_true and not self._were_true[i]:
                    values = self._values(i, t, y) if event.options.get("values_from_trigger") else None
                    if sum(firing[1] == i for firing in self._waiting) >= _MOST_WAITING:
                        raise UndecidedError("more firings wait than gos keeps")
                    self._waiting.append((t + self._part(i, "delay"), i, values))
                self._were_true[i] = is_true
            if not (due := [firing for firing in self._waiting if firing[0] <= t + 1e-12]):
                if not crossed:
                    return y
                crossed = ()
                continue
            firing = min(due, key=lambda firing: (-self._part(firing[1], "priority", -math.inf), firing[1], firing[0]))
            self._waiting.remove(firing)
            values, y = firing[2] or self._values(firing[1], t, y), list(y)
            for (state, _), value in zip(self._events[firing[1]].assignments, values, strict=True):
                y[states.index(state)] = value
        raise UndecidedError("events set each other off")


def solve(spec, steps=40):
    """No step is longer than the span over `steps`. It ends early where it cannot be sure of what follows."""
    try:
        solution = Solution(Functions(spec))
    except (ArithmeticError, ValueError):
        raise UndecidedError("an initial value is undefined") from None
    try:
        _integrate(solution, spec.until / steps)
    except (UndecidedError, ArithmeticError, ValueError):
        solution.end *= 0.97
    if solution.end < 0.05 and not solution.is_stopped:
        raise UndecidedError("it ends at once")
    return solution


def _integrate(solution, longest):
    functions, until = solution.functions, solution.functions.spec.until
    events, t, y, crossed, returning = _Events(functions), 0.0, functions.initial, (), set()
    while t < until:
        arrived, y = y, events.pass_instant(t, y, crossed)
        modes = functions.settled(t, y)
        if any(functions.stops(t, y, modes)):
            solution.is_stopped = True
            return
        returning = _turned_back(functions, t, arrived, y) | (returning & _on_threshold(functions, t, y).keys())
        solution.jumps.append(t)
        if len(solution.jumps) > _MOST_CHANGES or (len(solution.jumps) > 6 and t - solution.jumps[-7] < 100 * _BRIEF):
            raise UndecidedError("it chatters")
        t, y = _smooth_stretch(solution, t, y, modes, min(events.next_time, until), longest)
        now = functions.modes(t, y, modes)
        if not all(now[functions.crossings[i]] and modes[functions.crossings[i]] for i in returning):
            raise UndecidedError("it lands exactly on a threshold that it is leaving")
        crossed = [i for i, k in functions.crossings.items() if modes[k] and now[k] != modes[k] and i not in returning]
        returning = {i for i in returning if now[functions.crossings[i]] == modes[functions.crossings[i]]}


def _smooth_stretch(solution, t, y, modes, end, longest):
    """Up to `end`, or just beyond the first change of a mode."""
    functions = solution.functions

    def has_changed(time, curve):
        return functions.modes(time, curve(time).tolist(), modes) != modes

    def rates(time, states):
        return functions.rates(time, states.tolist(), modes)

    first = min(1e-6 if modes else 1e-2, end - t)
    stepper = DOP853(rates, t, y, end, rtol=1e-12, atol=1e-13, max_step=longest, first_step=first)
    while stepper.status == "running":
        if stepper.step() or np.abs(stepper.y).max() > _LARGEST or len(solution.curves) > _MOST_STEPS:
            raise UndecidedError("it runs away")
        low, curve = stepper.t_old, stepper.dense_output()
        solution.starts.append(low)
        solution.curves.append(curve)
        probes = np.linspace(low, stepper.t, 4)[1:].tolist() if modes else ()
        if (high := next((time for time in probes if has_changed(time, curve)), None)) is not None:
            while high - low > 1e-14:
                middle = (low + high) / 2
                low, high = (low, middle) if has_changed(middle, curve) else (middle, high)
            solution.end = high
            return high, curve(high).tolist()
        solution.end = float(stepper.t)
    return solution.end, stepper.y.tolist()


def _on_threshold(functions, t, y):
    """For each event with a comparison whose sides are equal now, a function that gives their difference."""
    found = {}
    for i, event in enumerate(functions.spec.events):
        for kind, *sides in parts(event.timing["when"]) if "when" in event.timing else ():
            if kind in COMPARISONS and abs((gap := functions.of([("-", *sides)], False))(t, y, None)[0]) < 1e-10:
                found[i] = gap
    return found


def _turned_back(functions, t, before, after):
    """The events whose == has been met and will be left the way it came. A motion that was stopped is undecided."""
    turned = set()
    for i, gap in _on_threshold(functions, t, after).items() if before != after else ():

        def speed(y, gap=gap):
            ahead = (y + 1e-7 * np.array(functions.free_rates(t, y, None))).tolist()
            return (gap(t + 1e-7, ahead, None)[0] - gap(t, y, None)[0]) / 1e-7

        if abs(speed(after)) < 1e-3:
            raise UndecidedError("it rests on a threshold")
        if i in functions.crossings and speed(before) * speed(after) < 0:
            turned.add(i)
    return turned
