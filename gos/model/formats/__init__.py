"""Model files: TOML and SBML."""
