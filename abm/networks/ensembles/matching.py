"""A simple graph with exactly the given degrees, drawn almost uniformly from all such graphs.

Stubs are paired at random, which is exactly uniform when nothing clashes. Self-loops and double links are
swapped away. That leaves a bias where clashes are likely, so there we run the swap chain, whose stationary
law is uniform.
"""

import numpy as np

from abm.compiling import kernel
from abm.networks.drawing import batches, below
from abm.networks.stubs import (
    Stubs,
    by_falling_degree,
    can_link,
    count_links,
    edges_of,
    stubs_from_edges,
    stubs_from_pairing,
    swap,
)

_HARMLESS_CLASH_CHANCE = 1e-3
_THOROUGH_SWEEPS = 30
_CHEAP_SWAPS = 20_000
_SWAP_COST = 4


def erdos_gallai_slack(degrees: np.ndarray) -> np.ndarray:
    """r(r−1) + Σ_{i>r} min(k_i, r) − Σ_{i≤r} k_i over falling degrees, for each r that matters.

    Degrees of even sum have a simple graph if none of these is negative, and only one if all are 0.
    """
    rising = np.sort(degrees)
    n, sums = len(rising), np.concatenate([[0], np.cumsum(rising[::-1])])
    r = np.arange(1, np.count_nonzero(rising[::-1] >= np.arange(n)) + 1)
    capped = np.maximum(r, n - np.searchsorted(rising, r))
    return r * (capped - 1) + sums[-1] - sums[capped] - sums[r]


def simple_graph(degrees: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The links, for degrees that have a simple graph."""
    n, n_stubs = len(degrees), int(degrees.sum())
    if n_stubs == 0:
        return np.empty((0, 2), np.int32)
    if n_stubs > n * (n - 1) / 2:
        return _complement(n, simple_graph(n - 1 - degrees, rng))
    nodes = by_falling_degree(degrees)
    falling = degrees[nodes]
    stubs = stubs_from_pairing(falling, _random_pairing(n_stubs, rng))
    if _repair(stubs, rng):
        sweeps = _sweep_lengths(falling, stubs.first)
    else:
        stubs, sweeps = stubs_from_edges(falling, _havel_hakimi(falling)), [n_stubs] * _THOROUGH_SWEEPS
    for length in sweeps:
        for first, stop in batches(0, length, _SWAP_COST):
            _sweep(rng, stubs, first, stop)
    return edges_of(stubs, nodes)


def _complement(n: int, edges: np.ndarray) -> np.ndarray:
    linked = np.tri(n, dtype=bool)
    linked[edges.min(axis=1), edges.max(axis=1)] = True
    return np.argwhere(~linked).astype(np.int32)


def _random_pairing(n_stubs: int, rng: np.random.Generator) -> np.ndarray:
    pairing = np.arange(n_stubs, dtype=np.int32)
    for first, stop in batches(0, n_stubs // 2):
        _choose_partners(rng, pairing, first, stop)
    return pairing


def _repair(stubs: Stubs, rng: np.random.Generator) -> bool:
    """Whether the graph could be made simple. It may not be, if the degrees leave very little choice."""
    seen_by = np.full(len(stubs.first), -1, np.int32)
    clashing = np.empty(len(stubs.owner), bool)
    for first, stop in batches(0, len(clashing)):
        _mark_clashes(stubs, seen_by, clashing, first, stop)
    clashes = rng.permutation(np.flatnonzero(clashing))
    for first, stop in batches(0, 1000 + 10 * len(clashing), _SWAP_COST):
        clashes = clashes[: _swap_away(rng, stubs, clashes, stop - first)]
        if not len(clashes):
            return True
    return False


def _sweep_lengths(falling: np.ndarray, first: np.ndarray) -> list[int]:
    """How many of the leading stubs each sweep offers a swap. A stub's bias is about its chance of a clash,
    and a sweep at least halves it unless most swaps are blocked. Small graphs can afford many more."""
    n_stubs = int(first[-1])
    bias = np.minimum(1, falling * (falling @ (falling - 1.0)) / n_stubs**2)
    levels = _HARMLESS_CLASH_CHANCE * 2.0 ** np.arange(10)
    biased = first[np.searchsorted(-bias, -levels)].tolist()
    return biased + [n_stubs] * min(_THOROUGH_SWEEPS, _CHEAP_SWAPS // n_stubs)


def _havel_hakimi(falling: np.ndarray) -> np.ndarray:
    """One graph, which links each node in turn to those that lack the most links."""
    balance, links = -falling, []
    for node in range(len(balance)):
        wanted, others = -balance[node], balance[node + 1 :]
        if wanted == 0:
            break
        # Taking the last of those that tie keeps the order.
        tie_start, tie_stop = np.searchsorted(others, others[wanted - 1] + np.arange(2))
        chosen = np.concatenate([np.arange(tie_start), np.arange(tie_stop - wanted + tie_start, tie_stop)])
        others[chosen] += 1
        links.append(np.column_stack([np.full(wanted, node), node + 1 + chosen]))
    return np.concatenate(links)


@kernel
def _choose_partners(rng: np.random.Generator, pairing: np.ndarray, first: int, stop: int) -> None:
    for place in range(2 * first + 1, 2 * stop, 2):
        other = place + below(rng, len(pairing) - place)
        pairing[place], pairing[other] = pairing[other], pairing[place]


@kernel
def _mark_clashes(stubs: Stubs, seen_by: np.ndarray, clashing: np.ndarray, first: int, stop: int) -> None:
    for stub in range(first, stop):
        u, v = stubs.owner[stub], stubs.neighbour[stub]
        clashing[stub] = u == v or seen_by[v] == u
        seen_by[v] = u


@kernel
def _swap_away(rng: np.random.Generator, stubs: Stubs, clashes: np.ndarray, steps: int) -> int:
    """Work from the end of `clashes`, and return how many are left. Each swap makes one sound link; the
    other may clash in turn, which lets a clash wander out of a tight spot."""
    left = len(clashes)
    while left and steps:
        steps -= 1
        a = clashes[left - 1]
        if (
            stubs.owner[a] != stubs.neighbour[a]
            and count_links(stubs, stubs.owner[a], stubs.neighbour[a]) == 1
        ):
            left -= 1
            continue
        if rng.random() < 0.5:
            a = stubs.partner[a]
        b = below(rng, len(stubs.owner))
        if can_link(stubs, stubs.owner[a], stubs.owner[b]):
            clashes[left - 1] = stubs.partner[a]
            swap(stubs, a, b)
    return left


@kernel
def _sweep(rng: np.random.Generator, stubs: Stubs, first: int, stop: int) -> None:
    """Each step is as likely as its reverse, so it keeps the uniform law whichever stubs are swept."""
    for a in range(first, stop):
        b = below(rng, len(stubs.owner))
        if can_link(stubs, stubs.owner[a], stubs.owner[b]) and can_link(
            stubs, stubs.neighbour[a], stubs.neighbour[b]
        ):
            swap(stubs, a, b)
