"""A model on its scales: its terms as coefficients, its scaled equations, and what can be dropped from them."""
