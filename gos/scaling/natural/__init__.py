"""The scaling that a paper would print."""
