"""Random models, and the checks that gos must pass on them. `make fuzz` runs many, and test_sample.py a few."""
