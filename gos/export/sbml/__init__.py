"""Writes a model as SBML Level 3."""
