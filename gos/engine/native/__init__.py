"""Writes machine code for a program's ordinary steps. It repeats the kernel's operations, bit for bit.

These choices were measured. Constants come from a table, since LLVM would copy its own to the stack in every call.
Stores are volatile, so that they do not become masked ones. Functions such as exp are subroutines, what is done for
each of many states is a loop, and long steps take one vector at a time, because code that overflows the processor's
cache of instructions is slower than the interpreter.
"""
