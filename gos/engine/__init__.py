"""Turns dynamic systems into numbers: `compiler` writes a program, and `runtime` runs it on many points."""
