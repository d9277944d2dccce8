import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

import abm
import meanfield
from abm.networks import Configuration, RandomRegular

CUBIC = RandomRegular(100, 3).sample(1)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_cubic_graph_has_its_closed_form(discrete):
    chance = np.array([0, 0.4, 0.5, 0.5 + 1e-6, 0.7, 0.74])
    model = abm.SIR(0.3 * chance / (1 - chance + 0.3 * chance * discrete), 0.3, discrete=discrete)
    expected = np.maximum(0, 1 - ((1 - chance) / np.maximum(chance, 0.5)) ** 3)
    assert_allclose(meanfield.stationary(CUBIC, model, "percolation").final_size, expected, rtol=1e-8)
    assert_allclose(meanfield.threshold(CUBIC, model, "percolation"), model.beta[2])


@pytest.mark.parametrize(
    "model", [abm.SIR(0.8), abm.SIR(0.2, 0.3, discrete=True), abm.SIR(8e-4, 1e-3, discrete=True)]
)
def test_size_and_chance_are_those_of_drawn_transmission_networks(model):
    ensemble, rng, immune = (
        Configuration(np.tile([1, 2, 3, 4, 10], 2000)),
        np.random.default_rng(1),
        range(500),
    )
    network, draws = ensemble.sample(1), []
    links, n = network.to_scipy().tocoo(), network.n_nodes
    for _ in range(20):
        periods = rng.geometric(model.mu, n) if model.discrete else rng.exponential(1 / model.mu, n)
        escapes = (1 - model.beta) ** periods if model.discrete else np.exp(-model.beta * periods)
        used = (rng.random(links.nnz) > escapes[links.row]) & (links.row >= 500) & (links.col >= 500)
        drawn = sparse.csr_array((np.ones(used.sum()), (links.row[used], links.col[used])), shape=(n, n))
        component = connected_components(drawn, connection="strong")[1]
        core = np.argmax(component == np.bincount(component).argmax())
        draws.append([len(breadth_first_order(way, core)[0]) for way in (drawn, drawn.T)])
    draws = np.array(draws) / [n, n - 500]
    result = meanfield.stationary(network, model, "percolation", immune=immune)
    error = 4 * draws.std(axis=0, ddof=1) / np.sqrt(len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - [result.final_size, result.large_outbreak_chance]) < error)
    assert result.final_size - result.large_outbreak_chance > 2 * error.max()


def test_with_one_infectious_step_the_chance_equals_the_size():
    result = meanfield.stationary(nx.karate_club_graph(), abm.SIR(0.4, discrete=True), "percolation")
    assert result.final_size > 0.5
    assert_allclose(result.large_outbreak_chance, result.final_size)


def test_below_the_threshold_seeds_make_small_outbreaks():
    size = meanfield.stationary(CUBIC, abm.SIR(0.25), "percolation", initial=1e-9).final_size
    assert_allclose(size / 1e-9, 1 + 3 * 0.2 / (1 - 2 * 0.2), rtol=1e-6)


def test_a_ring_has_no_threshold_and_percolation_no_time():
    assert meanfield.threshold(nx.cycle_graph(9), abm.SIR(), "percolation") == np.inf
    with pytest.raises(abm.UnsupportedError, match="no time course"):
        meanfield.solve(CUBIC, abm.SIR(1), "percolation", t_max=1)
