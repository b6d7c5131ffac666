"""What must hold for a drawn model. Each check takes a case and a random generator, and raises if gos is at fault."""

import os
import random
import tempfile
import warnings
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr

import gos
from generated import forms, inputs, reference
from generated.forms import Written, parameters_in
from generated.models import COMPARISONS, parts
from generated.reference import UndecidedError
from gos import _kernels
from gos.engine.runtime import back_ends

_SHARES = np.array([0.0713, 0.2377, 0.4129, 0.5903, 0.7717, 0.9871])  # of the span; no event is timed like them
_ALLOWED = 2e-6  # of a quantity's size
_NUDGE = 1e-7  # a hundred tolerances, which is what a step over a kink may cost
_DEEPEST = 1e-33  # times that: the smallest value that gos follows an unknown down to
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class RefusedError(Exception):
    """gos has said that it cannot do this, as it may."""


class Case:
    def __init__(self, spec, steps=40):
        self.spec, self.steps = spec, steps
        self.variants = []  # the cases with other values that a check has relied on

    @cached_property
    def solution(self):
        return reference.solve(self.spec, self.steps)

    @property
    def until(self):
        """As far as the reference is good, or beyond its stop."""
        return self.spec.until if self.solution.is_stopped else self.solution.end

    @cached_property
    def times(self):
        return self.solution.end * _SHARES

    def with_values(self, **values):
        self.variants.append(Case(replace(self.spec, parameters=self.spec.parameters | values), self.steps))
        return self.variants[-1]

    def compare(self, values, end, allowed=_ALLOWED):
        expected_end = self.solution.end
        assert abs(end - expected_end) <= allowed * (1 + expected_end), f"it ends at {end}, not at {expected_end}"
        expected = self.solution.at(self.times) if expected_end else {}
        for name in expected.keys() & values.keys():
            found, wanted = values[name][: len(self.times)], expected[name]
            if name in {helper.name for helper in self.spec.helpers if helper.law == "valve"}:
                found, wanted = found * abs(found), wanted * abs(wanted)  # near zero the root magnifies any error
            assert np.abs(found - wanted).max() <= allowed * (1 + np.abs(wanted).max()), (
                f"{name}: {found}, not {wanted}"
            )

    def solve(self, written, allowed=_ALLOWED, **options):
        self.compare(*written.solve([*self.times, self.until], **options), allowed)


def solves(case, rng):
    case.solve(Written(case.spec))


def with_the_other_stepper(case, rng):
    is_ode = all(helper.law == "formula" for helper in case.spec.helpers)
    case.solve(Written(case.spec), method=rng.choice(["implicit", "implicit", "explicit"]) if is_ode else "implicit")


def _in_another_form(choose, case, rng):
    form = choose(case.spec, rng)
    case.solve(Written(case.spec, form), rtol=1e-11 if form.levels else None)  # rtol is relative to the level too


def _on_an_inequality(event):
    test = event.timing.get("when")
    return event._replace(timing=event.timing | {"when": (">", *test[1:])}) if test and test[0] == "==" else event


def through_sbml(case, rng):
    """Written as SBML and read again, without the stops and the events on a crossing, which SBML cannot say."""
    pytest.importorskip("libsbml")
    case = Case(replace(case.spec, stops=(), events=tuple(map(_on_an_inequality, case.spec.events))))
    written = Written(case.spec, rng.choice([forms.other_writing, forms.other_units])(case.spec, rng))
    with tempfile.TemporaryDirectory() as folder:
        written.model().to_sbml(path := Path(folder, "model.xml"))
        names = [unknown.name for unknown in case.spec.unknowns]
        times = written.time([0, *case.times, case.until])
        ours, again = (gos.solve(model, times, observe=names) for model in (written.model(), gos.load(path)))
    for name in names:
        np.testing.assert_allclose(
            again[name][:-1], ours[name][:-1], 0, _ALLOWED * (1e-9 + np.abs(ours[name]).max().item())
        )


