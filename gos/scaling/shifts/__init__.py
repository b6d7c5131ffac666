"""Measuring a variable from a level, as T - Ta, in place of zero."""
