"""What each command does. Each returns its report, and imports only what it needs, to start quickly."""

import math
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import gos
from gos.api.wrapper import unwrap
from gos.cli import json_report, reading
from gos.dynamics.space.layout import has_fields
from gos.errors import GosError, import_extra, located
from gos.files import as_path, check_output, watching_files
from gos.model.formats import loading
from gos.scaling.shifts.search import advice
from gos.tables import table

_RESULTS = (".nc", ".csv")
_SBML = (".xml", ".sbml")
_CONNECT_SECONDS = 10


def _check_outputs(given: Namespace, suffixes: Collection[str] = ()) -> None:
    if given.plot is not None:
        from gos.report.style import SUFFIXES

        check_output(given.plot, SUFFIXES)
    if suffixes and given.output is not None:
        check_output(given.output, suffixes)


def _plot(given: Namespace, result: Any, axes: list[str] | None = None, validity: Any = None) -> None:
    if given.plot is not None:
        gos.plot(result, given.plot, axes=axes, validity=validity)
        print(f"Wrote {given.plot}", file=sys.stderr)


def _save(given: Namespace, result: Any) -> None:
    if given.output is not None:
        from gos.storage.result_files import save

        save(result, given.output)
        print(f"Wrote {given.output}", file=sys.stderr)


def _is_sbml(path: str | None) -> bool:
    return path is not None and as_path(path).suffix.lower() in _SBML


def _save_model(given: Namespace, model: "gos.Model") -> None:
    if given.output is not None:
        (model.to_sbml if _is_sbml(given.output) else model.save)(given.output)
        print(f"Wrote {given.output}", file=sys.stderr)


