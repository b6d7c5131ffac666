"""Simplifies a model, and measures what that costs: reductions, phases and regimes."""
