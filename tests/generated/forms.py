"""Writes a drawn model for gos, in any of the ways that should not matter."""

import random
from dataclasses import dataclass, field

import numpy as np

import gos
from generated.models import COMPARISONS, parts

# Names that mean something else in mathematics, in Python or as units.
_ODD_NAMES = ["E", "I", "lambda", "m", "s", "μ", "S", "gamma", "N", "e", "beta", "y_1", "K", "end", "status", "d"]
# The unit in which a quantity is declared, the value that stands for 1 in the drawn model, and that in the unit.
_GAUGES = [("km", "250 m", 0.25), ("nM", "3 uM", 3e3), ("mg", "2 kg", 2e6), ("L", "0.5 uL", 5e-7), ("%", "1", 100)]
_CLOCKS = [("ms", "2 s", 2e3), ("h", "90 s", 0.025), ("day", "1 year", 365.25), ("ns", "1 us", 1e3)]
_LAWS = {"formula": "{0}", "cubic": "{0} + {0}^3", "valve": "{0}*abs({0})"}


@dataclass(frozen=True)
class Form:
    """By default every name is as drawn, every helper is a definition, and there are no units."""

    names: dict = field(default_factory=dict)
    order: int | None = None  # the seed by which statements and declarations are shuffled
    literals: frozenset = frozenset()  # the parameters that are written as numbers
    styles: dict = field(default_factory=dict)  # a helper is "in place", "algebraic" or "balanced"
    gauges: dict = field(default_factory=dict)
    origin: float = 0.0
    levels: dict = field(default_factory=dict)
    lead: float | None = None  # a factor on both sides of each equation


def other_names(spec, rng):
    declared = [*(item.name for item in (*spec.unknowns, *spec.helpers)), *spec.parameters]
    names = dict(zip(rng.sample(declared, len(declared)), rng.sample(_ODD_NAMES, len(_ODD_NAMES)), strict=False))
    return Form(names=names | {"t": rng.choice(["t", "time", "tau", "x"])}, order=rng.randrange(1000))


def other_units(spec, rng):
    return Form(gauges={unknown.name: rng.choice(_GAUGES) for unknown in spec.unknowns} | {"t": rng.choice(_CLOCKS)})


def other_origin(spec, rng):
    return Form(origin=rng.choice([-7.25, 0.3, 1, 1999.9]))


def other_levels(spec, rng):
    return Form(levels={unknown.name: rng.choice([1, -3.7, 0.001, 50]) for unknown in spec.unknowns})


def other_writing(spec, rng):
    return Form(
        literals=frozenset(name for name in spec.parameters if rng.random() < 0.6),
        styles={helper.name: rng.choice(["in place", "algebraic", "balanced"]) for helper in spec.helpers},
        lead=rng.choice([None, None, 2.5, -1]),
    )