def with_an_input(case, rng):
    if not any(unknown.rate for unknown in case.spec.unknowns):
        raise UndecidedError("the check does not apply")
    spec, entry = inputs.driven(case.spec, rng)
    case.variants.append(driven := Case(spec))
    written = Written(spec, rng.choice([forms.other_writing, forms.other_units, forms.other_origin])(case.spec, rng))
    del written.keys["definitions"][inputs.NAME]
    written.keys["inputs"] = {inputs.NAME: entry | {"times": written.time(entry["times"])}}
    with mock.patch.dict(os.environ, {"GOS_NATIVE": rng.choice(["off", "off", "on"])}):
        driven.solve(written, method=rng.choice(["auto", "implicit"]))


def on_an_axis(case, rng):
    """A parameter that differs from lane to lane is no constant to the compiler."""
    written = Written(case.spec)
    if not (names := parameters_in(case.spec.expressions)):
        raise UndecidedError("the check does not apply")
    chosen = rng.sample(names, min(len(names), 2))
    axes = {name: case.spec.parameters[name] + np.array([0.01, 0, -0.02]) for name in chosen}
    values, ends = written.solve([*case.times, case.until], axes=axes, max_steps=50_000)
    middle = (1,) * len(axes)
    case.compare({name: rows[middle] for name, rows in values.items()}, ends[middle])


def in_a_table(case, rng):
    """Every parameter differs from row to row."""
    written = Written(case.spec)
    if not (names := parameters_in(case.spec.expressions)):
        raise UndecidedError("the check does not apply")
    table = {name: case.spec.parameters[name] + np.array([rng.uniform(-0.02, 0.02), 0, 0.01]) for name in names}
    values, ends = written.solve([*case.times, case.until], points=table, max_steps=50_000)
    case.compare({name: rows[1] for name, rows in values.items()}, ends[1])


def maps_adaptively(case, rng):
    """The dense map is the reference here."""
    spec = case.spec
    timing = parameters_in([part for event in spec.events for part in event.timing.values()])
    names = [name for name in parameters_in(u.rate for u in spec.unknowns if u.rate) if name not in timing]
    if len(names) < 2 or case.until < 0.05:
        raise UndecidedError("the check does not apply")
    axes = {name: spec.parameters[name] + np.linspace(-0.1, 0.1, rng.randint(30, 90)) for name in rng.sample(names, 2)}
    mapped = partial(gos.error_map, Written(spec).model(), rng.choice(names), axes, until=case.until, max_steps=2000)
    dense, found = _scaled(None, lambda _: mapped()), mapped(adaptive=True)
    assert (found.status == dense.status).all(), f"{(found.status != dense.status).sum().item()} have another status"
    np.testing.assert_allclose(found.error, dense.error, 2e-3, 1e-12)


def has_the_same_bits_natively(case, rng):
    """On each instruction set, for a solution or a map, over rows that are far enough apart to part ways."""
    spec, written = case.spec, Written(case.spec)
    model, count = written.model(), rng.choice([3, 11, 40])
    names = parameters_in(u.rate for u in spec.unknowns if u.rate)
    varied = names or list(spec.parameters)
    if not varied:
        raise UndecidedError("the check does not apply")
    table = {name: [spec.parameters[name] + rng.uniform(-0.2, 0.2) for _ in range(count)] for name in varied}
    is_ode = all(helper.law == "formula" for helper in spec.helpers)
    methods = ["auto", "explicit", "implicit"] if is_ode else ["auto"]
    options = {"points": table, "max_steps": 700, "method": rng.choice(methods), "threads": 1}
    if (kind := rng.random()) < 0.6 and names:
        more = {"measure": rng.choice(["size", "variation"]), "after": rng.choice([None, None, 0.3 * spec.until])}
        run = partial(gos.error_map, small=rng.choice(names), until=spec.until, **more, **options)
    else:
        more = {"digits": 9} if kind > 0.95 and is_ode else {}
        run = partial(gos.solve, times=spec.until * _SHARES[: rng.randint(1, 6)], rtol=1e-6, **more, **options)
    # These models are small, so the loops that serve large ones must be asked for.
    loops = mock.patch("gos.engine.native.block._FEWEST_IN_A_LOOP", rng.choice([1, 2, 8]))
    for variant in _kernels.available():
        with mock.patch.dict(os.environ, {"GOS_KERNEL": variant, "GOS_NATIVE": "off"}):
            interpreted = _scaled(model, run)
        with loops, mock.patch.dict(os.environ, {"GOS_KERNEL": variant, "GOS_NATIVE": "on"}):
            native = run(model)
        obstacle, back_ends._failure = back_ends.obstacle(), None
        assert not obstacle, obstacle
        xr.testing.assert_identical(native, interpreted)


