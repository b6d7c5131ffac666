"""Times contenders in turn, and prints every result in one table."""

import platform
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from gos import _kernels

_ROWS: list[tuple[str, ...]] = []


@pytest.fixture(autouse=True)
def one_blas_thread() -> Iterator[None]:
    with threadpool_limits(1):
        yield


@pytest.fixture
def in_turn(benchmark: Any) -> Callable[..., dict[str, np.ndarray]]:
    """Each contender's seconds in each round. Taking turns exposes all of them to the same changes of load."""

    def run(
        contenders: Mapping[str, Callable[[], object]], rounds: int = 7, warm: bool = True
    ) -> dict[str, np.ndarray]:
        seconds: dict[str, list[float]] = {name: [] for name in contenders}

        def one_round() -> None:
            for name, contender in contenders.items():
                start = time.perf_counter()
                contender()
                seconds[name].append(time.perf_counter() - start)

        benchmark.pedantic(one_round, rounds=rounds, warmup_rounds=int(warm))
        benchmark.extra_info.update(seconds)
        return {name: np.array(times[-rounds:]) for name, times in seconds.items()}

    return run


@pytest.fixture
def report() -> Callable[..., None]:
    def add(workload: str, contender: str, measured: str, ratio: str = "", error: str = "") -> None:
        _ROWS.append((workload, contender, measured, ratio, error))

    return add


def pytest_terminal_summary(terminalreporter: Any) -> None:
    rows = [("Workload", "Contender", "Measured", "Ratio", "Error")]
    rows += [
        ("" if row[0] == before[0] else row[0], *row[1:]) for before, row in zip([("",), *_ROWS], _ROWS, strict=False)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    info = Path("/proc/cpuinfo")
    processor = (
        info.read_text().partition("model name")[2].split("\n")[0].strip("\t: ")
        if info.exists()
        else platform.processor()
    )
    terminalreporter.write_line(f"\n{processor}; kernels: {', '.join(_kernels.available())}\n")
    for row in rows:
        terminalreporter.write_line("| " + " | ".join(map(str.ljust, row, widths)) + " |")
