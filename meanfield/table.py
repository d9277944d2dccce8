"""The table of theories. A new theory is one file and one line here."""

from abm.networks.where import Substrate
from abm.support import DISCRETE
from meanfield.first_order import theories as first_order
from meanfield.theory import DIRECTION, IMMUNE, NODE_RATES, WEIGHTS, Theory

_BY_DEGREE: tuple[Substrate, ...] = ("quenched", "annealed", "rewired")
_EVERY_DISEASE = ("SIS", "mitigated SIS", "SIR", "SEIR")
_EVERYTHING = (IMMUNE, WEIGHTS, DIRECTION, NODE_RATES)

TABLE: tuple[Theory, ...] = (
    Theory(
        "homogeneous",
        first_order.Homogeneous,
        "every node has the mean degree",
        substrates=_BY_DEGREE,
        diseases=_EVERY_DISEASE,
    ),
    Theory(
        "hmf",
        first_order.Heterogeneous,
        "heterogeneous mean field: one equation for each degree, with uncorrelated links",
        substrates=_BY_DEGREE,
        diseases=_EVERY_DISEASE,
        exact_on=("annealed",),
    ),
    Theory(
        "hmf_linear",
        first_order.Linearised,
        "the usual heterogeneous mean field, whose chance of infection is linear in the rate",
        substrates=_BY_DEGREE,
        times=(DISCRETE,),
    ),
    Theory(
        "hmf_stubs",
        first_order.Stubs,
        "heterogeneous mean field in which each node has exactly its degree's contacts at every step",
        substrates=_BY_DEGREE,
        diseases=_EVERY_DISEASE,
        times=(DISCRETE,),
        exact_on=("rewired",),
    ),
    Theory(
        "dbmf",
        first_order.Correlated,
        "degree-based mean field: one equation for each degree, with the network's degree correlations",
        substrates=_BY_DEGREE,
        diseases=_EVERY_DISEASE,
    ),
    Theory(
        "qmf",
        first_order.Quenched,
        "quenched mean field (NIMFA): one equation for each node, on the adjacency matrix",
        substrates=("quenched",),
        diseases=_EVERY_DISEASE,
        takes=_EVERYTHING,
        by_node=True,
    ),
    Theory(
        "aam",
        first_order.AnnealedMatrix,
        "one equation for each node, on the annealed adjacency matrix",
        substrates=_BY_DEGREE,
        diseases=_EVERY_DISEASE,
        exact_on=("annealed",),
        anneals=True,
        by_node=True,
    ),
)
