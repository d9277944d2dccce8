"""From time-stamped records to spells of contact, and from spells to snapshots."""

import heapq
from typing import NamedTuple

import numpy as np

from abm import checks
from abm.errors import InputError

_ROUNDING = 8 * np.finfo(float).eps
_MOST_DECIMALS = 9


class Spells(NamedTuple):
    """Link `link[s]` is on, without a break, during [begin[s], end[s]). The times are whole numbers."""

    link: np.ndarray
    begin: np.ndarray
    end: np.ndarray


def find_resolution(times: np.ndarray) -> float:
    """The longest step of which all gaps between the times are whole multiples."""
    distinct = np.unique(times)
    gaps = np.diff(distinct)
    noise = _noise(distinct)
    gaps = gaps[gaps > noise]
    if not len(gaps):
        raise InputError("all contacts have one time, so their length is unknown: give it as resolution=")
    if times.dtype.kind == "i":
        return float(np.gcd.reduce(gaps))
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10**decimals
        ticks = np.rint(gaps * scale)
        if 0 < ticks.min() <= ticks.max() < 2**53 and np.abs(gaps - ticks / scale).max() <= noise:
            step = int(np.gcd.reduce(ticks.astype(np.int64)))
            # Measured times have a common step too, their last digit, but it is not the length of a contact.
            if decimals == 0 or ticks.min() <= 10 * step:
                return step / scale
            break
    counts = np.rint(gaps / gaps.min())
    length = float(gaps.sum() / counts.sum())
    if counts.max() < 1e6 and np.abs(gaps - counts * length).max() <= noise:
        return length
    raise InputError("the contacts' times have no common step: say how long one lasts with resolution=")


def find_spells(times: np.ndarray, links: np.ndarray, resolution: float) -> tuple[np.ndarray, Spells]:
    """The moments at which a link goes on or off, in resolutions from the first; and the spells, as
    indices into them. Records of one link that overlap or touch make one spell."""
    steps = (times - times.min()) / resolution
    noise = _noise(times) / resolution + _ROUNDING * steps.max()
    if noise > 0.01:
        raise InputError(f"resolution={resolution:g} is too short for times as large as {times.max():g}")
    # Without these allowances for rounding, a contact that ends at 0.1 + 0.2 would meet one at 0.3.
    steps = np.where(np.abs(steps - np.rint(steps)) <= noise, np.rint(steps), steps)
    order = np.lexsort((steps, links))
    steps, links = steps[order], links[order]
    opens = np.r_[True, (np.diff(links) != 0) | (np.diff(steps) > 1 + noise)]
    closes = np.r_[opens[1:], True]
    moments, position = np.unique(np.r_[steps[opens], steps[closes] + 1], return_inverse=True)
    distinct = np.r_[True, np.diff(moments) > noise]
    begin, end = (np.cumsum(distinct) - 1)[position].reshape(2, -1)
    return moments[distinct], Spells(links[opens], begin, end)


def links_by_snapshot(spells: Spells) -> tuple[np.ndarray, np.ndarray]:
    """`offsets` and `links`: those of snapshot s are links[offsets[s]:offsets[s + 1]], ascending."""
    lengths = spells.end - spells.begin
    total = int(lengths.sum())
    checks.fits_in_memory(
        f"a record with {total:,} links in its snapshots",
        40 * total,
        "round the times to whole multiples of the resolution",
    )
    snapshot = np.arange(total) + np.repeat(spells.end - np.cumsum(lengths), lengths)
    offsets = np.r_[0, np.cumsum(np.bincount(snapshot))]
    return offsets, np.repeat(spells.link, lengths)[np.argsort(snapshot, kind="stable")]


def reached_nodes(
    n_nodes: int, edges: np.ndarray, spells: Spells, sources: np.ndarray, *, hop: int, loop: bool, limit: int
) -> np.ndarray:
    """A mask of the nodes that paths reach which leave at time 0, take `hop` to cross a link, and enter
    none from time `limit` on. It is Dijkstra's method, over the earliest arrivals."""
    ends = edges[spells.link]
    order = np.argsort(ends.reshape(-1), kind="stable")
    offsets = np.searchsorted(ends.reshape(-1)[order], np.arange(n_nodes + 1))
    others, begins, stops = ends[:, ::-1].reshape(-1)[order], spells.begin[order // 2], spells.end[order // 2]
    period = spells.end.max()
    reached = np.zeros(n_nodes, bool)
    waiting = [(0, source) for source in sorted(sources.tolist())]
    while waiting:
        now, node = heapq.heappop(waiting)
        if reached[node]:
            continue
        reached[node] = True
        own = slice(offsets[node], offsets[node + 1])
        shift = ((now - stops[own]) // period + 1) * period if loop else 0
        leaves = np.maximum(now, begins[own] + shift)
        usable = (leaves < np.minimum(stops[own] + shift, limit)) & ~reached[others[own]]
        for arrival in zip((leaves[usable] + hop).tolist(), others[own][usable].tolist(), strict=True):
            heapq.heappush(waiting, arrival)
    return reached


def _noise(times: np.ndarray) -> float:
    return 0.0 if times.dtype.kind == "i" else float(_ROUNDING * np.abs(times).max())
