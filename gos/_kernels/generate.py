"""Writes the Cython that follows from the tables of steppers, of their control and of functions. setup.py runs it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from runpy import run_path
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def write_includes(folder: Path) -> None:
    tables = ("engine/steppers.py", "engine/control.py", "syntax/functions.py")
    steppers, control, functions = (run_path(str(_PACKAGE / path)) for path in tables)
    includes: dict[str, Iterable[str]] = {
        "most_stages": ["cdef enum:", f"    MOST_STAGES = {steppers['MOST_STAGES']}"],
        "control": _constants({name: value for name, value in control.items() if name.isupper()}),
        "library": _library(functions["FROM_C_LIBRARY"]),
        "tableaus": _tableaus(steppers["TABLEAUS"], steppers["MOST_STAGES"]),
        "rodas_weights": _rosenbrock(steppers["RODAS"]),
    }
    for name, lines in includes.items():
        (folder / f"{name}.pxi").write_text("\n".join(lines) + "\n")


def _numbers(row: Sequence[Any], length: int) -> str:
    return ", ".join(repr(float(entry)) for entry in [*row, *[0] * (length - len(row))])


def _constants(values: Mapping[str, float]) -> Iterator[str]:
    yield "cdef extern from *:"
    yield from (f'    const double {name} "{value!r}"' for name, value in values.items())


def _library(names: Sequence[str]) -> Iterator[str]:
    yield "cdef unary c_function(Op op) noexcept nogil:"
    for name in ("exp", "log", "sin", "cos", "floor", "ceil"):
        yield f"    if op == Op.{name.upper()}: return libm.{name}"
    for position, name in enumerate(names):
        yield f"    if <int>op == <int>Op.LIBRARY + {position}: return libm.{name}"


def _tableaus(tableaus: Sequence[Any], most: int) -> Iterator[str]:
    """The weights are literals, so that the C compiler drops the zeros."""
    yield "cdef struct Weights:"
    yield from (f"    double w{stage}" for stage in range(most))
    yield "cdef inline void add_later_rates(vec* total, char* block, const Row* rates, Weights w) noexcept nogil:"
    yield from (f"    accumulate(total, w.w{stage}, block, rates[{stage}])" for stage in range(1, most))
    yield f"cdef Stepper[{len(tableaus)}] EXPLICIT"
    for position, tableau in enumerate(tableaus):
        last = tableau.stages - 1
        yield f"cdef uint64_t propose_{tableau.name}(const Layout* layout, char* block, vec* squares) noexcept nogil:"
        yield "    renew_first_stage(layout, block)"
        for stage, row in enumerate(tableau.weights, 1):
            if stage == last:
                yield "    follow_parabolas(layout, block)"
            yield f"    explicit_stage(layout, block, {stage}, {float(sum(row))!r}, Weights({_numbers(row, most)}))"
        error, quartic = _numbers(tableau.error, most), _numbers(tableau.quartic, most)
        yield f"    finish_explicit(layout, block, squares, {last}, Weights({error}), Weights({quartic}))"
        yield "    return 0"
        limits = f"{tableau.order}, {last}, {tableau.stable_step}, {tableau.stiff_step}"
        yield f"EXPLICIT[{position}] = explicit_stepper(propose_{tableau.name}, {limits})"


def _rosenbrock(method: Any) -> Iterator[str]:
    count = len(method.c)
    arrays = {"c": [method.c], "d": [method.d], "a": method.a, "C": method.C, "H": method.H}
    yield from ("cdef extern from *:", '    """')
    for letter, rows in arrays.items():
        entries = ", ".join(f"{{{_numbers(row, count)}}}" for row in rows)
        yield f"    static const double gos_rodas_{letter}[{len(rows)}][{count}] = {{{entries}}};"
    yield from (f"    #define GOS_GAMMA {method.gamma!r}", f"    #define GOS_RODAS_ORDER {method.order}", '    """')
