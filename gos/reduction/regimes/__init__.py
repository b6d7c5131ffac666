"""Finds regimes from the sizes of coefficients, and tests them against a trajectory."""
