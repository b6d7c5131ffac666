"""Equations: the Model, its terms and coefficients, its regimes, and its files."""
