"""The kinds of step by which a model gets smaller."""
