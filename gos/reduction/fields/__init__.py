"""Reductions of models with fields, their conditions, and their regimes."""