def _scaled(model, how):
    try:
        return how(model)
    except gos.GosError as error:
        raise RefusedError(str(error)) from None


def scaled(case, rng):
    written = Written(case.spec, rng.choice([None, forms.other_units(case.spec, rng)]))
    model = written.model()
    case.solve(written, model=model, scaling=_scaled(model, gos.generalized_scaling))


def shifted_and_scaled(case, rng):
    written = Written(case.spec, rng.choice([forms.other_levels, forms.other_origin])(case.spec, rng))
    model = _scaled(written.model(), gos.Model.shifted)
    case.solve(written, model=model, scaling=_scaled(model, gos.generalized_scaling), rtol=1e-11)


def rounded(case, rng):
    written = Written(case.spec)
    if any(helper.law != "formula" for helper in case.spec.helpers):
        raise UndecidedError("the check does not apply")
    compared = {
        side for each in case.spec.expressions for test in parts(each) if test[0] in COMPARISONS for side in test
    }
    if any(unknown.initial[0] in compared and unknown.initial[0][0] == "parameter" for unknown in case.spec.unknowns):
        raise UndecidedError("rounding may put a start that is on a threshold on either side")
    _scaled(model := written.model(), gos.generalized_scaling)
    case.solve(written, 20 * _ALLOWED, model=model, digits=15, mode="significant", rtol=1e-9, atol=1e-14)


def as_an_ode(case, rng):
    spec, model = case.spec, Written(case.spec).model()
    if spec.events or any(helper.law != "formula" for helper in spec.helpers) or not case.solution.end:
        raise UndecidedError("the check does not apply")
    ode = _scaled(model, gos.generalized_scaling).to_ode()
    order = [[name + "'" * k for _, name, k in spec.states].index(state) for state in ode.states]
    np.testing.assert_allclose(
        ode.to_physical(ode.t0, ode.y0)[1], np.take(case.solution.functions.initial, order), 1e-9
    )
    for t, y in zip(case.times, case.solution.states(case.times).T, strict=True):
        time, states = ode.to_scaled(t, y[order])
        per_time, rates = ode.to_physical(1.0, ode.rhs(time, states))
        expected = np.take(case.solution.functions.free_rates(t, y.tolist(), None), order)
        np.testing.assert_allclose(rates / per_time, expected, 1e-8, 1e-9)


def _quadrature(end, *solutions, start=0):
    """Nodes and weights that respect every step and jump of the solutions."""
    edges = np.unique(np.concatenate([np.linspace(start, end, 200), *(solution.starts for solution in solutions)]))
    edges = edges[(start <= edges) & (edges <= end)]
    middles, halves = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    return (middles + halves * _NODES).ravel(), (halves * _WEIGHTS).ravel()


def _unknowns_at(solution, times):
    states = zip(solution.functions.spec.states, solution.states(times), strict=True)
    return {name: row for (_, name, order), row in states if not order}


def _divisor(values, weights, measure):
    size = weights @ values**2
    return size if measure == "size" else weights @ (values - np.average(values, weights=weights)) ** 2 + 1e-6 * size


