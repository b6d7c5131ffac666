"""Reads SBML, with the [sbml] extra."""
