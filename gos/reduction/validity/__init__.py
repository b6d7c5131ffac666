"""Finds why a reduction holds and how far: its small parameters, and their measured limits."""
