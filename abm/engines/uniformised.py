"""Exact continuous-time SIS by uniformisation, for when many are infected.

Every link has a clock of rate β and every node one of rate μ, whatever their states, so the total rate is
constant and events can be drawn in blocks. A node's state is its *level*: the number of rates, counted from
the highest, at which it is infected.
"""

import numpy as np
from numpy import uint64 as u64

from abm.compiling import kernel
from abm.engines.contacts import Contacts, ends, propose_links, thin_links
from abm.engines.draws import BLOCK, HALF, draw_indices, draw_units, nth, poisson, reserve, unit
from abm.engines.ladder import Ladder, fill_levels


@kernel
def uniformise(
    contacts: Contacts,
    ladder: Ladder,
    mean_link_events: float,
    recovery_table: np.ndarray,
    mean_recovery_events: float,
    levels: np.ndarray,
    recoveries: np.ndarray,
    stream: np.ndarray,
) -> None:
    """Run an interval with these expected numbers of events. `recoveries` counts them by level."""
    events_left = poisson(stream, mean_link_events + mean_recovery_events)
    link_share = mean_link_events / (mean_link_events + mean_recovery_events)
    # Links fill the first half of these buffers, and recoveries, as links of reach 0, the second.
    links, reach, before = (
        np.empty(2 * BLOCK, u64),
        np.empty(2 * BLOCK, np.uint8),
        np.empty(2 * BLOCK, np.uint8),
    )
    is_link, values = np.empty(BLOCK, np.uint8), np.empty(BLOCK)
    for i in range(BLOCK):
        reach[i], reach[BLOCK + i] = 1, 0
    one_rate = len(ladder.cuts) == 2
    while events_left > 0:
        size = min(BLOCK, events_left)
        events_left -= size
        n_links = _draw_kinds(stream, link_share, is_link[:size])
        propose_links(contacts, stream, links[:n_links], links[BLOCK:])
        if contacts.thinning.m0:
            thin_links(contacts, stream, links[:n_links])
        if not one_rate:
            draw_units(stream, 1.0, values[:n_links])
            fill_levels(ladder, values[:n_links], reach)
        nodes = links[BLOCK : BLOCK + size - n_links]
        draw_indices(recovery_table, len(levels), stream, nodes)
        for i in range(len(nodes)):
            nodes[i] |= nodes[i] << HALF
        _apply(is_link[:size], links, reach, contacts.directed, levels, before)
        _count_levels(before[BLOCK : BLOCK + len(nodes)], recoveries)


@kernel
def _draw_kinds(stream: np.ndarray, link_share: float, is_link: np.ndarray) -> int:
    reserved, n_links = reserve(stream, len(is_link)), 0
    for i in range(len(is_link)):
        link = unit(nth(reserved, i)) < link_share
        is_link[i] = link
        n_links += link
    return n_links


@kernel
def _apply(
    is_link: np.ndarray,
    links: np.ndarray,
    reach: np.ndarray,
    directed: bool,
    levels: np.ndarray,
    before: np.ndarray,
) -> None:
    """In order, and without a branch: which event comes next is a coin toss that no predictor can learn."""
    next_link, next_recovery = u64(0), u64(BLOCK)
    backwards = u64(0 if directed else 255)
    for i in range(len(is_link)):
        kind = u64(is_link[i])
        keep = u64(0) - kind
        event = next_recovery ^ ((next_link ^ next_recovery) & keep)
        next_link += kind
        next_recovery += kind ^ u64(1)
        source, target = ends(links[event])
        at_source, at_target, limit = u64(levels[source]), u64(levels[target]), u64(reach[event])
        before[event] = at_source
        levels[source] = max(at_source & keep, min(at_target, limit & backwards))
        levels[target] = max(at_target & keep, min(at_source, limit))


@kernel
def _count_levels(levels: np.ndarray, counts: np.ndarray) -> None:
    if len(counts) == 2:
        total = 0
        for i in range(len(levels)):
            total += np.int64(levels[i])
        counts[1] += total
    else:
        for i in range(len(levels)):
            counts[levels[i]] += 1
