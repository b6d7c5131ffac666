"""One way to simplify a model: which terms go, and for which parameters."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gos.errors import listing, shorten
from gos.model.model_scaling import ModelScaling
from gos.model.order import OrderLoss
from gos.model.statements import Statements
from gos.scaling.exact import Floats
from gos.scaling.formula import Formula, decimal_text, power_of_ten
from gos.scaling.printing import verdict
from gos.scaling.scaling import Scaling, regime_margins
from gos.scaling.system import require_values
from gos.syntax import algebra
from gos.syntax.printing import latex_name, latex_number
from gos.syntax.tree import Kind, names_in
from gos.syntax.values import evaluate, to_float
from gos.tables import Printable, bullets, section

Interval = tuple[float, float]

# A parameter inside a derived one is scanned over these shifts, in decades, and the ends are then bisected.
_SCAN = np.unique(np.r_[np.linspace(-30, 30, 1201), np.linspace(-1, 1, 401)])


class Inequality(NamedTuple):
    """The condition on one coefficient. The bounds are decimal logarithms; a small coefficient has no lower one."""

    coefficient: str
    formula: Formula
    low: float
    high: float
    margin: float | None  # the decades by which it holds; negative where it fails

    def __str__(self) -> str:
        if math.isinf(self.low):
            return f"{self.formula} <= {decimal_text(self.high, 3)}"
        return f"{decimal_text(self.low, 3)} < {self.formula} < {decimal_text(self.high, 3)}"

    def to_latex(self) -> str:
        low, high = (
            latex_number(decimal_text(bound, 3)) if math.isfinite(bound) else "" for bound in (self.low, self.high)
        )
        middle = f"{latex_name(self.coefficient)} = {self.formula.to_latex()}"
        return f"{low} < {middle} < {high}" if low else rf"{middle} \le {high}"


class Regime(Printable):
    """It holds where the `small` coefficients are at most 10^delta and the others within gamma decades of 1."""

    def __init__(self, scaling: Scaling, delta: float, gamma: float, loss: OrderLoss | None = None) -> None:
        self.scaling, self.small, self.delta, self.gamma = scaling, scaling.small, delta, gamma
        self.singular = loss is not None
        self.lost_conditions = tuple(loss.conditions) if loss else ()
        self._loss = loss

    @cached_property
    def margin(self) -> float | None:
        """The decades by which the regime holds, negative if it fails; None without parameter values."""
        return self.scaling._margin(self.delta, self.gamma) if self.scaling._has_values else None

    @property
    def holds(self) -> bool | None:
        return None if self.margin is None else self.margin > 0

    @cached_property
    def trivial(self) -> bool:
        """Whether nothing is left to drive the reduced model, so that its solution is zero and its error total."""
        if not isinstance(self.scaling, ModelScaling) or not self.scaling.model.conditions:
            return False
        form, unknowns = self.scaling._form, self.scaling.model.unknowns

        def is_at_rest(statements: Statements) -> bool:
            relations = (e.args[0] if e.kind is Kind.AT else e for e in (*statements.conditions, *statements.equations))
            return all(algebra.vanishes_with(side, unknowns) for relation in relations for side in relation.args)

        return is_at_rest(form.without(self.small)) and not is_at_rest(form.statements)

    @property
    def terms(self) -> list[str]:
        """The terms that go, as they were written."""
        if not isinstance(self.scaling, ModelScaling):
            return []
        return [text for name in self.small for text in self.scaling._term_texts(name)]

    @property
    def equations(self) -> list[str]:
        """The reduced equations, in physical quantities."""
        return self._texts(0)

    @property
    def conditions(self) -> list[str]:
        """The reduced conditions, without those that are lost."""
        return [text for text in self._texts(1) if text not in self.lost_conditions]

    @cached_property
    def inequalities(self) -> list[Inequality]:
        """One for each coefficient, in the groups; the small ones first."""
        scaling = self.scaling
        margins: Any = [None] * len(scaling.system.names)
        if scaling._has_values:
            margins = self._margins(np.array(list(scaling.log_coefficients.values()))).tolist()
        listed = [
            Inequality(
                name, formula, *((-math.inf, self.delta) if name in self.small else (-self.gamma, self.gamma)), margin
            )
            for (name, formula), margin in zip(scaling.coefficient_formulas.items(), margins, strict=True)
        ]
        return sorted(listed, key=lambda inequality: inequality.coefficient not in self.small)

    @property
    def failing(self) -> list[Inequality]:
        """The inequalities that fail at the model's values, worst first."""
        return sorted(
            (i for i in self.inequalities if (i.margin or 1) <= 0), key=lambda inequality: inequality.margin or 0
        )

    @cached_property
    def ranges(self) -> "Ranges":
        """For each parameter, with the others at their values, the range in which the regime holds."""
        require_values(self.scaling.system._declared)
        return Ranges(self)

    def _margins(self, logs: Floats) -> Floats:
        return regime_margins(logs, self.scaling._is_small, self.delta, self.gamma)

    @cached_property
    def _reduced(self) -> Statements:
        if not isinstance(self.scaling, ModelScaling):
            return Statements((), (), ())
        terms = self.scaling._form.terms_by_coefficient
        paths = [term.path for name in self.small for term in terms.get(name, ())]
        return self.scaling.model._source.statements.without_terms(paths)

    def _texts(self, section_number: int, only_changed: bool = False) -> list[str]:
        if not isinstance(self.scaling, ModelScaling):
            return []
        source = self.scaling.model._source
        pairs = zip(self._reduced[section_number], source.statements[section_number], strict=True)
        return [source.symbols.text(new) for new, old in pairs if not only_changed or new != old]

    def _scale_texts(self) -> Iterator[str]:
        """A regime speaks of these sizes only: over other spans, other terms may matter."""
        for name, log in self.scaling._log_declared_scales.items():
            yield f"{name} ~ {decimal_text(log, 3)} {self.scaling.system.scales[name].for_differences().text}".strip()

    @property
    def _headline(self) -> str:
        state = "depends on values that are missing" if self.margin is None else verdict(self.margin)
        return f"{listing(self.small)} small: {state}" + " (singular)" * self.singular + " (trivial)" * self.trivial

    def __str__(self) -> str:
        def state(inequality: Inequality) -> list[str]:
            if inequality.margin is None:
                return []
            value = decimal_text(self.scaling.log_coefficients[inequality.coefficient], 3)
            return [f"is {value}", "" if inequality.margin > 0 else f"fails by {-inequality.margin:.2f} decades"]

        # A coefficient that is always near 1 sets no condition.
        binding = [i for i in self.inequalities if i.formula.exponents or not i.low < i.formula.log_factor < i.high]
        if len(binding) > 20:
            binding = [i for i in binding if i.coefficient in self.small] + [
                i for i in self.failing if i.coefficient not in self.small
            ][:8]
        lines = [self._headline, *bullets("Drop", (shorten(term, 200) for term in self.terms))]
        lines += bullets("Reduced", (shorten(text, 400) for part in (0, 1) for text in self._texts(part, True)))
        lines += bullets("Singular", [str(self._loss)] * self.singular)
        lines += bullets("Trivial", ["nothing drives the reduced model, so its solution is zero"] * self.trivial)
        lines += section("When", ([f"{i.coefficient}:", shorten(str(i), 200), *state(i)] for i in binding))
        if self.scaling.limited:
            lines.append(f"  These terms are negligible only over a limited range of {listing(self.scaling.limited)}.")
        if self.margin is not None:
            lines += bullets("On the scales", [listing(self._scale_texts(), 8)])
            lines += section("Holds for, with the other parameters fixed", self.ranges._rows())
        return "\n".join([lines[0], *("  " + line for line in lines[1:] if line)])


