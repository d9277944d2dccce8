"""The law of SIS given that it has survived for long, and the rate at which it then dies out."""

from typing import NamedTuple

import numpy as np

from abm.errors import NotConvergedError
from abm.models import Model
from abm.networks.eigensolvers import repeatable_eigs
from meanfield.exact.chain import Chain, States

_MOST_TICKS = 200_000
_TIE = 1e-8


class Survivors(NamedTuple):
    rho: np.ndarray  # By node.
    distribution: np.ndarray  # By the number infected.
    decay: float


def quasi_stationary(model: Model, hazards: np.ndarray, mu: np.ndarray, start: np.ndarray) -> Survivors:
    """In the long run only the longest-lived strong component that `start` reaches is still infected,
    along with what it feeds. Where several last equally long, each gets the same weight.

    Lifetimes can differ by less than an eigenvalue resolves, so components are solved one at a time.
    """
    from scipy.sparse.csgraph import shortest_path

    n_nodes = len(mu)
    seeded = States(2, n_nodes).marginals(start)[1] > 0
    if not seeded.any():
        return Survivors(np.zeros(n_nodes), 1.0 * (np.arange(n_nodes + 1) == 0), np.inf)
    feeds = np.isfinite(shortest_path(np.ascontiguousarray(1.0 * (hazards.T > 0))))
    components = np.unique((feeds & feeds.T)[feeds[seeded].any(axis=0)], axis=0)
    alone = [_on_nodes(model, hazards, mu, start, nodes) for nodes in components]
    decay = min(found.decay for found in alone)
    longest = [index for index, found in enumerate(alone) if found.decay <= decay * (1 + _TIE)]
    laws = []
    for index in longest:
        fed = feeds[components[index]].any(axis=0)
        if np.array_equal(fed, components[index]):
            laws.append(alone[index])
        elif not any(other != index and fed[components[other]].all() for other in longest):
            laws.append(_on_nodes(model, hazards, mu, start, fed))
            if abs(laws[-1].decay - decay) > 1e-6 * decay:
                raise NotConvergedError("two parts of the network last too long to tell which survives")
    rho, distribution, _ = (np.mean(values, axis=0) for values in zip(*laws, strict=True))
    return Survivors(rho, distribution, decay)


def _on_nodes(
    model: Model, hazards: np.ndarray, mu: np.ndarray, start: np.ndarray, kept: np.ndarray
) -> Survivors:
    n_nodes, states = len(mu), States(2, int(kept.sum()))
    chain = Chain(states, model, hazards[kept][:, kept], mu[kept])
    guess = start.reshape((2,) * n_nodes).sum(axis=tuple(n_nodes - 1 - np.flatnonzero(~kept))).ravel()
    if not chain.tick(guess)[1:].any():
        guess = np.ones(len(guess))
    # With β = μ = 1 the chain is deterministic, and only following it tells which cycles the start leads to.
    certain = model.discrete and mu[kept].min() == 1 and np.exp(-hazards[hazards > 0]).sum() == 0
    law, dying = _polished(chain, guess if certain or states.n_nodes == 1 else _eigenvector(chain, guess))
    rho = np.zeros(n_nodes)
    rho[kept] = states.marginals(law)[1]
    return Survivors(rho, np.bincount(states.count(1), law, n_nodes + 1), dying * chain.rate)


def _eigenvector(chain: Chain, guess: np.ndarray) -> np.ndarray:
    from scipy.sparse.linalg import ArpackError, LinearOperator

    size = len(guess) - 1
    operator = LinearOperator(
        (size, size), lambda law: chain.tick(np.append(0.0, law))[1:] + law, dtype=float
    )
    try:
        vector = repeatable_eigs(
            operator, which="LR", v0=guess[1:], ncv=min(size, 24), tol=1e-14, maxiter=2000
        )[1]
    except ArpackError:
        raise NotConvergedError("the quasi-stationary law did not converge") from None
    return np.append(0.0, np.abs(vector[:, 0]))


def _polished(chain: Chain, law: np.ndarray) -> tuple[np.ndarray, float]:
    """The law, and its chance of dying in one tick. That can be far below an eigensolver's rounding, but
    ticks add only positive terms, and so get it right."""
    law, previous = np.append(0.0, law[1:] / law[1:].sum()), np.nan
    for _ in range(_MOST_TICKS):
        after = chain.tick(law)
        dying, after[0] = after[0], 0.0
        # Standing still for some of the ticks damps the cycles of discrete time.
        after += law / 3
        after /= after.sum()
        if np.abs(after - law).sum() <= 1e-13 and (abs(dying - previous) <= 1e-11 * dying or dying < 1e-290):
            return after, float(dying) if dying >= 1e-290 else 0.0
        law, previous = after, dying
    raise NotConvergedError("the quasi-stationary law did not converge")
