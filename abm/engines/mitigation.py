"""The memory rule in continuous time: a node's attempts succeed with probability 1 − h.

h is the moving average of the node's own state. Between its changes of state h relaxes exponentially, so
`caution[node]` need only hold h at the last change, and the time of that change.
"""

import math

import numpy as np
from numpy import uint64 as u64

from abm.compiling import inlined
from abm.engines.draws import next_bits, unit


@inlined
def _caution_now(caution: np.ndarray, node: u64, state: float, now: float, memory: float) -> float:
    return state + (caution[node, 0] - state) * math.exp((caution[node, 1] - now) / memory)


@inlined
def note_recovery(caution: np.ndarray, node: u64, now: float, memory: float) -> None:
    caution[node, 0], caution[node, 1] = _caution_now(caution, node, 1.0, now, memory), now


@inlined
def gets_through(
    caution: np.ndarray, source: u64, target: u64, now: float, memory: float, stream: np.ndarray
) -> bool:
    """Decides an attempt on a healthy target, and notes the infection if it succeeds."""
    if unit(next_bits(stream)) < _caution_now(caution, source, 1.0, now, memory):
        return False
    caution[target, 0], caution[target, 1] = _caution_now(caution, target, 0.0, now, memory), now
    return True


def caution_of_infected(caution: np.ndarray, now: float, memory: float) -> np.ndarray:
    return 1 + (caution[:, 0] - 1) * np.exp((caution[:, 1] - now) / memory)
