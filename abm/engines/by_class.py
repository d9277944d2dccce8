"""One rate on an annealed network of whole degrees, in discrete time, where no link need be drawn.

Given who is infected, each other node escapes on its own, with a chance that depends on its degree alone.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiling import kernel
from abm.engines.draws import BLOCK, draw_coins

_NEVER = -800.0  # the logarithm of 0, but one that can be multiplied by 0


class Classes(NamedTuple):
    bounds: np.ndarray
    log_escape: np.ndarray
    """[c, d]: of a node in class d from one infected node in class c."""
    reachable: np.ndarray
    """0 for immune nodes, else 1."""


NO_CLASSES = Classes(np.zeros(1, np.int64), np.empty((0, 0)), np.empty(0, np.uint8))


def make_classes(bounds: np.ndarray, envelope: np.ndarray, beta: float) -> Classes:
    of_class = np.maximum.reduceat(envelope, bounds[:-1])
    with np.errstate(divide="ignore"):
        log_escape = np.log1p(-beta * np.minimum(1, np.outer(of_class, of_class)))
    return Classes(bounds, np.maximum(log_escape, _NEVER), (envelope > 0).view(np.uint8))


@kernel
def hit_by_class(classes: Classes, infected: np.ndarray, hit: np.ndarray, stream: np.ndarray) -> None:
    bounds, log_escape, reachable = classes
    totals, coins, scratch = (
        np.zeros(len(log_escape)),
        np.empty(BLOCK, np.uint8),
        np.empty(BLOCK // 8, np.uint64),
    )
    for source in range(len(log_escape)):
        members, n_infected = infected[bounds[source] : bounds[source + 1]], 0
        for i in range(len(members)):
            n_infected += np.int64(members[i])
        for target in range(len(log_escape)):
            totals[target] += n_infected * log_escape[source, target]
    for target in range(len(log_escape)):
        for start in range(bounds[target], bounds[target + 1], BLOCK):
            members, can_be_hit = hit[start : min(start + BLOCK, bounds[target + 1])], reachable[start:]
            draw_coins(stream, -math.expm1(totals[target]), coins[: len(members)], scratch)
            for i in range(len(members)):
                members[i] = can_be_hit[i] & coins[i]
