"""Comparing random graphs with the laws that they should follow."""

import numpy as np
from hypothesis import strategies as st
from scipy import stats

from abm.networks import Network

# With some fifty such tests, a right generator fails one of them in two hundred seeds.
ALARM = 1e-4


def link_set(edges):
    return frozenset(map(tuple, np.sort(edges, axis=1).tolist()))


def assert_simple(graph):
    assert len(link_set(graph.edges)) == graph.n_edges
    assert (graph.edges[:, 0] != graph.edges[:, 1]).all()
    assert ((graph.edges >= 0) & (graph.edges < graph.n_nodes)).all()


def fit(counts, chances):
    """The p-value of Pearson's test, with the rare outcomes pooled."""
    counts = np.asarray(counts)
    expected = np.asarray(chances) * counts.sum() / np.sum(chances)
    rare = expected < 10
    if expected[rare].sum() > 0:
        counts, expected = (np.append(x[~rare], x[rare].sum()) for x in (counts, expected))
    return stats.chisquare(counts, expected).pvalue


def fit_of_graphs(drawn, law):
    """`drawn` counts link sets, and `law` gives the chance of each possible one."""
    assert set(drawn) <= set(law)
    return fit([drawn[links] for links in law], list(law.values()))


@st.composite
def small_graphs(draw, directed=False, weighted=False, most_nodes=12):
    n = draw(st.integers(1, most_nodes))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    linked = rng.random((n, n)) < draw(st.sampled_from([0.05, 0.12, 0.25, 0.5, 0.9]))
    pairs = np.argwhere(linked if directed else np.triu(linked))
    weights = rng.uniform(0.2, 3, len(pairs)) if weighted else None
    return Network.from_edges(pairs, nodes=range(n), weights=weights, directed=directed)