class Ranges(Printable, Mapping[str, tuple[Any, Any] | None]):
    """(low, high) in the parameter's unit, with 0 or infinity for an open end; None if no value will do.

    A parameter keeps its sign. Zeros and exponents, which shape the equations, are not listed.
    """

    def __init__(self, regime: Regime) -> None:
        self._regime, self._system = regime, regime.scaling.system
        self._names = [
            name for name, value in self._system._declared.items() if value.si and name not in self._system._pinned
        ]
        self._logs = np.array(list(regime.scaling.log_coefficients.values()))
        self._slopes = dict(zip(self._system._symbols, regime.scaling._coefficient_map[0].T, strict=True))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, name: str) -> tuple[Any, Any] | None:
        if (ends := self._in_declared_unit(name)) is None or not self._system.has_units:
            return ends
        unit = self._system._declared[name].unit
        return unit.quantity(ends[0]), unit.quantity(ends[1])

    def _in_declared_unit(self, name: str) -> Interval | None:
        if name not in self._names:
            raise KeyError(name)
        derived = [key for key, expr in self._system._derived.items() if name in names_in(expr)]
        if (shifts := self._scanned(name, derived) if derived else self._linear(name)) is None:
            return None
        value = self._system._declared[name]
        low, high = sorted(value.unit.from_si(to_float(value.si or 0) * power_of_ten(shift)) for shift in shifts)
        return low, high

    def _linear(self, name: str) -> Interval | None:
        """The shifts of the parameter's logarithm that keep every coefficient within its bounds."""
        regime, slope = self._regime, self._slopes.get(name, np.zeros_like(self._logs))
        moves, small = slope != 0, np.array(regime.scaling._is_small)
        if np.any(regime._margins(self._logs)[~moves] <= 0):
            return None
        bounds = np.where(small, [[-np.inf], [regime.delta]], [[-regime.gamma], [regime.gamma]])
        ends = np.sort((bounds - self._logs)[:, moves] / slope[moves], axis=0)
        low, high = ends[0].max(initial=-np.inf), ends[1].min(initial=np.inf)
        return (float(low), float(high)) if low < high else None

    def _scanned(self, name: str, derived: list[str]) -> Interval | None:
        """The same where derived parameters move too: the stretch nearest to the model's value."""
        system = self._system
        numbers = {key: to_float(value.si or 0) for key, value in system._declared.items()}

        def holds(shifts: Floats) -> np.ndarray:
            logs = self._logs + np.outer(shifts, self._slopes.get(name, 0 * self._logs))
            alike = np.ones(len(shifts), bool)
            for key in derived:
                moved = evaluate(system._derived[key], numbers | {name: numbers[name] * 10.0**shifts})
                if key in system._zeros:
                    alike &= moved == 0
                elif key in self._slopes:
                    with np.errstate(all="ignore"):
                        logs += np.outer(np.log10(moved / to_float(system.parameters[key].si or 0)), self._slopes[key])
            with np.errstate(invalid="ignore"):
                return alike & np.all(self._regime._margins(logs) > 0, axis=-1)

        inside = holds(_SCAN)
        if not inside.any():
            return None
        nearest = int(np.argmin(np.where(inside, np.abs(_SCAN), np.inf)))

        def edge(step: int) -> float:
            last = nearest
            while 0 <= last + step < len(_SCAN) and inside[last + step]:
                last += step
            if not 0 <= last + step < len(_SCAN):
                return step * math.inf
            good, bad = _SCAN[last], _SCAN[last + step]
            for _ in range(8):
                trials = np.linspace(good, bad, 33)
                first_bad = max(int(np.argmin(np.r_[holds(trials[:-1]), False])), 1)
                good, bad = trials[first_bad - 1], trials[first_bad]
            return float(good)

        return edge(-1), edge(1)

    def _rows(self) -> list[list[str]]:
        rows = []
        for name in self:
            if (ends := self._in_declared_unit(name)) is not None:
                unit = self._system._declared[name].unit
                is_open = [math.isinf(end) or unit.to_si(end) == 0 for end in ends]
                low, high = (f"{end:.5g} {unit.text}".strip() for end in ends)
                text = f"above {low}" if is_open[1] else f"below {high}" if is_open[0] else f"from {low} to {high}"
                rows.append([name, "any value" if all(is_open) else text])
        return rows

    def __str__(self) -> str:
        return "\n".join(f"{name}: {text}" for name, text in self._rows()) or "no single parameter can make it hold"
