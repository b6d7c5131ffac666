"""Reproduces the figures and claims of the paper on GOS, for its projectile."""
