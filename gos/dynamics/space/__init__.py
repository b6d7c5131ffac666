"""Describes a boundary-value problem or a PDE in one dimension, ready for a mesh."""
