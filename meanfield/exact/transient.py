"""The master equation over time. All its terms are positive, so even tiny chances are accurate."""

import math
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from meanfield.exact.chain import Chain

_TICKS_PER_BATCH = 1024
_MOST_TICKS = 10**8


class Transient(NamedTuple):
    marginals: np.ndarray  # [time, compartment, node]
    survival: np.ndarray
    infections: np.ndarray  # The expected number since time 0.


def follow(chain: Chain, law: np.ndarray, times: np.ndarray) -> Transient:
    """Measure after each tick, and weigh that by the chance of so many ticks by each time."""
    states, means = chain.states, chain.rate * times
    last = round(means[-1]) if chain.discrete else math.ceil(means[-1] + 9 * math.sqrt(means[-1]) + 25)
    if last > _MOST_TICKS:
        raise InputError(f"exact would need {last:.1e} steps to reach t = {times[-1]:g}: stop earlier")
    alive = 1.0 * (states.count(1) + states.count(states.infectious) > 0)
    # Infections are what the susceptible have lost, plus in SIS what came back to them.
    returning = chain.leaving[1] * (states.base == 2)
    susceptible = states.marginals(law)[0].sum()
    totals, weights = np.zeros((len(times), states.base * states.n_nodes + 2)), np.zeros(len(times))
    for first in range(0, last + 1, _TICKS_PER_BATCH):
        ticks, rows = np.arange(first, min(first + _TICKS_PER_BATCH, last + 1)), []
        for tick in ticks:
            law = chain.tick(law) if tick else law
            marginals = states.marginals(law)
            rows.append(np.append(marginals, (alive @ law, susceptible - marginals[0].sum())))
            susceptible += returning @ marginals[1]
        chances = (
            1.0 * (np.rint(means)[:, None] == ticks) if chain.discrete else _poisson(ticks, means[:, None])
        )
        totals += chances @ np.array(rows)
        weights += chances.sum(axis=1)
    totals /= weights[:, None]
    return Transient(totals[:, :-2].reshape(len(times), states.base, -1), totals[:, -2], totals[:, -1])


def _poisson(count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    from scipy.special import gammaln, xlogy

    return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
