"""Small irregular networks, and many disjoint copies of them, which give many samples in one run."""

from dataclasses import replace

import numpy as np
from scipy import sparse

import abm
import meanfield
from abm.networks import Annealed, Network
from tests.abm.evidence import by_replica, jointly, p_of_counts, p_of_means

LINKS = [(2, 0), (0, 1), (1, 2), (2, 3), (3, 4), (2, 5)]
WEIGHTS = [0.5, 2.0, 1.0, 1.5, 0.7, 0.2]
GRAPH = Network.from_edges(LINKS, nodes=range(6))
WEIGHTED = Network.from_edges(LINKS, nodes=range(6), weights=WEIGHTS)
DIRECTED = Network.from_edges([*LINKS, (4, 1), (3, 2)], nodes=range(6), directed=True)
WEIGHTED_AND_DIRECTED = Network.from_edges(
    [*LINKS, (4, 1), (3, 2)], nodes=range(6), weights=[*WEIGHTS, 1.2, 0.4], directed=True
)
WITH_LONER = Network.from_edges([(2, 0), (0, 1), (1, 2), (2, 3), (3, 4)], nodes=range(6))
# Entries above 1 and on the diagonal are part of the test.
MATRIX = Annealed(WEIGHTED.to_scipy().toarray() + np.diag([3, 0, 1, 0, 0, 0]))
NODE_RATES = (0.9, 0.3, 0.6, 1.0, 0.15, 0.5)


def copies_of(where, count):
    if isinstance(where, Annealed):
        return Annealed(sparse.kron(sparse.eye(count), where.base.matrix))
    matrix = sparse.kron(sparse.eye(count), where.to_scipy())
    return Network.from_scipy(matrix, weighted=where.weighted, directed=where.directed)


def in_every_copy(nodes, count, size=6):
    return (size * np.arange(count)[:, None] + np.array(nodes, dtype=int)).ravel()


def for_copies(model, count):
    return model if isinstance(model.mu, float) else replace(model, mu=model.mu * count)


def simulate_copies(where, model, times, *, seeds=(0,), immune=(), count=1000, replicas=64):
    return abm.simulate(
        copies_of(where, count),
        for_copies(model, count),
        times=times,
        initial_nodes=in_every_copy(seeds, count),
        immune=in_every_copy(immune, count),
        replicas=replicas,
        nodes=True,
        seed=1,
        workers=1,
    )


def fit_of_courses(result, truth, size):
    """Each node at each time and rate, the incidence, and the compartments. `truth` is for one copy."""
    states = by_replica(result.rho_node)
    trials = len(states) * states.shape[-1] // size
    counts = states.sum(axis=0).reshape(*states.shape[1:-1], -1, size).sum(axis=-2)
    grain = 1 / (states.shape[-1] * min(1, np.diff(result.time, prepend=0).min()))
    names = [name for name in ("rho", "incidence", "exposed", "recovered", "susceptible") if name in truth]
    return jointly(
        p_of_counts(counts, trials, np.asarray(truth["rho_node"])),
        *(p_of_means(by_replica(result[name]), np.asarray(truth[name]), grain) for name in names),
    )


def against_exact(result, where, **start):
    """From a model to the p-value of this result under its master equation."""

    def p_under(model):
        truth = meanfield.solve(where, model, "exact", times=result.time.values, nodes=True, **start)
        return fit_of_courses(result, truth, truth.sizes["node"])

    return p_under
