"""Exact continuous time by Gillespie's method over the infected: nested SIS, mitigation, SIR and SEIR.

An infected node acts at the rate μ + β·strength. Nodes are binned by that rate and act at their bin's cap
instead, with the excess spent on doing nothing, so that the next actor is found in a few steps however large
the hubs are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64 as u64

from abm.compiling import inlined, lean
from abm.engines.contacts import Contacts, thinned_entry
from abm.engines.draws import draw_units, index_mask, make_exponential, next_bits, unit
from abm.engines.ends import draw_end
from abm.engines.ladder import Ladder, level_of
from abm.engines.memory import prefetch
from abm.engines.mitigation import gets_through, note_recovery
from abm.engines.neighbours import Neighbours

N_BINS = 8
# Entries of `Outbreak.clock`. The areas are the time integrals of the number infected and of its square.
TIME, AREA, SQUARE_AREA, PEAK, PEAK_TIME = range(5)
# Entries of `Outbreak.counts`, after the bins' sizes.
EXPOSED, INFECTED, TOTAL_RATE, DICE_LEFT = range(N_BINS, N_BINS + 4)
N_COUNTS = N_BINS + 4
N_DICE = 128
"""Events whose four random numbers are drawn together."""


class Bins(NamedTuple):
    """Rates are whole multiples of `quantum`, so adding and removing them leaves no rounding error."""

    of_node: np.ndarray
    starts: np.ndarray
    caps: np.ndarray
    quantum: float


class Rules(NamedTuple):
    contacts: Contacts
    neighbours: Neighbours
    ladder: Ladder
    bins: Bins
    beta: float
    mu: np.ndarray
    """One value, or one for each node."""
    sigma: float
    """0 where nobody is ever exposed."""
    memory: float
    """0 without mitigation."""
    immunity: bool


class Outbreak(NamedTuple):
    levels: np.ndarray
    members: np.ndarray
    """The infected, bin by bin, and then the exposed."""
    counts: np.ndarray
    touched: np.ndarray
    """With immunity: who has ever been infected."""
    caution: np.ndarray
    clock: np.ndarray
    recoveries: np.ndarray
    """By level, from 1 up."""
    dice: np.ndarray


def bin_nodes(node_rates: np.ndarray, sigma: float) -> Bins:
    """The exposed get one more bin, after the others."""
    top = node_rates.max()
    quantum = 2.0 ** (math.frexp(max(top, sigma))[1] - 30)
    low = max(node_rates.min(), quantum)
    edges = low * (top / low) ** (np.arange(1, N_BINS) / N_BINS) ** 1.6  # closest where most nodes are
    of_node, sizes, caps = (
        np.empty(len(node_rates), np.uint8),
        np.zeros(N_BINS + 1, np.int64),
        np.zeros(N_BINS + 1),
    )
    _fill_bins(node_rates, edges, of_node, sizes, caps)
    caps[EXPOSED] = sigma
    return Bins(of_node, np.cumsum(sizes) - sizes, np.ceil(caps / quantum).astype(np.int64), quantum)


@lean
def _fill_bins(
    node_rates: np.ndarray, edges: np.ndarray, of_node: np.ndarray, sizes: np.ndarray, caps: np.ndarray
) -> None:
    for node in range(len(node_rates)):
        which = 0
        for edge in range(N_BINS - 1):
            which += edges[edge] < node_rates[node]
        of_node[node] = which
        sizes[which] += 1
        caps[which] = max(caps[which], node_rates[node])


@lean
def enlist(bins: Bins, outbreak: Outbreak, nodes: np.ndarray) -> None:
    """Add these infected nodes to the lists."""
    counts = outbreak.counts
    for node in nodes:
        which = bins.of_node[node]
        outbreak.members[bins.starts[which] + counts[which]] = node
        counts[which] += 1
        counts[TOTAL_RATE] += bins.caps[which]
    counts[INFECTED] += len(nodes)


@inlined
def _whole(value: float) -> u64:
    return u64(np.int64(value))


_NOBODY = u64(2**32)


@inlined
def _contact(
    contacts: Contacts, neighbours: Neighbours, source: u64, attempt: float, mask: u64, stream: np.ndarray
) -> u64:
    """Whom the source meets. `attempt` is uniform over its strength, and beyond that for meeting nobody."""
    envelope = contacts.envelope
    if len(envelope):
        bound = attempt / math.sqrt(2 * contacts.total)
        if not bound < envelope[source]:
            return _NOBODY
        target = draw_end(contacts.ends, mask, stream)
        is_thinned = contacts.thinning.m0 and bound * envelope[target] >= thinned_entry(
            contacts.thinning, source, target
        )
        return _NOBODY if is_thinned else target
    first, targets, reach = neighbours
    low, end = u64(first[source]), u64(first[source + u64(1)])
    if len(reach) == 0:
        return u64(targets[low + _whole(attempt)]) if attempt < np.int64(end - low) else _NOBODY
    high = end
    while low < high:
        middle = (low + high) >> u64(1)
        low, high = (low, middle) if attempt < reach[middle] else (middle + u64(1), high)
    return u64(targets[low]) if low < end else _NOBODY


@lean
def follow_infected(
    rules: Rules, outbreak: Outbreak, until: float, max_events: int, stream: np.ndarray
) -> int:
    """Run to `until`, to extinction or for `max_events`, whichever is first. Returns the events used."""
    (
        contacts,
        neighbours,
        (cuts, guide),
        (bin_of, starts, caps, quantum),
        beta,
        mu,
        sigma,
        memory,
        immunity,
    ) = rules
    levels, members, counts, touched, caution, clock, recoveries, dice = outbreak
    mask, per_beta = index_mask(max(1, len(contacts.envelope))), 1 / beta
    n_infected, total, dice_left = counts[INFECTED], counts[TOTAL_RATE], counts[DICE_LEFT]
    now, area, square_area, events = clock[TIME], 0.0, 0.0, 0
    while events < max_events and n_infected + counts[EXPOSED] > 0:
        if dice_left == 0:
            draw_units(stream, 1.0, dice)
            make_exponential(dice[:N_DICE])
            dice_left = N_DICE
        events, dice_left = events + 1, dice_left - 1
        die = u64(dice_left)
        wait = dice[die] / (total * quantum)
        is_over = not now + wait < until
        wait = until - now if is_over else wait
        area += wait * n_infected
        square_area += wait * n_infected * n_infected
        if is_over:
            now = until
            break
        now += wait
        position, which = min(np.int64(dice[die + u64(N_DICE)] * total), total - 1), u64(0)
        for earlier in range(N_BINS):
            position -= counts[earlier] * caps[earlier]
            which += u64(position >= 0)
        slot = u64(starts[which]) + _whole(dice[die + u64(2 * N_DICE)] * counts[which])
        source, action = u64(members[slot]), dice[die + u64(3 * N_DICE)] * quantum * caps[which]
        action -= sigma if which == EXPOSED else mu[0] if len(mu) == 1 else mu[source]
        if action < 0:  # it recovers, or turns infectious
            last = members[u64(starts[which] + counts[which] - 1)]
            total -= caps[which]
            counts[which] -= 1
            members[slot] = last
            if which != EXPOSED:
                n_infected -= 1
                level = levels[source]
                levels[source] = 0
                recoveries[level - 1] += 1
                if memory:
                    note_recovery(caution, source, now, memory)
                continue
            target, levels[source], which = source, 1, u64(bin_of[source])
        else:
            target = (
                _NOBODY
                if which == EXPOSED
                else _contact(contacts, neighbours, source, action * per_beta, mask, stream)
            )
            if target == _NOBODY:
                continue
            old, new, which = u64(levels[target]), u64(levels[source]), u64(bin_of[target])
            if len(cuts) > 2 and old < new:
                new = min(new, level_of(cuts, guide, unit(next_bits(stream))))
            if new <= old or (immunity and touched[target]):
                continue
            if memory and not gets_through(caution, source, target, now, memory, stream):
                continue
            if immunity:
                touched[target] = 1
            if sigma:
                which = u64(EXPOSED)
            else:
                levels[target] = new
            if old:
                continue
        prefetch(neighbours.targets, neighbours.first[target])  # type: ignore[call-arg]
        place = u64(starts[which] + counts[which])
        total += caps[which]
        counts[which] += 1
        members[place] = target
        n_infected += which != EXPOSED
        if immunity and n_infected > clock[PEAK]:
            clock[PEAK], clock[PEAK_TIME] = n_infected, now
    counts[INFECTED], counts[TOTAL_RATE], counts[DICE_LEFT] = n_infected, total, dice_left
    clock[TIME] = now
    clock[AREA] += area
    clock[SQUARE_AREA] += square_area
    return events
