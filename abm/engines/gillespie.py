"""Exact continuous time by Gillespie's method over the infected: SIS at nested rates, mitigation, SIR and SEIR.

An infected node acts at the rate μ + β·strength. Nodes are binned by that rate and act at their bin's cap
instead, with the excess spent on doing nothing, so that the next actor is found in a few steps however large
the hubs are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64 as u64

from abm.compiling import inlined, kernel
from abm.engines.contacts import Contacts, thinned_entry
from abm.engines.draws import below, exponential, index_mask, next_bits, unit, weighted_index
from abm.engines.ladder import Ladder, level_of
from abm.engines.neighbours import Neighbours

N_BINS = 16
# Entries of `Outbreak.clock`. The areas are the time integrals of the number infected and of its square.
TIME, AREA, SQUARE_AREA, PEAK, PEAK_TIME = range(5)
# Entries of `Outbreak.counts`, after the bins' sizes.
INFECTED, EXPOSED = N_BINS, N_BINS + 1


class Rules(NamedTuple):
    contacts: Contacts
    neighbours: Neighbours
    ladder: Ladder
    beta: float
    mu: np.ndarray
    """One value, or one for each node."""
    sigma: float
    """0 where nobody is ever exposed."""
    memory: float
    """0 without mitigation."""
    immunity: bool
    bin_of: np.ndarray
    bin_starts: np.ndarray
    caps: np.ndarray


class Outbreak(NamedTuple):
    levels: np.ndarray
    members: np.ndarray
    """The infected, bin by bin."""
    counts: np.ndarray
    rate_up_to: np.ndarray
    """The running sum of the bins' rates."""
    touched: np.ndarray
    """With immunity: who has ever been infected."""
    exposed: np.ndarray
    caution: np.ndarray
    """With mitigation: each node's h at its last change of state, and the time of that change."""
    clock: np.ndarray
    recoveries: np.ndarray


