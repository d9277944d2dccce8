"""Contacts arranged by their source, for the kernel that follows the infected."""

from typing import NamedTuple

import numpy as np

from abm.compiling import lean
from abm.engines.contacts import NO_VALUES, Contacts, ends
from abm.engines.memory import on_huge_pages


class Neighbours(NamedTuple):
    """Node v can infect targets[first[v]:first[v + 1]]. `reach` is each row's running sum of weights."""

    first: np.ndarray
    targets: np.ndarray
    reach: np.ndarray


def arrange_neighbours(contacts: Contacts, n_nodes: int) -> Neighbours:
    first = np.zeros(n_nodes + 2, np.uint32)
    n_ends = len(contacts.links) * (1 if contacts.directed else 2)
    neighbours = Neighbours(
        first, on_huge_pages(n_ends, np.uint32), np.empty(n_ends) if len(contacts.weights) else NO_VALUES
    )
    _fill_rows(contacts.links, contacts.weights, contacts.directed, neighbours)
    return neighbours


def out_strengths(contacts: Contacts, n_nodes: int) -> np.ndarray:
    """The weight of all the attempts that each node makes."""
    if len(contacts.envelope):
        return contacts.envelope * contacts.envelope.sum()
    strengths = np.zeros(n_nodes)
    _add_strengths(contacts.links, contacts.weights, contacts.directed, strengths)
    return strengths


@lean
def _add_strengths(links: np.ndarray, weights: np.ndarray, directed: bool, strengths: np.ndarray) -> None:
    for link in range(len(links)):
        source, target = ends(links[link])
        weight = weights[link] if len(weights) else 1.0
        strengths[source] += weight
        if not directed:
            strengths[target] += weight


@lean
def _fill_rows(links: np.ndarray, weights: np.ndarray, directed: bool, neighbours: Neighbours) -> None:
    # Counts go in two places late, so that filling the rows leaves each row's start in its place.
    first, targets, reach = neighbours
    for link in links:
        source, target = ends(link)
        first[source + np.uint64(2)] += 1
        first[target + np.uint64(2)] += not directed
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    for index in range(len(links)):
        source, target = ends(links[index])
        for _ in range(1 if directed else 2):
            slot = first[source + np.uint64(1)]
            first[source + np.uint64(1)] += 1
            targets[slot] = target
            if len(weights):
                reach[slot] = weights[index]
            source, target = target, source
    if len(weights):
        for node in range(len(first) - 2):
            for later in range(first[node] + 1, first[node + 1]):
                reach[later] += reach[later - 1]
