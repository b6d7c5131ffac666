"""What the loop needs of a stepper, as in _kernels/stepper.pxi."""

from abc import ABC, abstractmethod

from gos.engine.native.block import Block
from gos.engine.native.ir import Mask, Vector

STIFF_STEP = "%stiff_step"  # the function's argument


class NativeStepper(ABC):
    order: int
    fewest_steps_left: float

    def __init__(self, block: Block) -> None:
        self._block, self._code = block, block.code
        self.without_pivots = block.code.everywhere(False)

    @abstractmethod
    def propose(self, h: Vector, live: Mask) -> Vector:
        """Write the new values and the curves, and return the mean square of the errors over their tolerances."""

    @abstractmethod
    def is_outpaced(self, h: Vector) -> Mask:
        """Where the other stepper would be cheaper, judging by the step just tried."""

    def accept(self, accepted: Mask) -> None:  # noqa: B027
        """Keep whatever the next step reuses."""

    def _stiff_step(self) -> Vector:
        return Vector(self._code, self._code.broadcast(STIFF_STEP))
