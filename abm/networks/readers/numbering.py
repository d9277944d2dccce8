"""Numbering millions of keys without a sort, in calls that are short enough for Ctrl-C."""

import numpy as np

from abm.compiling import kernel
from abm.networks.drawing import batches

_COST = 4  # of a key, which misses the cache
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def number_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct 64-bit key first appears, in that order, and each key's index among those."""
    keys = np.ascontiguousarray(keys).view(np.uint64)
    codes, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int64)
    table, count = np.zeros((0, 2), np.uint64), 0
    for start, stop in batches(0, len(keys), _COST):
        if len(table) < (room := 2 * (count + stop - start)):
            table = _table_of(keys[firsts[:count]], room)
        count = _enter(keys, start, stop, table, count, codes, firsts)
    return firsts[:count], codes


def _table_of(distinct: np.ndarray, room: int) -> np.ndarray:
    table = np.zeros((1 << room.bit_length(), 2), np.uint64)
    codes, firsts = np.empty(len(distinct), np.int32), np.empty(len(distinct), np.int64)
    for start, stop in batches(0, len(distinct), _COST):
        _enter(distinct, start, stop, table, start, codes, firsts)
    return table


@kernel
def _enter(
    keys: np.ndarray,
    start: int,
    stop: int,
    table: np.ndarray,
    count: int,
    codes: np.ndarray,
    firsts: np.ndarray,
) -> int:
    """Open addressing: a slot holds a key and its number from 1, or 0 if it is empty. Gives the count."""
    mask, half = np.uint64(len(table) - 1), np.uint64(32)
    for at in range(start, stop):
        key = keys[at]
        mixed = key * _MULTIPLIER
        slot = ((mixed ^ (mixed >> half)) * _MULTIPLIER >> half) & mask
        while table[slot, 1] and table[slot, 0] != key:
            slot = (slot + np.uint64(1)) & mask
        if not table[slot, 1]:
            firsts[count] = at
            count += 1
            table[slot, 0], table[slot, 1] = key, count
        codes[at] = np.int64(table[slot, 1]) - 1
    return count
