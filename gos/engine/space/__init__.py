"""Solves fields by the method of lines, on meshes that it refines for each point."""
