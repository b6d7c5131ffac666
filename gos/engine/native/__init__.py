"""Writes machine code for a program's ordinary steps. It repeats the kernel's operations, bit for bit."""
