"""What the compiled graph generators share."""

from collections.abc import Iterator

import numpy as np

from abm.compiling import inlined

STEPS_PER_CALL = 1 << 19


def batches(start: int, stop: int, cost: float = 1) -> Iterator[tuple[int, int]]:
    """Split a range of items, of `cost` steps each, into compiled calls that are short enough for Ctrl-C."""
    size = max(1, int(STEPS_PER_CALL / max(cost, 1)))
    for first in range(start, stop, size):
        yield first, min(first + size, stop)


@inlined
def below(rng: np.random.Generator, bound: int) -> int:
    """An exactly uniform integer in [0, bound). Numba's `integers` allocates an array for every draw."""
    while True:
        bits = int(rng.random() * 2.0**53)
        value = bits % bound
        if bits - value + bound <= 1 << 53:
            return value
