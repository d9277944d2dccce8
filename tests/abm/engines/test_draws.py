import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm.engines import draws, ends
from tests.abm.evidence import ALARM, p_of_counts
from tests.abm.networks.laws import fit


def stream(seed=1):
    return draws.new_stream(np.random.default_rng(seed))


def indices(table, count, size):
    out = np.empty(size, np.uint64)
    draws.draw_indices(table, count, stream(), out)
    return out.astype(np.int64)


def units(source, size):
    out = np.empty(size)
    draws.draw_units(source, 1.0, out)
    return out


@pytest.mark.parametrize("mean", [0.3, 9.99, 10.0, 37.5, 4e6, 3e9])
def test_poisson_follows_its_law(mean):
    source = stream()
    drawn = np.array([draws.poisson(source, mean) for _ in range(100_000)])
    cuts = np.unique(np.maximum(0, np.floor(mean + np.sqrt(mean) * np.linspace(-3.5, 3.5, 29))))
    counts = np.bincount(np.searchsorted(cuts, drawn), minlength=len(cuts) + 1)

    def p_under(mean):
        return fit(counts, np.diff(stats.poisson.cdf(cuts, mean), prepend=0, append=1))

    assert p_under(mean) > ALARM
    assert p_under(mean + 0.04 * np.sqrt(mean)) < ALARM


def test_no_events_are_expected_and_none_come():
    source = stream()
    assert not any(draws.poisson(source, 0.0) for _ in range(1000))


@given(st.lists(st.sampled_from([0, 1e-6, 0.01, 1, 1, 2.5, 40]), min_size=1, max_size=70).filter(any))
def test_alias_tables_draw_by_weight(weights):
    weights = np.array(weights, dtype=float)
    counts = np.bincount(indices(draws.alias_table(weights), len(weights), 200_000), minlength=len(weights))
    assert p_of_counts(counts, 200_000, weights / weights.sum()) > ALARM / 30


def test_a_large_alias_table_resolves_a_percent():
    weights = np.tile([1.0, 1.01], 2**19 + 1)
    heavy = (indices(draws.alias_table(weights), len(weights), 4_000_000) % 2).sum()
    assert p_of_counts(heavy, 4_000_000, 1.01 / 2.01) > ALARM
    assert p_of_counts(heavy, 4_000_000, 0.5) < ALARM


def test_indices_have_no_bias():
    # Scaling 32 bits to this range would make every third index twice as likely.
    count = 3 * 2**30
    drawn = indices(draws.UNIFORM, count, 300_000)
    assert drawn.max() < count
    assert fit(np.bincount(drawn % 3), np.ones(3)) > ALARM
    assert fit(np.bincount(drawn * 50 // count), np.ones(50)) > ALARM


@given(st.integers(0, 2**64 - 1), st.integers(1, 2**32 - 1))
def test_an_index_is_the_high_word_of_the_product(bits, count):
    assert draws.below(np.uint64(bits), count) == bits * count >> 64


def test_streams_are_uniform_and_unrelated():
    one, other = units(stream(1), 10**6), units(stream(2), 10**6)
    for first, second in ((one, other), (one[::2], one[1::2])):
        assert (
            fit(np.bincount((first * 32).astype(int) * 32 + (second * 32).astype(int)), np.ones(1024)) > ALARM
        )


def test_a_stream_goes_on_where_it_stopped():
    source = stream()
    assert np.array_equal(np.append(units(source, 7), units(source, 9)), units(stream(), 16))


def test_ends_are_drawn_by_weight_from_runs_and_leftovers(monkeypatch):
    monkeypatch.setattr(ends, "FEW_NODES", 0)
    weights = np.concatenate([np.full(40, 2.0), [0, 0], np.linspace(3, 3.3, 30), [0.01, 50]])
    table, drawn = ends.tabulate_ends(weights), np.empty(8_000_000, np.uint64)
    assert 0.5 < (table.cells > 0).mean() < 1
    ends.draw_ends(table, stream(), drawn)
    counts = np.bincount(drawn.astype(int), minlength=len(weights))
    assert p_of_counts(counts, len(drawn), weights / weights.sum()) > ALARM
    weights[42:52] = weights[42]  # as if a run's nodes all weighed the same
    assert p_of_counts(counts, len(drawn), weights / weights.sum()) < ALARM
