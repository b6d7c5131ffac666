"""Writes models and results for other tools: LaTeX, SymPy and SBML."""
