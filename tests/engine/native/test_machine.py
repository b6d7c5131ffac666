"""Machine code is freed safely, however it dies."""

import subprocess
import sys

import pytest

pytest.importorskip("llvmlite")

SCRIPT = """
import gc
from types import SimpleNamespace

from llvmlite import binding

from gos.engine.native import loop, machine

text = f"define void @{loop.FUNCTION}() {{\\n ret void \\n}}"
module = SimpleNamespace(text=text, constants=[1, 2], lanes=1)
machine.llvm()
gc.disable()
cycle = [machine.compiled(module, "baseline") for _ in range(3)]
cycle.append(cycle)


def engines():
    return sum(isinstance(each, binding.ExecutionEngine) and not each.closed for each in gc.get_objects())


print(engines())
del cycle
gc.collect()
print(engines())
"""


def test_code_that_dies_in_a_cycle_is_freed_without_a_crash():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["3", "0"]), run.stderr
