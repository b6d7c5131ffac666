"""Turns LLVM's text into machine code in this process's memory, with llvmlite."""

import platform
import threading
import weakref
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gos.engine.native.build import EntryPoint
from gos.engine.native.loop import FUNCTION, Module

_FEATURES = {"baseline": "", "avx2": "+avx2,+fma,+popcnt", "avx512": "+avx512f,+avx512dq,+avx2,+fma,+popcnt"}
_LOCK = threading.Lock()


class MachineCode(NamedTuple):
    entry: EntryPoint
    memory: object  # the function and its constants last as long as this


@cache
def llvm() -> Any:
    """Raises whatever llvmlite does if it cannot be loaded."""
    from llvmlite import binding

    with suppress(RuntimeError):  # only versions before 0.45 need this, and later ones refuse it
        binding.initialize()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
    return binding


def target_machine(variant: str) -> Any:
    """No passes run before code generation: they take long, and find nothing in code that is written like this."""
    processor = "x86-64" if platform.machine().lower() in ("x86_64", "amd64") else "generic"
    target = llvm().Target.from_triple(llvm().get_process_triple())
    return target.create_target_machine(cpu=processor, features=_FEATURES[variant], opt=2, jit=True)


def compiled(module: Module, variant: str) -> MachineCode:
    """An engine must be closed before its context, and the collector of cycles keeps no order. So a finaliser
    holds both, out of the collector's reach, and closes them in turn when the constants die."""
    room = np.zeros(len(module.constants) + 8, np.uint64)
    aligned = room[-room.ctypes.data % 64 // 8 :][: len(module.constants)]
    aligned[:] = module.constants
    with _LOCK, ExitStack() as resources:
        context = resources.enter_context(llvm().create_context())
        parsed = resources.enter_context(llvm().parse_assembly(module.text, context))
        engine = resources.enter_context(llvm().create_mcjit_compiler(parsed, target_machine(variant)))
        engine.finalize_object()
        finaliser = weakref.finalize(room, resources.pop_all().close)
        finaliser.atexit = False  # a thread may still be running the code
    return MachineCode(EntryPoint(engine.get_function_address(FUNCTION), aligned.ctypes.data, module.lanes), room)
