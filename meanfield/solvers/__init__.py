"""Numerical methods that the theories share. They know nothing of diseases or networks."""
