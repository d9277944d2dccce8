"""Theories that follow linked pairs, and so see that the infected have infected neighbours."""
