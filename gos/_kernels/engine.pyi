from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Attendant = Callable[[int, list[int]], Sequence[tuple[int, int, int] | None]]

class Loaded:
    def __init__(self, program: Any, core: object) -> None: ...
    def integrate(
        self, job: Any, offset: int, outcome: Any, lapack: tuple[object, object] | None, attend: _Attendant
    ) -> list[int]: ...
    def evaluate(self, inputs: Sequence[tuple[_Floats, int]], columns: _Floats, results: _Floats) -> None: ...
    def find_roots(
        self,
        inputs: Sequence[tuple[_Floats, int]],
        columns: _Floats,
        results: _Floats,
        status: NDArray[np.uint8],
        lapack: tuple[object, object] | None,
    ) -> None: ...

def apply(core: object, op: int, operands: Sequence[_Floats], result: _Floats) -> None: ...
