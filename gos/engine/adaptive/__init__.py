"""Fills a map from a part of its points, by refining only where interpolation fails."""
