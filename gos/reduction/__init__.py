"""Finds a smaller model within a measured error."""
