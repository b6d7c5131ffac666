"""Cuts a trajectory where its dominant terms change, and reduces the model on each piece."""
