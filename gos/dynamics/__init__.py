"""A model as states with rates, algebraic equations and events."""
