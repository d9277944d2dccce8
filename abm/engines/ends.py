"""Drawing nodes by weight, without a cache miss for each.

Nodes are numbered by degree, so long runs of them weigh about the same. Most of the weight is cut into equal
cells that each stand for one such run, and fit in the fastest cache. Only what is left over needs the alias
table of all nodes.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as u64

from abm.compiling import inlined, lean
from abm.engines.draws import (
    HALF,
    LOW_HALF,
    UNIFORM,
    alias_table,
    below,
    draw_indices,
    index_mask,
    next_bits,
    nth,
    reserve,
    weighted_index,
)

_N_CELLS = 4096
FEW_NODES = 2**18
"""An alias table of up to this many stays in the cache, and is then quicker on its own."""
_SPREAD = 1.03  # between the weights in one run


class Ends(NamedTuple):
    cells: np.ndarray
    """Each a run's first node, with its length in the high half; 0 stands for what is left over."""
    leftover: np.ndarray


NO_ENDS = Ends(UNIFORM, UNIFORM)


def tabulate_ends(weights: np.ndarray) -> Ends:
    if len(weights) <= FEW_NODES:
        return Ends(UNIFORM, alias_table(weights))
    cells, leftover = np.zeros(_N_CELLS, u64), weights * (_N_CELLS / weights.sum())
    _fill_cells(leftover, cells)
    return Ends(cells, alias_table(leftover))


@lean
def _fill_cells(weights: np.ndarray, cells: np.ndarray) -> None:
    """Takes whole cells out of `weights`, which sum to the number of cells."""
    first, n_filled = 0, 0
    while first < len(weights):
        end, low, high = first, weights[first], weights[first]
        while end < len(weights) and max(high, weights[end]) <= _SPREAD * min(low, weights[end]):
            end, low, high = end + 1, min(low, weights[end]), max(high, weights[end])
        count = int(low * (end - first) * (1 - 1e-9))  # never all, so that something is left over
        for node in range(first, end):
            weights[node] -= count / (end - first)
        for cell in range(n_filled, n_filled + count):
            cells[cell] = u64(first) | u64(end - first) << HALF
        first, n_filled = end, n_filled + count


@inlined
def _in_run(cell: u64, bits: u64) -> u64:
    return (cell & LOW_HALF) + below(bits, cell >> HALF)  # type: ignore[arg-type]


@inlined
def draw_end(ends: Ends, mask: u64, stream: np.ndarray) -> u64:
    bits = next_bits(stream)
    if len(ends.cells) == 0:
        return weighted_index(ends.leftover, mask, bits)
    cell = ends.cells[bits & u64(_N_CELLS - 1)]
    return _in_run(cell, bits) if cell else weighted_index(ends.leftover, mask, next_bits(stream))


@lean
def draw_ends(ends: Ends, stream: np.ndarray, out: np.ndarray) -> None:
    """A number's lowest bits pick the cell, and its highest the node."""
    cells, leftover = ends
    if len(cells) == 0:
        draw_indices(leftover, len(leftover), stream, out)
        return
    reserved, spare, mask = reserve(stream, len(out)), reserve(stream, len(out)), index_mask(len(leftover))
    for i in range(len(out)):
        out[i] = nth(reserved, i)
    for i in range(len(out)):
        cell = cells[out[i] & u64(_N_CELLS - 1)]
        out[i] = _in_run(cell, out[i]) if cell else weighted_index(leftover, mask, nth(spare, i))