def bin_nodes(node_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's bin, where each bin's members start, and the bins' caps."""
    top = node_rates.max() or 1.0
    # Caps are whole multiples of a power of two, so adding and removing them leaves no rounding error.
    quantum = 2.0 ** (math.frexp(top)[1] - 22)
    edges = np.geomspace(max(min(node_rates.min(), top), quantum), top, N_BINS + 1)[1:-1]
    bin_of, sizes, caps = np.empty(len(node_rates), np.uint8), np.zeros(N_BINS, np.int64), np.zeros(N_BINS)
    _fill_bins(node_rates, edges, bin_of, sizes, caps)
    return bin_of, np.cumsum(sizes) - sizes, np.ceil(caps / quantum) * quantum


@kernel
def _fill_bins(
    node_rates: np.ndarray, edges: np.ndarray, bin_of: np.ndarray, sizes: np.ndarray, caps: np.ndarray
) -> None:
    for node in range(len(node_rates)):
        which = 0
        for edge in range(N_BINS - 1):
            which += edges[edge] < node_rates[node]
        bin_of[node] = which
        sizes[which] += 1
        caps[which] = max(caps[which], node_rates[node])


@inlined
def _resize_bin(counts: np.ndarray, rate_up_to: np.ndarray, which: int, cap: float, change: int) -> None:
    counts[which] += change
    counts[INFECTED] += change
    for later in range(N_BINS):
        rate_up_to[later] += change * cap * (later >= which)


@kernel
def enlist(rules: Rules, outbreak: Outbreak, nodes: np.ndarray) -> None:
    """Make the lists anew, for exactly these infected nodes."""
    counts, rate_up_to, total = outbreak.counts, outbreak.rate_up_to, 0.0
    for which in range(N_BINS):
        counts[which] = 0
    for node in nodes:
        which = rules.bin_of[node]
        outbreak.members[rules.bin_starts[which] + counts[which]] = node
        counts[which] += 1
    counts[INFECTED] = len(nodes)
    for which in range(N_BINS):
        total += counts[which] * rules.caps[which]
        rate_up_to[which] = total


@inlined
def _caution_now(caution: np.ndarray, node: u64, state: int, now: float, memory: float) -> float:
    """h, for a node that has been in `state` since its last change."""
    return state + (caution[node, 0] - state) * math.exp((caution[node, 1] - now) / memory)


@kernel
def follow_infected(
    rules: Rules, outbreak: Outbreak, until: float, max_events: int, stream: np.ndarray
) -> int:
    """Run to `until`, to extinction or for `max_events`, whichever is first. Returns the events used."""
    (
        contacts,
        (first, targets, reach),
        (cuts, guide),
        beta,
        mu,
        sigma,
        memory,
        immunity,
        bin_of,
        starts,
        caps,
    ) = rules
    levels, members, counts, rate_up_to, touched, exposed, caution, clock, recoveries = outbreak
    envelope, table = contacts.envelope, contacts.table
    envelope_sum, mask = math.sqrt(2 * contacts.total), index_mask(max(1, len(table)))
    now, area, square_area = clock[TIME], 0.0, 0.0
    events = 0
    while events < max_events and counts[INFECTED] + counts[EXPOSED] > 0:
        events += 1
        total = rate_up_to[N_BINS - 1] + sigma * counts[EXPOSED]
        wait = exponential(next_bits(stream)) / total
        is_over = not now + wait < until
        wait = until - now if is_over else wait
        area += wait * counts[INFECTED]
        square_area += wait * counts[INFECTED] * counts[INFECTED]
        if is_over:
            now = until
            break
        now += wait
        position, which = unit(next_bits(stream)) * total, 0
        for earlier in range(N_BINS):
            which += rate_up_to[earlier] <= position
        if which == N_BINS:
            slot = below(next_bits(stream), counts[EXPOSED])
            counts[EXPOSED] -= 1
            target, exposed[slot] = u64(exposed[slot]), exposed[counts[EXPOSED]]
            levels[target] = 1
        else:
            slot = u64(starts[which]) + below(next_bits(stream), counts[which])
            source = u64(members[slot])
            action = unit(next_bits(stream)) * caps[which] - mu[source if len(mu) > 1 else u64(0)]
            if action < 0:
                _resize_bin(counts, rate_up_to, which, caps[which], -1)
                members[slot] = members[u64(starts[which] + counts[which])]
                recoveries[levels[source]] += 1
                levels[source] = 0
                if memory:
                    caution[source, 0], caution[source, 1] = (
                        _caution_now(caution, source, 1, now, memory),
                        now,
                    )
                continue
            attempt = action / beta  # uniform over the source's strength, and beyond it for doing nothing
            if len(envelope):
                if not attempt < envelope[source] * envelope_sum:
                    continue
                target = weighted_index(table, mask, next_bits(stream))
                if contacts.thinning.m0 and attempt * envelope[target] >= envelope_sum * thinned_entry(
                    contacts.thinning, source, target
                ):
                    continue
            else:
                low, high = u64(first[source]), u64(first[source + u64(1)])
                if len(reach):
                    end = high
                    while low < high:
                        middle = (low + high) >> u64(1)
                        low, high = (middle + u64(1), high) if reach[middle] <= attempt else (low, middle)
                    if low == end:
                        continue
                elif attempt < np.int64(high - low):
                    low += u64(np.int64(attempt))
                else:
                    continue
                target = u64(targets[low])
            old, new = u64(levels[target]), u64(levels[source])
            if len(cuts) > 2 and old < new:
                new = min(new, level_of(cuts, guide, unit(next_bits(stream))))
            if new <= old or (immunity and touched[target]):
                continue
            if memory:
                if unit(next_bits(stream)) < _caution_now(caution, source, 1, now, memory):
                    continue
                caution[target, 0], caution[target, 1] = _caution_now(caution, target, 0, now, memory), now
            if immunity:
                touched[target] = 1
            if sigma:
                exposed[counts[EXPOSED]] = target
                counts[EXPOSED] += 1
                continue
            levels[target] = new
            if old:
                continue
        which = np.int64(bin_of[target])
        members[u64(starts[which] + counts[which])] = target
        _resize_bin(counts, rate_up_to, which, caps[which], 1)
        if counts[INFECTED] > clock[PEAK]:
            clock[PEAK], clock[PEAK_TIME] = counts[INFECTED], now
    clock[TIME] = now
    clock[AREA] += area
    clock[SQUARE_AREA] += square_area
    return events
