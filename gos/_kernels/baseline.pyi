from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .codes import Op

_Floats = NDArray[np.float64]

def integrate(
    program: Any,
    inputs: Sequence[tuple[_Floats, int]],
    offset: int,
    rtol: float,
    patience: float,
    error: _Floats,
    end: _Floats,
    status: NDArray[np.uint8],
    steps: _Floats | None,
    sizes: _Floats | None,
    samples: Any,
    poll: Callable[[], object],
) -> None: ...
def apply(op: Op, a: _Floats, b: _Floats, result: _Floats) -> None: ...

class Point:
    def __init__(self, program: Any, inputs: Sequence[tuple[_Floats, int]], point: int) -> None: ...
    def read(self, row_number: int) -> float: ...
    def evaluate(self, elapsed: _Floats, states: _Floats, rates: _Floats | None, gaps: _Floats | None) -> None: ...
