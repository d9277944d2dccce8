import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import InputError, UnsupportedError
from abm.networks import Temporal

NODES = range(6)
records = st.lists(
    st.tuples(st.integers(-5, 15), st.sampled_from(list(itertools.permutations(NODES, 2)))).map(
        lambda record: (record[0], *record[1])
    ),
    min_size=1,
    max_size=15,
)


def links_in_each_unit(contacts, length):
    first, last = min(contacts)[0], max(contacts)[0]
    return [
        {(min(i, j), max(i, j)) for t, i, j in contacts if t <= now < t + length}
        for now in range(first, last + length)
    ]


@given(records, st.integers(1, 4), st.sampled_from([1, 20, 0.1, 1 / 3]))
def test_snapshots_and_weights_follow_the_definition(contacts, length, unit):
    record = Temporal([(t * unit, i, j) for t, i, j in contacts], resolution=length * unit, nodes=NODES)
    expected = links_in_each_unit(contacts, length)
    bounds, offsets, edges = record._snapshots
    assert bounds[0] == 0
    assert record.duration == bounds[-1] == pytest.approx(len(expected) * unit)
    assert np.diff(bounds).min() > 0.99 * unit
    for now, links in enumerate(expected):
        snapshot = np.searchsorted(bounds, (now + 0.5) * unit) - 1
        assert list(map(tuple, edges[offsets[snapshot] : offsets[snapshot + 1]].tolist())) == sorted(links)
    graph = record.aggregate(weighted=True)
    shares = {link: np.mean([link in links for links in expected]) for link in set().union(*expected)}
    assert dict(zip(map(tuple, graph.edges.tolist()), graph.weights, strict=True)) == pytest.approx(shares)


@settings(max_examples=300)
@given(records, st.integers(1, 3), st.booleans(), st.booleans(), st.none() | st.integers(0, 50))
def test_reachable_equals_certain_infection_step_by_step(contacts, length, discrete, loop, t_max):
    if discrete:
        contacts, length = [(t + extra, i, j) for t, i, j in contacts for extra in range(length)], 1
    infected = {0}
    for links in (links_in_each_unit(contacts, length) * (60 if loop else 1))[:t_max]:
        for _ in range(1 if discrete else len(NODES)):
            infected = infected.union(*(link for link in links if infected.intersection(link)))
    record = Temporal(contacts, resolution=length, loop=loop, nodes=NODES)
    assert record.reachable(0, t_max=t_max, discrete=discrete).tolist() == sorted(infected)


def test_paths_respect_the_order_of_contacts():
    chain = Temporal([(100, "B", "C"), (120, "A", "B")])
    assert (chain.first_time, chain.resolution, chain.duration) == (100, 20, 40)
    assert set(chain.reachable("A")) == {"A", "B"}
    assert set(chain.reachable("C")) == set(chain.looped().reachable("A")) == {"A", "B", "C"}
    assert not chain.loop
    assert chain.aggregate() is chain.aggregate()
    assert chain.aggregate().n_edges == 2


@pytest.mark.parametrize(
    ("times", "resolution"),
    [
        ([140, 180, 240], 20),
        ([0.1, 0.2, 0.1 + 0.2, 0.3, 0.7], 0.1),
        ([1.7e9 + 0.1, 1.7e9 + 0.3, 1.7e9 + 0.4], 0.1),
        ([0, 1 / 3, 2 / 3, 5], 1 / 3),
        ([10**18 + 1, 10**18 + 4], 3),
    ],
)
def test_resolution_is_found(times, resolution):
    record = Temporal([(t, 0, 1 + n) for n, t in enumerate(times)])
    assert record.resolution == pytest.approx(resolution, rel=1e-12)
    record._require_whole_steps()


def test_discrete_time_refuses_contacts_between_steps():
    record = Temporal([(0, 1, 2), (30, 2, 3)], resolution=20)
    with pytest.raises(UnsupportedError, match="30 after the first"):
        record.reachable(1, discrete=True)


def test_checksum_ignores_order_and_repeats_but_not_times():
    def checksum(*contacts):
        return Temporal(contacts, resolution=1, nodes=NODES).checksum

    assert checksum((0, 1, 2), (3, 2, 4)) == checksum((3, 4, 2), (0, 1, 2), (0, 2, 1))
    assert checksum((0, 1, 2), (3, 2, 4)) != checksum((0, 1, 2), (4, 2, 4))


def test_a_data_frame_keeps_its_labels_and_the_record_travels():
    record = Temporal(pd.DataFrame({"t": [0.5, 1.0, 1.5], "i": [7, 8, 5], "j": [8, 9, 5]}))
    assert record.labels.dtype == np.int64
    assert "itself" in record.notes[0]
    assert pickle.loads(pickle.dumps(record)).reachable(7).tolist() == [7, 8, 9]


@pytest.mark.parametrize(
    ("contacts", "options", "message"),
    [
        ([], {}, "no contact"),
        ("contacts.txt", {}, "read_contacts"),
        ([(1, 2)], {}, "triple"),
        ([("a", "b", 1)], {}, "must be a number"),
        ([(np.nan, 1, 2)], {}, "NaN"),
        ([(0, np.nan, 2)], {}, "no label"),
        ([(5, 1, 2)], {}, "resolution="),
        ([(0.0, 1, 2), (0.734521, 1, 2), (2.118934, 1, 2)], {}, "no common step"),
        ([(5, 1, 2)], {"resolution": 0}, "above 0"),
        ([(0, 1, 2), (1e9, 1, 2)], {"resolution": 1e-9}, "too short"),
    ],
)
def test_bad_contacts_are_refused(contacts, options, message):
    with pytest.raises(InputError, match=message):
        Temporal(contacts, **options)
