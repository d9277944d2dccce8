"""The annealed theory of a network that grows while the disease spreads."""
