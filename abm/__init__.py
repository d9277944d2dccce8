"""Exact stochastic simulation of epidemics on networks."""

from abm import networks
from abm.errors import InputError, NotConvergedError, SisnetWarning, UnsupportedError
from abm.models import SEIR, SIR, SIS
from abm.version import __version__

__all__ = [
    "SEIR",
    "SIR",
    "SIS",
    "InputError",
    "NotConvergedError",
    "SisnetWarning",
    "UnsupportedError",
    "__version__",
    "networks",
]
