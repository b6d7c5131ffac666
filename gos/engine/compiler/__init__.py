"""Turns dynamic systems into the tapes and tables that the kernel runs."""
