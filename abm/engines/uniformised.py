"""Exact continuous-time SIS by uniformisation, for when many are infected.

Every link has a clock of rate β and every node one of rate μ, whatever their states, so the total rate is
constant and events can be drawn in blocks. A node's state is its *level*: the number of rates, counted from
the highest, at which it is infected.
"""

import numpy as np
from numpy import uint64 as u64

from abm.compiling import kernel, lean
from abm.engines.census import drain, new_histogram, tally_levels
from abm.engines.contacts import Contacts, ends, propose_links, thin_links
from abm.engines.draws import (
    BLOCK,
    HALF,
    draw_indices,
    draw_units,
    make_exponential,
    nth,
    poisson,
    reserve,
    unit,
)
from abm.engines.ladder import Ladder, fill_levels
from abm.engines.mitigation import gets_through, note_recovery

_AHEAD = 2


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
    """Run an interval with these expected numbers of events. `recoveries` counts them at each rate."""
    events_left = poisson(stream, mean_link_events + mean_recovery_events)
    link_share = mean_link_events / (mean_link_events + mean_recovery_events)
    drawn, events = np.empty(2 * BLOCK, u64), np.empty(BLOCK + _AHEAD, u64)
    reach, before = np.empty(BLOCK, np.uint8), np.empty(BLOCK + 1, np.uint8)
    values, link_reach = np.empty(BLOCK), np.empty(BLOCK + 1, np.uint8)
    histogram = new_histogram(len(recoveries))
    while events_left > 0:
        size = min(BLOCK, events_left)
        events_left -= size
        n_links = _draw_events(
            contacts, link_share, recovery_table, len(levels), stream, drawn, events, reach[:size]
        )
        if len(ladder.cuts) > 2:
            draw_units(stream, 1.0, values[:n_links])
            fill_levels(ladder, values[:n_links], link_reach)
            _spread_out(link_reach, reach[:size])
        _apply(events, reach[:size], contacts.directed, levels, before)
        tally_levels(before[: size - n_links], len(recoveries), histogram)
    drain(histogram, recoveries)


@kernel
def uniformise_mitigated(
    contacts: Contacts,
    link_rate: float,
    recovery_table: np.ndarray,
    recovery_rate: float,
    levels: np.ndarray,
    recoveries: np.ndarray,
    stream: np.ndarray,
    caution: np.ndarray,
    memory: float,
    now: float,
    until: float,
) -> None:
    """One rate under the memory rule, which needs each event's time."""
    drawn, events, waits = np.empty(2 * BLOCK, u64), np.empty(BLOCK, u64), np.empty(BLOCK)
    is_link, total = np.empty(BLOCK, np.uint8), link_rate + recovery_rate
    while total > 0:
        size = int(min(BLOCK, 8 + (until - now) * total))
        _draw_events(
            contacts, link_rate / total, recovery_table, len(levels), stream, drawn, events, is_link[:size]
        )
        draw_units(stream, 1.0, waits[:size])
        make_exponential(waits[:size])
        for i in range(size):
            now += waits[i] / total
            if now >= until:
                return
            source, target = ends(events[i])
            # One test sorts out the many events that change nothing.
            if levels[source] == levels[target] * is_link[i]:
                continue
            if not is_link[i]:
                levels[source] = 0
                recoveries[0] += 1
                note_recovery(caution, source, now, memory)
            elif levels[source] or not contacts.directed:
                swap = (source ^ target) * u64(levels[target])
                levels[target ^ swap] = gets_through(
                    caution, source ^ swap, target ^ swap, now, memory, stream
                )


@lean
def _draw_events(
    contacts: Contacts,
    link_share: float,
    recovery_table: np.ndarray,
    n_nodes: int,
    stream: np.ndarray,
    scratch: np.ndarray,
    events: np.ndarray,
    is_link: np.ndarray,
) -> int:
    """Fill `is_link` and `events`, where a recovery is a link from a node to itself. Returns the links."""
    n_links = _draw_kinds(stream, link_share, is_link)
    propose_links(contacts, stream, scratch[:n_links], scratch[BLOCK:])
    if contacts.thinning.m0:
        thin_links(contacts, stream, scratch[:n_links])
    nodes = scratch[BLOCK : BLOCK + len(is_link) - n_links]
    draw_indices(recovery_table, n_nodes, stream, nodes)
    for i in range(len(nodes)):
        nodes[i] |= nodes[i] << HALF
    _interleave(is_link, scratch, events)
    return n_links


@lean
def _draw_kinds(stream: np.ndarray, link_share: float, is_link: np.ndarray) -> int:
    reserved, n_links = reserve(stream, len(is_link)), 0
    for i in range(len(is_link)):
        link = unit(nth(reserved, i)) < link_share
        is_link[i] = link
        n_links += link
    return n_links


@lean
def _interleave(is_link: np.ndarray, drawn: np.ndarray, events: np.ndarray) -> None:
    next_link = u64(0)
    for i in range(len(is_link)):
        kind, next_recovery = u64(is_link[i]), u64(BLOCK + i) - next_link
        events[i] = drawn[next_recovery ^ ((next_link ^ next_recovery) & (u64(0) - kind))]
        next_link += kind


@lean
def _spread_out(link_reach: np.ndarray, reach: np.ndarray) -> None:
    """Put the links' reaches in the places of the 1s."""
    next_link = u64(0)
    for i in range(len(reach)):
        kind = u64(reach[i])
        reach[i] = link_reach[next_link] * kind
        next_link += kind


@lean
def _apply(
    events: np.ndarray, reach: np.ndarray, directed: bool, levels: np.ndarray, before: np.ndarray
) -> None:
    """An event reaches so many rates; a recovery reaches none, and leaves the level it ends in `before`.

    There is no branch, since which kind comes next is a coin toss that no predictor can learn. Events are
    fetched ahead, as some processors let no load pass a store whose address is still unknown.
    """
    backwards, n_recoveries = u64(0 if directed else 255), u64(0)
    next_event, event_after = events[0], events[1]
    for i in range(len(reach)):
        event, next_event, event_after = next_event, event_after, events[i + _AHEAD]
        limit = u64(reach[i])
        source, target = ends(event)
        at_source, at_target = u64(levels[source]), u64(levels[target])
        keep = u64(-np.int64(limit) >> 63)
        before[n_recoveries] = at_source
        n_recoveries += keep + u64(1)
        levels[source] = max(at_source & keep, min(at_target, limit & backwards))
        levels[target] = max(at_target & keep, min(at_source, limit))