@contextmanager
def _ended_at_once_by_ctrl_c() -> Iterator[None]:
    """Let Ctrl-C kill the process, during work that writes nothing and spends seconds in one library call."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _scale(given: Namespace) -> str:
    _check_outputs(given)
    with _ended_at_once_by_ctrl_c():
        first, *natural = scalings = _scalings(reading.model(given), given.method, reading.small(given), given.until)
    _plot(given, first)
    if given.json:
        data, *more = (json_report.scaling_data(unwrap(scaling)) for scaling in scalings)
        return json_report.dumps(data | ({"natural": more[0]} if natural else {}))
    return "\n\n".join(scaling.to_latex() if given.latex else str(scaling) for scaling in scalings)


def _scalings(
    model: "gos.Model", method: str | None, small: list[str] | None, until: str | None
) -> list["gos.ModelScaling"]:
    chosen = (method or "gos").strip().lower()
    if until is not None and (small or (method is not None and chosen != "natural")):
        raise GosError("--until goes with the natural scaling only, since the others do not look at the solution")
    if chosen == "gos":
        scalings = [gos.generalized_scaling(model, small)]
        if method is None and not small and unwrap(scalings[0]).has_formulas:
            scalings.append(gos.natural_scaling(model, until))
        return scalings
    if small:
        raise GosError("--small goes with --method gos only, since the other scalings take no coefficient as small")
    if chosen == "natural":
        return [gos.natural_scaling(model, until)]
    with located("--method takes gos, natural or a classical scaling's label"):
        return [gos.classical_scalings(model)[method or ""]]


def _regimes(given: Namespace) -> str:
    _check_outputs(given)
    with _ended_at_once_by_ctrl_c():
        found = gos.regimes(reading.model(given), **reading.chosen(given, "delta", "gamma", "until"))
    _plot(given, found, reading.names(given.groups))
    if given.json:
        return json_report.dumps(json_report.regimes_data(found))
    if given.latex:
        return found.to_latex()
    return found.to_text(len(found)) if given.all else str(found)


def _map(given: Namespace) -> str:
    from gos.report import summaries
    from gos.studies.error_map import BYTES_PER_POINT
    from gos.studies.options import check_memory

    stored = given.output is not None and as_path(given.output).suffix.lower() == ".zarr"
    _check_outputs(given, () if stored else (*_RESULTS, ".zarr"))
    model = reading.model(given)
    options = reading.numerical(given, model) | reading.chosen(
        given, "horizon", "until", "measure", "max_steps", "method", "points", "adaptive", "after"
    )
    if given.reduced is not None:
        options["reduced"] = gos.load(given.reduced)
    if given.output is not None and not stored:  # a netCDF file is put together in memory
        points = math.prod(map(len, (options["axes"] or {}).values()))
        check_memory(
            2 * BYTES_PER_POINT * points, f"a map of {points:,} points and its file", "use -o map.zarr (store=)"
        )
    with _executor(given.scheduler) as executor:
        result = gos.error_map(
            model, reading.small(given), store=given.output if stored else None, executor=executor, **options
        )
    if not stored:
        _save(given, result)
    found = _conditions_of_a_map(given, model, options, result) if given.conditions else None
    _plot(given, result, validity=found)
    if given.json:
        return json_report.dumps(
            summaries.map_data(result) | ({"validity": json_report.validity_data(found)} if found else {})
        )
    summary = summaries.map_text(result, has_conditions=found is not None)
    return "\n".join([summary, *advice(unwrap(model)), *(["", str(found)] if found else [])])


def _conditions_of_a_map(given: Namespace, model: "gos.Model", options: dict[str, Any], result: Any) -> "gos.Validity":
    from gos.studies.error_map import end_of_horizon

    shared = {key: options[key] for key in ("reduced", "until", "observe", "after", "threads") if key in options}
    if "horizon" in result.attrs:
        shared["until"] = end_of_horizon(unwrap(model), reading.small(given), result.attrs["horizon"])
    return gos.validity(model, reading.small(given), **shared)


@contextmanager
def _executor(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GosError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def _rounding(given: Namespace) -> str:
    from gos.report import summaries

    _check_outputs(given, _RESULTS)
    model = reading.model(given)
    options = reading.numerical(given, model) | reading.chosen(given, "until", "mode", "max_steps")
    result = gos.rounding_study(model, reading.digits(given.digits), **options)
    _save(given, result)
    _plot(given, result)
    return json_report.dumps(summaries.dataset_data(result)) if given.json else summaries.rounding_text(result)


def _solve(given: Namespace) -> str:
    from gos.report import summaries
    from gos.studies.solve import even_times

    _check_outputs(given, _RESULTS)
    model = reading.model(given)
    options = reading.numerical(given, model) | reading.chosen(
        given, "scaling", "digits", "mode", "max_step", "max_steps", "method"
    )
    count, table_path = reading.times_and_table(given)
    thinned = count is None and (given.output is not None or given.plot is not None)
    if has_fields(unwrap(model)):
        return _solve_fields(given, model, count, options | {"points": table_path})
    if given.until is None or given.positions is not None:
        raise GosError("an initial-value problem needs --until, the time at which to end, and takes no --positions")
    usual_count = 1001 if thinned else 21
    times = even_times(unwrap(model), given.until, usual_count if count is None else count)
    result = gos.solve(model, times, points=table_path, **options)
    _save(given, result)
    _plot(given, result)
    if given.json:
        return json_report.dumps(summaries.dataset_data(result))
    return summaries.solution_text(result.thin({next(iter(model.independent)): 50}) if thinned else result)


def _solve_fields(given: Namespace, model: "gos.Model", count: int | None, options: dict[str, Any]) -> str:
    from gos.dynamics.space.reading import fields_of
    from gos.report import summaries
    from gos.studies.fields.points import Evenly
    from gos.studies.problem import problem_of

    fields, is_kept = fields_of(unwrap(model)), given.output is not None or given.plot is not None
    times = problem_of(fields.model).even_times(given.until, (101 if is_kept else 6) if count is None else count)
    unit = fields.model.symbols.independent[fields.system.space or ""]
    positions = reading.positions(given.positions, unit)
    is_printed = positions is None and not is_kept and not given.json
    result = gos.solve(model, times, positions=Evenly(11) if is_printed else positions, **options)
    _save(given, result)
    _plot(given, result)
    if given.json:
        return json_report.dumps(summaries.dataset_data(result))
    steps = {fields.system.time: 20 if count is None else 1, fields.system.space: 10 if positions is None else 1}
    return summaries.field_text(result.thin({key: n for key, n in steps.items() if key in result.dims and is_kept}))


def _reduce(given: Namespace) -> str:
    _check_outputs(given, (".toml", *_SBML))
    if _is_sbml(given.output):
        import_extra("libsbml", "sbml", "Writing SBML")
    model = reading.model(given)
    options = reading.chosen(
        given, "until", "tolerance", "measure", "algebraic", "time_limit", "method", "points", "after"
    )
    reduction = gos.reduce_model(model, **reading.numerical(given, model), **options)
    _save_model(given, reduction.model)
    _plot(given, reduction)
    if given.latex:
        return reduction.to_latex()
    return (
        json_report.dumps(json_report.explained_reduction_data(reduction))
        if given.json
        else reduction.to_text(given.all)
    )


def _validity(given: Namespace) -> str:
    _check_outputs(given)
    options = reading.chosen(given, "until", "tolerance", "after", "spread", "measure", "threads")
    reduced = None if given.reduced is None else gos.load(given.reduced)
    found = gos.validity(
        reading.model(given), reading.small(given), reduced, observe=reading.names(given.observe), **options
    )
    _plot(given, found)
    if given.latex:
        return found.to_latex()
    return json_report.dumps(json_report.validity_data(found)) if given.json else found.to_text(given.all)


def _phases(given: Namespace) -> str:
    _check_outputs(given)
    options = reading.chosen(given, "until", "tolerance", "algebraic", "method", "threads")
    phases = gos.phases(reading.model(given), observe=reading.names(given.observe), **options)
    _plot(given, phases)
    if given.latex:
        return phases.to_latex()
    return json_report.dumps(json_report.phases_data(phases)) if given.json else str(phases)


def _report(given: Namespace) -> str:
    from gos.api.report_parts import ReportOptions, written_report

    options = reading.chosen(given, "until", "tolerance", "after", "measure", "time_limit", "threads")
    model = reading.model(given)
    file_name = as_path(given.model).name  # the page may be sent on, and its reader has other folders
    words = [file_name, *(word for entry in given.set or () for word in ("--set", entry))]
    request = ReportOptions(observe=reading.names(given.observe), model_words=words, **options)
    conclusion = written_report(model, given.output, request)
    print(f"Wrote {given.output}", file=sys.stderr)
    return conclusion


def _convert(given: Namespace) -> str:
    if given.output is not None:
        check_output(given.output, (".toml", *_SBML))
    _save_model(given, model := reading.model(given))
    return model.to_latex() if given.latex else "" if given.output else str(model)


def _sample(given: Namespace) -> str:
    from gos.report import summaries
    from gos.storage.result_files import save_table

    _check_outputs(given, (".csv",))
    model = reading.model(given)
    drawn = gos.sample(model, reading.ranges(given.range), **reading.chosen(given, "count", "spread", "seed"))
    if given.output is not None:
        save_table(drawn, given.output)
        print(f"Wrote {given.output}", file=sys.stderr)
    _plot(given, drawn)
    return json_report.dumps(summaries.table_data(drawn)) if given.json else summaries.table_text(drawn, model.name)


def _plot_saved(given: Namespace) -> str:
    gos.plot(given.result, given.output, axes=reading.names(given.axes))
    return f"Wrote {given.output}"


def _reproduce(given: Namespace) -> str:
    from gos.paper.reproduce import claims_text, reproduce

    claims = reproduce(given.output, given.threads, given.format)
    print(f"Wrote the figures, their data and the claims to {given.output}", file=sys.stderr)
    return json_report.dumps([claim._asdict() for claim in claims]) if given.json else claims_text(claims)


def _examples(given: Namespace) -> str:
    if given.name is not None:
        text = loading.example_text(given.name)
        return json_report.dumps({given.name: text}) if given.json else text.rstrip()
    return json_report.dumps(loading.examples()) if given.json else "\n".join(table(loading.examples().items(), ""))


def _info(given: Namespace) -> str:
    from gos import _kernels
    from gos.engine.runtime import back_ends
    from gos.engine.runtime.build import BUILD
    from gos.engine.runtime.cores import variant
    from gos.engine.runtime.driver import default_threads

    extras = {"native": ["llvmlite"], "sbml": ["libsbml"], "cluster": ["distributed", "zarr"]}
    obstacle = back_ends.trial()
    facts = {
        "version": gos.__version__,
        "build": BUILD,
        "python": sys.version.split()[0],
        "kernel": variant(),
        "kernels": _kernels.available(),
        "native": back_ends.mode() + (f", but {obstacle}" if obstacle else ""),
        "threads": default_threads(),
        "extras": [extra for extra, modules in extras.items() if all(map(find_spec, modules))],
    }
    rows = (
        [key, (", ".join(value) or "none") if isinstance(value, list) else str(value)] for key, value in facts.items()
    )
    return json_report.dumps(facts) if given.json else "\n".join(table(rows, ""))


def _watched(command: Callable[[Namespace], str], given: Namespace) -> str:
    """Runs a command, which may not overwrite what it reads, and which says how it read each table."""
    said: set[str] = set()

    def say_once(sentence: str) -> None:
        if sentence not in said:
            said.add(sentence)
            print("".join(c if c.isprintable() else repr(c)[1:-1] for c in sentence), file=sys.stderr)

    with watching_files(say_once):
        return command(given)


_COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "report": _report,
    "convert": _convert,
    "scale": _scale,
    "regimes": _regimes,
    "map": _map,
    "rounding": _rounding,
    "solve": _solve,
    "reduce": _reduce,
    "validity": _validity,
    "phases": _phases,
    "sample": _sample,
    "plot": _plot_saved,
    "reproduce": _reproduce,
    "examples": _examples,
    "info": _info,
}
COMMANDS = {name: partial(_watched, command) for name, command in _COMMANDS.items()}
