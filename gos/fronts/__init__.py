"""The public classes and the scaling functions, as thin fronts on the folders below."""
