"""A model as it was written: its statements, read and checked, and its files."""