def maps(case, rng):
    """One parameter is set to zero, and another is on an axis."""
    spec = case.spec
    timing = parameters_in([part for event in spec.events for part in event.timing.values()])
    names = [name for name in parameters_in(u.rate for u in spec.unknowns if u.rate) if name not in timing]
    if not names:
        raise UndecidedError("the check does not apply")
    small, axis, measure = rng.choice(names), rng.choice(names), rng.choice(["size", "variation"])
    full, reduced = case.solution, case.with_values(**{small: 0.0}).solution
    if (end := min(full.end, reduced.end)) < 0.05:
        raise UndecidedError("the check does not apply")
    is_stopped = any(solution.is_stopped and solution.end == end for solution in (full, reduced))
    after = rng.choice([None, None, 0.3 * end])
    nodes, weights = _quadrature(end, full, reduced, start=after or 0)
    ours, theirs = _unknowns_at(full, nodes), _unknowns_at(reduced, nodes)
    divisors = {name: _divisor(values, weights, measure) for name, values in ours.items()}
    if not (
        observed := [name for name, values in ours.items() if divisors[name] > 1e-2 * (weights @ values**2) + 1e-6]
    ):
        raise UndecidedError("the check does not apply")
    expected = max(weights @ (theirs[name] - ours[name]) ** 2 / divisors[name] for name in observed)
    axes = {axis: spec.parameters[axis] + np.linspace(0, 0.01, rng.choice([1, 4, 40]))}
    options = {
        "until": spec.until if is_stopped else end,
        "measure": measure,
        "after": after,
        "method": rng.choice(["auto", "implicit"]),
    }
    found = gos.error_map(Written(spec).model(), small, axes, observe=observed, rtol=1e-9, atol=1e-12, **options)
    assert abs(found.error.values[0] - expected) <= 1e-3 * expected + 1e-11, f"{found.error.values[0]}, not {expected}"


def _reports(*functions, case):
    """Each gives a result that can be printed, or a GosError."""
    model = Written(case.spec).model()
    for function in functions:
        assert str(_scaled(model, function))


def scales(case, rng):
    _reports(gos.generalized_scaling, gos.natural_scaling, case=case)


def finds_regimes(case, rng):
    _reports(gos.regimes, case=case)


def finds_phases(case, rng):
    _reports(partial(gos.phases, until=case.until, algebraic=rng.random() < 0.5), case=case)


def writes_a_report(case, rng):
    with tempfile.TemporaryDirectory() as folder:
        until = rng.choice([None, case.until or None])
        assert gos.write_report(Written(case.spec).model(), Path(folder, "report.html"), until, time_limit=5)


def reduces(case, rng):
    spec, model, tolerance = case.spec, Written(case.spec).model(), rng.choice([1e-4, 1e-2, 1e-1])
    if not case.solution.end:
        raise UndecidedError("the check does not apply")
    names = [unknown.name for unknown in spec.unknowns]
    observed = rng.choice([names, names[:1]])
    algebraic, after = rng.random() < 0.3, rng.choice([None, "layer", 0.2 * case.solution.end])
    reduction = gos.reduce_model(model, case.until, tolerance, observe=observed, algebraic=algebraic, after=after)
    assert reduction.complete, str(reduction)
    with tempfile.TemporaryDirectory() as folder:
        reduction.model.save(Path(folder, "reduced.toml"))
        reduced = gos.load(Path(folder, "reduced.toml"))
    assert len(reduced.stop) == len(model.stop), f"a stop is lost: {reduction}"
    kept = {*reduced.unknowns, *reduced.definitions}
    targets = [
        [{key for key in event["set"] if key.rstrip("'") in kept} for event in m.events] for m in (model, reduced)
    ]
    assert list(filter(None, targets[0])) == targets[1], f"an event is lost: {reduction}"

    slack = 1.1 * np.sqrt(tolerance) * case.solution.end
    end = gos.solve(reduced, [min(case.until, case.solution.end + slack)], observe=observed).end.item()
    assert end > case.solution.end - slack, f"it stops too soon: {reduction}"
    assert end < case.solution.end + slack or not case.solution.is_stopped, f"it does not stop: {reduction}"
    nodes, weights = _quadrature(min(end, case.solution.end) * (1 - 1e-7), case.solution, start=reduction.after or 0)
    found, expected = gos.solve(reduced, nodes, observe=observed), _unknowns_at(case.solution, nodes)
    for name in observed:
        difference = weights @ (found[name].values - expected[name]) ** 2
        assert difference <= 1.1 * tolerance * _divisor(expected[name], weights, "variation") + 1e-14, str(reduction)


