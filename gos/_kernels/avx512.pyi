from .baseline import Point, apply, integrate

__all__ = ["Point", "apply", "integrate"]
