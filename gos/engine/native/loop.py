"""The function that takes steps until its lanes need the kernel. _kernels/task.pxd declares it as `NativeSteps`."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gos.engine.compiler.program import Program
from gos.engine.native.block import FIRST_LANE, FRAME, Block
from gos.engine.native.build import Build
from gos.engine.native.explicit import ExplicitStep
from gos.engine.native.implicit import ImplicitStep
from gos.engine.native.ir import (
    ATTRIBUTES,
    CONSTANTS,
    EVALUATE_LANES,
    EVALUATOR,
    LANES,
    SCRATCH,
    SCRATCH_LANES,
    Code,
    Mask,
    literal,
)
from gos.engine.native.step import LaneStep
from gos.engine.native.steppers import STIFF_STEP

FUNCTION = "steps"

_IDLE_SHARE = 0.2  # of the lanes' steps. A visit to the kernel costs more than a few idle steps do
_MOST_STEPS = 256  # in one call, so that Ctrl-C is prompt


class Module(NamedTuple):
    text: str
    constants: NDArray[np.uint64]  # the table that it reads
    lanes: int  # that it steps together


def module_of(program: Program, build: Build) -> Module:
    code = Code(build.variant, build.vectors)
    code.start_block("step")
    block = Block(code, program, build.lanes)
    step = LaneStep(block, (ImplicitStep if build.is_implicit else ExplicitStep)(block), code.mask_of("%live"))
    step.take(build.is_sampled)
    halting = reduce(Mask.__or__, step.halts.values())
    (live,) = code.rarely(halting, lambda: [_report(code, step, halting)], ["%live"])
    everything, allowance = (1 << code.lanes) - 1, literal((_IDLE_SHARE - 1) * code.lanes)
    declarations, body = "\n".join([*sorted(code.declarations), *code.subroutines.values()]), "\n".join(code.lines[1:])
    text = f"""
define i64 @{FUNCTION}(
    double* noalias {FIRST_LANE}, double* noalias {CONSTANTS},
    i64 {LANES}, i64 %shift, i64* noalias %found, double* noalias %spare_steps,
    double {STIFF_STEP}, {EVALUATOR} {EVALUATE_LANES}
) {ATTRIBUTES} {{
entry:
{SCRATCH} = alloca double, i32 {3 * SCRATCH_LANES}, align 64
{FRAME} = alloca double, i32 {block.frame_size}, align 64
%first_spare = load double, double* %spare_steps
br label %step
step:
%live = phi i64 [{LANES}, %entry], [{live}, %{code.label}]
%count = phi i64 [1, %entry], [%next_count, %{code.label}]
%spare = phi double [%first_spare, %entry], [%next_spare, %{code.label}]
{body}
%busy = call i64 @llvm.ctpop.i64(i64 %live)
%busy_lanes = sitofp i64 %busy to double
%gained = fadd double %busy_lanes, {allowance}
%next_spare = fadd double %spare, %gained
%next_count = add i64 %count, 1
%can_wait = fcmp ogt double %next_spare, 0.0
%all_busy = icmp eq i64 {live}, {everything}
%any_busy = icmp ne i64 {live}, 0
%has_time = icmp ult i64 %count, {_MOST_STEPS}
%is_thrifty = or i1 %can_wait, %all_busy
%is_useful = and i1 %any_busy, %has_time
%goes_on = and i1 %is_thrifty, %is_useful
br i1 %goes_on, label %step, label %done
done:
store double %next_spare, double* %spare_steps
ret i64 %count
}}
declare i64 @llvm.ctpop.i64(i64)
{declarations}
!0 = !{{!"branch_weights", i32 1, i32 20}}
"""
    return Module(text, np.repeat(np.array(list(code.constants), np.uint64), code.width), code.lanes)


def _report(code: Code, step: LaneStep, halting: Mask) -> str:
    """Note what was found about the lanes that halt, and return the bits of those that go on."""
    for finding, lanes in (step.halts | {key: fact & halting for key, fact in step.facts.items()}).items():
        address = code.value(f"getelementptr i64, i64* %found, i64 {int(finding)}")
        before, bits = code.fresh(f"load i64, i64* {address}"), code.value(f"shl i64 {code.bits(lanes)}, %shift")
        code.lines.append(f"store i64 {code.value(f'or i64 {before}, {bits}')}, i64* {address}")
    return code.value(f"xor i64 %live, {code.bits(halting)}")
