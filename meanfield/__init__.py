"""Mean-field theories of epidemics on networks, in the same words as the simulation."""

from meanfield.choice import theories
from meanfield.verbs import solve, stationary, threshold

__all__ = ["solve", "stationary", "theories", "threshold"]
