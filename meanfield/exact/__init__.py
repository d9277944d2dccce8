"""The master equation of a small network: no approximation at all."""
