"""Expressions: their tree, grammar, printing and values. Knows no units and no models."""
