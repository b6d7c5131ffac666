"""Regimes from the sizes of coefficients, and which parameters can be told apart."""
