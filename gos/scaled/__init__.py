"""A model in its scales: its equations, and what can be dropped from them."""
