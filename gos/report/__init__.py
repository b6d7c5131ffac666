"""Summaries, JSON and plots of results."""
