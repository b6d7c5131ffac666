"""Monomials, groups and the scaling methods. Knows no equations."""