class Written:
    """A model in a form, and the way back from its results to the drawn model's quantities."""

    def __init__(self, spec, form=None):
        self.spec, self.form = spec, form or Form()
        self._parameters, self._helpers = {}, {helper.name: helper for helper in spec.helpers}
        self.keys = self._keys()

    def model(self):
        return gos.Model(**self.keys)

    def time(self, times):
        """In the declared unit."""
        return (self.form.origin + np.asarray(times)) * self._size("t")

    def name(self, drawn):
        stem = drawn.rstrip("'")
        return self.form.names.get(stem, stem) + drawn[len(stem) :]

    def reported(self):
        """The drawn names of what a solution can report."""
        states = [name + "'" * order for _, name, order in self.spec.states]
        return states + [name for name in self._helpers if self._style(name) != "in place"]

    def solve(self, times, model=None, **options):
        """The reported quantities, as [time] or [point, time], and the time at which the solution ends."""
        reported = self.reported()
        result = gos.solve(model or self.model(), self.time(times), observe=list(map(self.name, reported)), **options)
        values = {}
        for drawn in reported:
            stem, order = drawn.rstrip("'"), drawn.count("'")
            values[drawn] = result[self.name(drawn)].values * self._size("t") ** order / self._size(stem)
            values[drawn] -= self.form.levels.get(drawn, 0)
        end = result["end_" if "end_" in result.coords else "end"].values
        return values, end / self._size("t") - self.form.origin

    def _size(self, name):
        return self.form.gauges[name][2] if name in self.form.gauges else 1

    def _style(self, name):
        return self.form.styles.get(name, "definition") if self._helpers[name].law == "formula" else "algebraic"

    def _declared(self, name, value):
        self._parameters[name] = value
        return name

    def _with_unit(self, text, name, order=0, operator="*"):
        """Times or over the unit of a variable's derivative."""
        if not self.form.gauges:
            return text
        unit, clock = (self._declared(f"unit_{key}", self.form.gauges[key][1]) for key in (name, "t"))
        return f"({text}{operator}({unit}/{clock}^{order}))" if order else f"({text}{operator}{unit})"

    def _outward(self, text, name, order=0):
        """From a drawn value of a variable to the written one."""
        level = self.form.origin if name == "t" else self.form.levels.get(name, 0)
        return self._with_unit(
            f"({text} + {self._declared(f'level_{name}', level)})" if level and not order else text, name, order
        )

    def _inward(self, name, order=0):
        text = self._with_unit(self.name(name) + "'" * order, name, order, "/")
        level = self.form.origin if name == "t" else self.form.levels.get(name, 0)
        return f"({text} - {self._declared(f'level_{name}', level)})" if level and not order else text

    def _text(self, expression):
        kind, *arguments = expression
        match kind:
            case "number":
                return f"({arguments[0]})" if arguments[0] < 0 else str(arguments[0])
            case "parameter":
                value = self.spec.parameters[arguments[0]]
                is_literal = arguments[0] in self.form.literals
                return self._text(("number", value)) if is_literal else self._declared(self.name(arguments[0]), value)
            case "time":
                return self._inward("t")
            case "state":
                return self._inward(*arguments)
            case "rate":
                return self._inward(arguments[0], sum(state[1] == arguments[0] for state in self.spec.states))
            case "helper":
                is_in_place = self._style(arguments[0]) == "in place"
                return self._text(self._helpers[arguments[0]].expression) if is_in_place else self.name(arguments[0])
        texts = list(map(self._text, arguments))
        if kind in ("+", "-", "*", "/", "^", "and", "or", *COMPARISONS):
            return f"({texts[0]} {kind} {texts[1]})"
        return f"(-{texts[0]})" if kind == "negative" else f"{kind}({', '.join(texts)})"

    def _event(self, event):
        entry = {key: self._text(part) for key, part in event.timing.items()}
        entry |= {key: self._with_unit(entry[key], "t") for key in ("every", "delay") if key in entry}
        entry |= {"at": self._outward(entry["at"], "t")} if "at" in entry else {}
        values = {
            self.name(name) + "'" * order: self._outward(self._text(value), name, order)
            for (_, name, order), value in event.assignments
        }
        return entry | event.options | {"set": values}

    def _keys(self):
        spec, form = self.spec, self.form
        equations, conditions, definitions = [], [], {}
        units = {self.name(unknown.name): form.gauges.get(unknown.name, [""])[0] for unknown in spec.unknowns}
        start = self._outward("0", "t") if form.origin else "0"
        for name, rate, initial in spec.unknowns:
            if rate:
                sides = self.name(name) + "'" * len(initial), self._outward(self._text(rate), name, len(initial))
                equations.append(" = ".join(f"{form.lead}*{side}" if form.lead else side for side in sides))
            for order, value in enumerate(initial):
                primes = "'" * order
                conditions.append(
                    f"{self.name(name)}{primes}({start}) = {self._outward(self._text(value), name, order)}"
                )
        for name, expression, law in spec.helpers:
            if (style := self._style(name)) == "definition":
                definitions[self.name(name)] = self._text(expression)
            elif style != "in place":
                left, right = _LAWS[law].format(self.name(name)), self._text(expression)
                equations.append(f"{left} = {right}" if style == "algebraic" else f"2*{right} - 2*{left} = 0")
                units[self.name(name)] = ""
        stops, events = list(map(self._text, spec.stops)), list(map(self._event, spec.events))
        tables = [
            equations,
            conditions,
            stops,
            *(list(table.items()) for table in (units, definitions, self._parameters)),
        ]
        for table in tables if form.order is not None else ():
            random.Random(form.order).shuffle(table)
        return {
            "equations": equations,
            "conditions": conditions,
            "independent": {self.name("t"): form.gauges["t"][0]} if form.gauges else [self.name("t")],
            "unknowns": dict(tables[3]) if form.gauges else list(dict(tables[3])),
            "parameters": dict(tables[5]),
            "definitions": dict(tables[4]),
            "stop": stops,
            "events": events,
        }


def parameters_in(expressions):
    return sorted({part[1] for expression in expressions for part in parts(expression) if part[0] == "parameter"})
