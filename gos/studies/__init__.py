"""Solutions, error maps and rounding studies, and the grids that they run on."""
