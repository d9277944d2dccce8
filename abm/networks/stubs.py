"""A graph as a pairing of link ends ("stubs"), in which links can be swapped while every degree stays.

Nodes are numbered by falling degree. Whether two are linked is then read from the shorter list of neighbours,
or from a table where both are hubs.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from abm.compiling import inlined, kernel
from abm.errors import InputError
from abm.networks.drawing import batches

BYTES_PER_LINK = 64
_SHORT_LIST = 32


class Stubs(NamedTuple):
    """Node u is the `owner` of the stubs first[u] … first[u+1] − 1. Each has a `partner`, whose owner is its
    `neighbour`. hub_links[u, v] counts the links between the first few nodes."""

    first: np.ndarray
    owner: np.ndarray
    partner: np.ndarray
    neighbour: np.ndarray
    hub_links: np.ndarray


def by_falling_degree(degrees: np.ndarray) -> np.ndarray:
    return np.argsort(-degrees, kind="stable").astype(np.int32)


def stubs_from_pairing(degrees: np.ndarray, pairing: np.ndarray) -> Stubs:
    """`degrees` must be falling. Each two consecutive stubs in `pairing` make a link."""
    if len(pairing) >= 2**31:
        raise InputError(f"{len(pairing) // 2:,} links are too many to swap: the limit is {2**30 - 1:,}")
    n_hubs = min(int(np.sum(degrees > _SHORT_LIST)), isqrt(2 * len(pairing)))
    stubs = Stubs(
        first=np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32),
        owner=np.repeat(np.arange(len(degrees), dtype=np.int32), degrees),
        partner=np.empty(len(pairing), np.int32),
        neighbour=np.empty(len(pairing), np.int32),
        hub_links=np.zeros((n_hubs, n_hubs), np.int32),
    )
    for first, stop in batches(0, len(pairing) // 2):
        _join_all(stubs, pairing[2 * first : 2 * stop].astype(np.int32, copy=False))
    return stubs


def stubs_from_edges(degrees: np.ndarray, edges: np.ndarray) -> Stubs:
    pairing = np.empty(edges.size, np.int32)
    pairing[np.argsort(edges.reshape(-1), kind="stable")] = np.arange(edges.size, dtype=np.int32)
    return stubs_from_pairing(degrees, pairing)


def edges_of(stubs: Stubs, nodes: np.ndarray) -> np.ndarray:
    """The links of a simple graph, with nodes[u] in the place of u."""
    once = np.flatnonzero(stubs.owner < stubs.neighbour)
    return np.column_stack([nodes[stubs.owner[once]], nodes[stubs.neighbour[once]]])


@inlined
def count_links(stubs: Stubs, u: int, v: int) -> int:
    larger, smaller = min(u, v), max(u, v)
    if smaller < len(stubs.hub_links):
        return stubs.hub_links[larger, smaller]
    count = 0
    for stub in range(stubs.first[smaller], stubs.first[smaller + 1]):
        count += stubs.neighbour[np.uint32(stub)] == larger
    return count


@kernel
def can_link(stubs: Stubs, u: int, v: int) -> bool:
    return u != v and count_links(stubs, u, v) == 0


@kernel
def swap(stubs: Stubs, a: int, b: int) -> None:
    """Join stub a to stub b, and their former partners to each other."""
    left_by_a, left_by_b = stubs.partner[a], stubs.partner[b]
    _tally(stubs.hub_links, stubs.owner[a], stubs.neighbour[a], -1)
    _tally(stubs.hub_links, stubs.owner[b], stubs.neighbour[b], -1)
    _join(stubs, a, b)
    _join(stubs, left_by_a, left_by_b)


@kernel
def _join_all(stubs: Stubs, pairing: np.ndarray) -> None:
    for position in range(0, len(pairing), 2):
        _join(stubs, pairing[position], pairing[position + 1])


@inlined
def _join(stubs: Stubs, a: int, b: int) -> None:
    u, v = stubs.owner[a], stubs.owner[b]
    stubs.partner[a], stubs.partner[b] = b, a
    stubs.neighbour[a], stubs.neighbour[b] = v, u
    _tally(stubs.hub_links, u, v, 1)


@inlined
def _tally(hub_links: np.ndarray, u: int, v: int, change: int) -> None:
    if max(u, v) < len(hub_links):
        hub_links[min(u, v), max(u, v)] += change
