"""The numerical functions: solutions, error maps and rounding studies."""
