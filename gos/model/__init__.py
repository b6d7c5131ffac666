"""A model as it was written, and its terms as coefficients."""
