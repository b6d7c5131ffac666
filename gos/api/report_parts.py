"""Makes each part of a report, or finds the reason to leave it out."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from gos import deadline
from gos.api.error_map import error_map
from gos.api.model import Model, description_of, model_of
from gos.api.natural_scaling import natural_scaling
from gos.api.phases import phases
from gos.api.reduction import reduce_model
from gos.api.regimes import regimes
from gos.api.wrapper import unwrap
from gos.engine.runtime.driver import Workers
from gos.engine.runtime.progress import Progress
from gos.errors import GosError, warn, without_warnings
from gos.files import PathLike, check_output, write_bytes
from gos.model.coverage import last_time
from gos.model.description import Description
from gos.model.formats import toml_format
from gos.reduction.goal import LAYER, Goal, means_the_layer, read_goal
from gos.reduction.printing import verdict_or_reason
from gos.reduction.result import Result
from gos.reduction.search import CutShort
from gos.reduction.validity.conditions import Verdict
from gos.report.page import conclusion, frame, maps, models, parts, reductions
from gos.report.page.commands import Commands
from gos.report.page.parts import Section, left_out
from gos.studies import options
from gos.studies.problem import FieldProblem, obstacle_to_solving, problem_of

Made = TypeVar("Made")

_MODEL_FILE = "model.toml"
_ENOUGH_AGREEMENT = 0.7


class ReportOptions(NamedTuple):
    until: Any = None
    tolerance: float | str = 1e-3
    observe: Any = None
    after: Any = LAYER
    measure: str = "variation"
    time_limit: float = 60
    threads: int | None = None
    progress: bool | None = None
    model_words: Sequence[str] = (_MODEL_FILE,)  # by which the commands on the page name the model


class _TriedMap(NamedTuple):
    errors: xr.Dataset
    agreement: float  # with the conditions
    command: str


def written_report(model: Model, path: PathLike, request: ReportOptions) -> str:
    """Returns the conclusion."""
    check_output(path, (".html", ".htm"))
    with Progress(None, request.progress) as line:
        report = _Report(model, request, partial(line.advance, 0))
        with without_warnings():  # the page has what they would say
            paragraphs, sections = report.made()
    sections = [conclusion.conclusion_section(paragraphs), *sections]
    write_bytes(path, frame.page(model.name, report.subtitle, sections).encode(errors="replace"))
    return conclusion.conclusion_text([*paragraphs, [report.subtitle]] if report.subtitle else paragraphs)


def _usual_end(model: Description) -> float:
    """The end of its inputs, or else of the time in which something happens."""
    if (end := last_time(model)) is not None:
        return end
    return problem_of(model).active_until()


class _Report:
    """A bad argument is an error. Whatever else stops a part is the reason why it is left out."""

    def __init__(self, model: Model, request: ReportOptions, show: Callable[[str], object]) -> None:
        self._model, self._full, self._request, self._show = model, description_of(model), request, show
        self._seconds = options.positive(request.time_limit, "time_limit")
        options.tolerance(request.tolerance)
        Workers.of(request.threads)
        self.subtitle, self._has_two_groups = "", True
        self._goal = obstacle_to_solving(self._full) or self._read_goal()
        self._commands = Commands(request.model_words, {} if isinstance(self._goal, str) else self._flags(self._goal))

    def _read_goal(self) -> Goal | str:
        full, (until, tolerance, observe, after, measure, *_) = self._full, self._request
        problem = problem_of(full)
        if problem.is_steady:
            if until is not None or not (after is None or means_the_layer(after)):
                warn("the model is steady, so until and after are not used")
            return read_goal(full, None, observe, measure, tolerance, False)
        if until is None:
            if isinstance(until := self._tried("the span of time", partial(_usual_end, full)), str):
                return until
            why = "the measured input ends" if until == last_time(full) else "most of what happens is over"
            self.subtitle = f"No span was given, so the report ends at {problem.time_unit.show(until)}, when {why}."
        return read_goal(full, until, observe, measure, tolerance, False, after)

    def _flags(self, goal: Goal) -> dict[str, str]:
        flags = {"tolerance": f"{goal.tolerance:g}", "measure": goal.measure}
        if not (problem := problem_of(self._full)).is_steady:
            flags = {"until": f"{goal.until:.15g} {problem.time_unit.text}".rstrip()} | flags
        if goal.after is not None:
            flags["after"] = LAYER if goal.after == LAYER else f"{goal.after:.15g}"
        return flags | ({} if self._request.observe is None else {"observe": ",".join(map(str, goal.observed))})

    @property
    def _until(self) -> float | None:
        return None if isinstance(self._goal, str) or problem_of(self._full).is_steady else self._goal.until

    @property
    def _shared(self) -> dict[str, Any]:
        observed = None if isinstance(self._goal, str) else list(map(str, self._goal.observed))
        return {"until": self._until, "observe": observed, "threads": self._request.threads, "progress": False}

    def _tried(self, part: str, make: Callable[[], Made]) -> Made | str:
        self._show(f"making {part}")
        try:
            with deadline.until(time.monotonic() + self._seconds):
                return make()
        except deadline.OutOfTimeError:
            return f"it takes longer than the time limit of {self._seconds:g} s"
        except GosError as error:
            return str(error)

    def _section(self, title: str, make: Callable[[], Section]) -> Section:
        made = self._tried(f"the {title.lower()}", make)
        return left_out(title, made) if isinstance(made, str) else made

    def made(self) -> tuple[list[conclusion.Paragraph], list[Section]]:
        equations = models.equations_section(self._full)
        save = parts.paragraph(parts.download(f"Save {_MODEL_FILE}", _MODEL_FILE, toml_format.dumps(self._full)))
        sections = [Section(equations.title, [*equations.blocks, save], [self._commands.convert()])]
        groups, scaling = self._scaling()
        self._has_two_groups = groups is None or len(groups) > 1
        result = self._goal if isinstance(self._goal, str) else self._reduction(self._goal)
        if isinstance(result, str):
            candidates, found = self._regimes()
            absent = (reductions.REDUCED, reductions.CONDITIONS, maps.MAP, reductions.PHASES)
            others = [*found, left_out(absent[0], result), *(left_out(t, "nothing was solved") for t in absent[1:])]
            return conclusion.of_no_solution(result, groups, candidates), [*sections, scaling, *others]
        paragraphs, others = self._unreduced(result) if result.model is result.original else self._reduced(result)
        return paragraphs, [*sections, scaling, *others, self._section(reductions.PHASES, self._phases)]

    def _scaling(self) -> tuple[list[str] | None, Section]:
        """The names of the groups, too. If the slow stage cannot be found, the scales are those without a span."""
        for until in dict.fromkeys([self._until, None]):
            found = self._tried("the natural scaling", partial(natural_scaling, self._model, until))
            if not isinstance(found, str):
                section = models.scaling_section(unwrap(found))
                return list(found.groups), section._replace(commands=[self._commands.scale(until is not None)])
        return None, left_out(models.NATURAL_SCALING, str(found))

    def _reduction(self, goal: Goal) -> Result | str:
        settings = {"tolerance": goal.tolerance, "after": goal.after, "measure": goal.measure}
        self._show("making the reduced model")
        try:
            result = unwrap(reduce_model(self._model, time_limit=self._seconds, **settings, **self._shared))  # type: ignore[arg-type]
            if result.model is result.original:
                _ = result.full  # if no mesh is fine enough for it, that is why nothing was found
        except GosError as error:
            return str(error)
        if result.omissions.cut_short is CutShort.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def _unreduced(self, result: Result) -> tuple[list[conclusion.Paragraph], list[Section]]:
        self._show("looking for near misses")
        command = self._commands.reduce(saves=False)
        if nearest := result.nearest:
            verdict, others = self._conditions_and_map(nearest, command)
            shown = reductions.nearest_section(nearest)._replace(commands=[command])
            return conclusion.of_no_reduction(result, verdict), [shown, *others]
        unreduced = reductions.unreduced_section(result)._replace(commands=[command])
        others = [left_out(title, "there is no reduced model") for title in (reductions.CONDITIONS, maps.MAP)]
        return conclusion.of_no_reduction(result), [unreduced, *others]

    def _reduced(self, result: Result) -> tuple[list[conclusion.Paragraph], list[Section]]:
        reduced = reductions.reduced_section(result)._replace(commands=[self._commands.reduce(saves=True)])
        verdict, others = self._conditions_and_map(result, self._commands.validity())
        return conclusion.of_a_reduction(result, verdict), [reduced, *others]

    def _conditions_and_map(self, result: Result, command: str) -> tuple[Verdict | None, list[Section]]:
        self._show("measuring the conditions")
        if isinstance(verdict := verdict_or_reason(result, self._seconds), str):
            reason = "it needs the conditions" if result.premises else verdict
            return None, [left_out(reductions.CONDITIONS, verdict), left_out(maps.MAP, reason)]
        conditions = reductions.conditions_section(verdict)._replace(commands=[command])
        return verdict, [conditions, self._section(maps.MAP, partial(self._map, result, verdict))]

    def _map(self, result: Result, verdict: Verdict) -> Section:
        """A map's times are fixed. If the groups move the slow time too far for that, parameters may do better."""
        best = None
        if self._has_two_groups:
            with suppress(GosError):  # they may be too many, or cannot be changed one by one
                best = self._map_over(maps.group_spans(verdict), result, verdict)
        if best is None:
            best = self._map_over(maps.parameter_spans(verdict), result, verdict)
        elif best.agreement < _ENOUGH_AGREEMENT:
            with suppress(GosError):
                other = self._map_over(maps.parameter_spans(verdict), result, verdict)
                best = other if other.agreement > best.agreement else best
        return maps.map_section(best.errors, verdict)._replace(commands=[best.command])

    def _map_over(self, spans: Mapping[str, maps.AxisEnds], result: Result, verdict: Verdict) -> _TriedMap:
        count, after = maps.count_for(verdict), float(f"{result.after:g}") if result.uncounted else None
        axes = {key: np.geomspace(*span, count) for key, span in spans.items()}
        reduced = model_of(result.model, self._model)
        errors = error_map(
            self._model, None, axes, reduced=reduced, after=after, measure=result.goal.measure, **self._shared
        )
        return _TriedMap(errors, maps.agreement(errors, verdict), self._commands.map(spans, count, after))

    def _phases(self) -> Section:
        if isinstance(problem_of(self._full), FieldProblem):
            raise GosError("gos finds phases only for ordinary differential equations")
        course = unwrap(phases(self._model, **self._shared))
        return reductions.phases_section(course)._replace(commands=[self._commands.phases()])

    def _regimes(self) -> tuple[list[Any], list[Section]]:
        found = self._tried("the regimes", lambda: unwrap(regimes(self._model)))
        if isinstance(found, str) or not found.candidates:
            return [], []
        section = reductions.regimes_section(found)._replace(commands=[self._commands.regimes()])
        return found.candidates, [section]
