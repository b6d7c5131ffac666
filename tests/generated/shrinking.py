"""Makes a failing model small."""

from dataclasses import replace

from generated.models import LEAVES, TESTS, number, parts


def shrunk(spec, fails):
    """The smallest model that one simplification after another reaches, while it still fails."""
    while smaller := next((other for other in _simpler(spec) if _is_whole(other) and fails(other)), None):
        spec = smaller
    return spec


def _is_whole(spec):
    """Whether everything that it uses is still there, and every unknown can change."""
    changed = {state for event in spec.events for state, _ in event.assignments}
    used = {part for expression in spec.expressions for part in parts(expression)} | changed
    known = {*spec.states, *(("helper", helper.name) for helper in spec.helpers)}
    known |= {("rate", unknown.name) for unknown in spec.unknowns}
    can_change = all(unknown.rate or ("state", unknown.name, 0) in changed for unknown in spec.unknowns)
    return bool(spec.unknowns) and can_change and {part for part in used if part[0] in LEAVES[3:]} <= known


def _simpler(spec):
    for key, simpler in (("events", _events), ("stops", _expressions), ("unknowns", _unknowns), ("helpers", _helpers)):
        items = getattr(spec, key)
        yield from (replace(spec, **{key: items[:i] + items[i + 1 :]}) for i in range(len(items)))
        yield from (replace(spec, **{key: some}) for some in _with_one_simpler(items, simpler))


def _with_one_simpler(items, simpler):
    for i, item in enumerate(items):
        yield from ((*items[:i], other, *items[i + 1 :]) for other in simpler(item))


def _expressions(expression):
    kind, *arguments = expression
    if kind not in (*TESTS, "number"):
        yield from (number(0), number(1))
    if kind not in LEAVES:
        yield from (argument for argument in arguments if (argument[0] in TESTS) == (kind in TESTS))
        yield from ((kind, *some) for some in _with_one_simpler(arguments, _expressions))


def _unknowns(unknown):
    yield from (unknown._replace(rate=rate) for rate in (_expressions(unknown.rate) if unknown.rate else ()))
    yield from [unknown._replace(initial=unknown.initial[:-1])] if len(unknown.initial) > 1 else ()
    yield from (unknown._replace(initial=some) for some in _with_one_simpler(unknown.initial, _expressions))


def _helpers(helper):
    yield from [helper._replace(law="formula")] if helper.law != "formula" else ()
    yield from (helper._replace(expression=expression) for expression in _expressions(helper.expression))


def _events(event):
    timing, assignments, options = event
    yield from [event._replace(options={})] if options else ()
    for key in timing.keys() & {"delay", "priority", "count"}:
        yield event._replace(timing={other: part for other, part in timing.items() if other != key})
    for test in _expressions(timing["when"]) if "when" in timing else ():
        yield event._replace(timing=timing | {"when": test})
    for i, (state, value) in enumerate(assignments):
        rest = assignments[:i] + assignments[i + 1 :]
        yield from [event._replace(assignments=rest)] if rest else ()
        yield from (event._replace(assignments=(*rest, (state, other))) for other in _expressions(value))
