"""Many rates in one run: one draw says for how many of them, counted from the highest, an event counts."""

from typing import NamedTuple

import numpy as np

from abm.compiling import inlined, lean

_CELLS = 4096


class Ladder(NamedTuple):
    cuts: np.ndarray
    """Each rate over the highest, falling, and then a sentinel."""
    guide: np.ndarray
    """For each cell of [0, 1], the number of cuts that lie wholly above it."""


def make_ladder(falling_rates: np.ndarray) -> Ladder:
    cuts = falling_rates / (falling_rates[0] or 1.0)
    upper_edges = np.arange(1, _CELLS + 2) / _CELLS
    guide = np.searchsorted(-cuts, -upper_edges, side="right").astype(np.uint8)
    return Ladder(np.append(cuts, -1.0), guide)


@inlined
def level_of(cuts: np.ndarray, guide: np.ndarray, value: float) -> np.uint64:
    """The number of cuts above `value`."""
    level = np.uint64(guide[np.uint64(np.int64(min(value, 1.0) * _CELLS))])
    while cuts[level] > value:
        level += np.uint64(1)
    return level


@lean
def fill_levels(ladder: Ladder, values: np.ndarray, out: np.ndarray) -> None:
    cuts, guide = ladder
    if len(cuts) == 2:
        top = cuts[0]
        for i in range(len(values)):
            out[i] = values[i] < top
    else:
        for i in range(len(values)):
            out[i] = level_of(cuts, guide, values[i])