def finds_conditions(case, rng):
    """Each formula can be read back as a model's definition, and has the value that is given."""
    spec, model = case.spec, Written(case.spec).model()
    if case.until < 0.05 or not (names := parameters_in(u.rate for u in spec.unknowns if u.rate)):
        raise UndecidedError("the check does not apply")
    small = rng.choice([None, rng.choice(names)])
    found = _scaled(model, partial(gos.validity, small=small, until=case.until, after=rng.choice([None, "layer"])))
    assert found.to_text(in_full=True)
    for condition in found.conditions:
        alone = gos.Model([f"value = {condition.formula}"], [], ["t"], ["value"], dict(model.parameters))
        np.testing.assert_allclose(abs(gos.solve(alone, [0, 1]).value[0]), condition.value, 1e-6)


_FORMS = (forms.other_names, forms.other_units, forms.other_origin, forms.other_levels, forms.other_writing)

# Each check, and the share of the models that get it. The slow ones get fewer.
CHECKS = {
    "solves": (solves, 1),
    **{check.__name__: (check, 0.25) for check in (with_the_other_stepper, on_an_axis, maps)},
    **{choose.__name__: (partial(_in_another_form, choose), 0.2) for choose in _FORMS},
    **{check.__name__: (check, 0.12) for check in (scaled, shifted_and_scaled, rounded, as_an_ode)},
    "same_bits": (has_the_same_bits_natively, 0.15),
    "through_sbml": (through_sbml, 0.15),
    "with_an_input": (with_an_input, 0.2),
    "in_a_table": (in_a_table, 0.15),
    "maps_adaptively": (maps_adaptively, 0.03),
    "scales": (scales, 0.05),
    "reduces": (reduces, 0.08),
    "finds_conditions": (finds_conditions, 0.02),
    "finds_regimes": (finds_regimes, 0.015),
    "finds_phases": (finds_phases, 0.015),
    "writes_a_report": (writes_a_report, 0.01),
}


def checks_for(seed):
    rng = random.Random(f"checks {seed}")
    return [name for name, (_, share) in CHECKS.items() if rng.random() < share]


def run(name, case, seed):
    """Returns "passed", "refused" or "undecided", and raises for a fault."""
    case.variants.clear()
    try:
        with warnings.catch_warnings(action="ignore", category=gos.GosWarning):
            CHECKS[name][0](case, random.Random(f"{name} {seed}"))
    except RefusedError:
        return "refused"
    except UndecidedError:
        return "undecided"
    except (AssertionError, gos.GosError):
        if name != "same_bits" and not all(map(_is_well_conditioned, [case, *case.variants])):
            return "undecided"
        raise
    return "passed"


def _is_well_conditioned(case):
    """Whether the reference stands up to shorter steps, and to a nudge of the initial values and of the rates."""
    for nudge in (_NUDGE, -_NUDGE):
        unknowns = tuple(
            unknown._replace(initial=tuple(("+", value, ("number", nudge / (i + 1))) for value in unknown.initial))
            for i, unknown in enumerate(case.spec.unknowns)
        )
        unknowns = tuple(u._replace(rate=u.rate and ("+", u.rate, ("number", nudge * _DEEPEST))) for u in unknowns)
        try:
            other = reference.solve(replace(case.spec, unknowns=unknowns, until=case.until), 10 * case.steps)
            case.compare(other.at(case.times) if other.end else {}, other.end)
        except (AssertionError, UndecidedError):
            return False
    return True
