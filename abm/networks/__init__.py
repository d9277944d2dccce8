"""Where a disease runs: graphs, ensembles, and contacts that move, grow or were recorded."""

from abm.networks.ensembles.barabasi_albert import BarabasiAlbert
from abm.networks.graph import Network
from abm.networks.substrates import Adaptive, Annealed, Growth, Rewired
from abm.networks.temporal import Temporal

__all__ = [
    "Adaptive",
    "Annealed",
    "BarabasiAlbert",
    "Growth",
    "Network",
    "Rewired",
    "Temporal",
]
