"""Exact stochastic simulation of epidemics on networks."""

from abm import networks
from abm.errors import InputError, NotConvergedError, SisnetWarning, UnsupportedError
from abm.models import SEIR, SIR, SIS
from abm.verbs.scaling import scaling
from abm.verbs.simulate import simulate
from abm.verbs.stationary import stationary
from abm.verbs.structure import final_network
from abm.verbs.sweep import sweep
from abm.verbs.threshold import threshold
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
    "final_network",
    "networks",
    "scaling",
    "simulate",
    "stationary",
    "sweep",
    "threshold",
]
