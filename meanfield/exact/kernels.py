"""Steps of the master equation. A state is a number whose digit i is node i's compartment, with 0 for S.

Each compartment leads to the next, and in SIS the last leads back to S. `leaving[c, i]` is the rate, or the
chance, of that for c > 0. The hazard of node i in the state h·len(low) + l is low[l, i] + high[h, i].
"""

import numpy as np

from abm.compiling import inlined, kernel


@kernel
def jump(law: np.ndarray, low: np.ndarray, high: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """One tick of the uniformised process, whose rates are given as chances per tick."""
    base, n_nodes = leaving.shape
    after, digits = np.zeros(len(law)), np.zeros(n_nodes, np.int64)
    for state in range(len(law)):
        if law[state] != 0:
            upper, lower = divmod(state, len(low))
            stays, stride = 1.0, 1
            for node in range(n_nodes):
                digit = digits[node]
                chance = leaving[digit, node] if digit else low[lower, node] + high[upper, node]
                after[state + stride * (_following(digit, base) - digit)] += chance * law[state]
                stays -= chance
                stride *= base
            after[state] += stays * law[state]
        for node in range(n_nodes):
            digits[node] = digits[node] + 1 if digits[node] + 1 < base else 0
            if digits[node]:
                break
    return after


@kernel
def synchronous_step(
    law: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    leaving: np.ndarray,
    sums: np.ndarray,
    filled: np.ndarray,
    digits: np.ndarray,
    n_states: int,
) -> None:
    """Go on for `n_states` more states from `digits`, the last node's changing fastest. The end is sums[0].

    Only the fate of the susceptible depends on the others. So sums[d] adds up the states that agree on the
    nodes before d, as a table of [the next state of the nodes from d on][which of the susceptible before d
    are infected], of which `filled[d]` entries are in use. That costs (base + 1)^N, not base^2N.
    """
    base, n_nodes = leaving.shape
    for _ in range(n_states):
        state = 0
        for node in range(n_nodes - 1, -1, -1):
            state = state * base + digits[node]
        if law[state] != 0:
            upper, lower = divmod(state, len(low))
            leaf, size = sums[n_nodes], 1
            leaf[0] = law[state]
            for node in range(n_nodes):
                if digits[node] == 0:
                    hazard = low[lower, node] + high[upper, node]
                    _split(leaf[:size], leaf[size : 2 * size], np.exp(-hazard), -np.expm1(-hazard))
                    size *= 2
            filled[n_nodes] = size
        for node in range(n_nodes - 1, -1, -1):
            if filled[node + 1]:
                _merge(sums, filled, node, digits[node], leaving)
            digits[node] = digits[node] + 1 if digits[node] + 1 < base else 0
            if digits[node]:
                break


@kernel
def _merge(sums: np.ndarray, filled: np.ndarray, node: int, digit: int, leaving: np.ndarray) -> None:
    """Empty sums[node + 1] into sums[node], giving the node its next state."""
    base, n_nodes = leaving.shape
    child, parent, n_later = sums[node + 1], sums[node], base ** (n_nodes - node - 1)
    run = filled[node + 1] // n_later // (1 if digit else 2)
    if not filled[node]:
        filled[node] = n_later * base * run
        parent[: filled[node]] = 0
    filled[node + 1] = 0
    chance, following = leaving[digit, node], _following(digit, base)
    for later in range(n_later):
        if digit:
            _add(parent[(later * base + digit) * run :], child[later * run :], run, 1 - chance)
            _add(parent[(later * base + following) * run :], child[later * run :], run, chance)
        else:
            _add(parent[later * base * run :], child[2 * later * run :], 2 * run, 1.0)


@kernel
def absorb(law: np.ndarray, hazards: np.ndarray, mu: np.ndarray, discrete: bool) -> None:
    """Move a law over (S, I, R) to where it ends, in place. `hazards[i, j]` is that of j on i.

    Whom a node would infect does not depend on when it is infectious, so the nodes take turns. Every move
    raises the state's number, and so one pass is enough.
    """
    n_nodes = len(mu)
    shares, shifts = np.zeros(2**n_nodes), np.zeros(2**n_nodes, np.int64)
    strides = 3 ** np.arange(n_nodes)
    for state in range(len(law)):
        active = 0
        while active < n_nodes and state // strides[active] % 3 != 1:
            active += 1
        if active == n_nodes or law[state] == 0:
            continue
        shares[0], size, total = 1.0, 1, 0.0
        for node in range(n_nodes):
            hazard = hazards[node, active]
            if hazard > 0 and state // strides[node] % 3 == 0:
                total += hazard
                grown = size if discrete else 1
                for outcome in range(grown):
                    shifts[size + outcome] = shifts[outcome] + strides[node]
                    shares[size + outcome] = shares[outcome] * -np.expm1(-hazard) if discrete else hazard
                    shares[outcome] *= np.exp(-hazard) if discrete else 1.0
                size += grown
        recovery = mu[active]
        flow = law[state] / (recovery + ((1 - recovery) * -np.expm1(-total) if discrete else total))
        law[state] = 0
        for outcome in range(size):
            target, share = state + shifts[outcome], flow * shares[outcome]
            if discrete or not outcome:
                law[target + strides[active]] += share * recovery
            if outcome:
                law[target] += share * (1 - recovery) if discrete else share


@inlined
def _following(digit: int, base: int) -> int:
    return digit + 1 if digit + 1 < base else 0 if base == 2 else digit


@kernel
def _split(spared: np.ndarray, caught: np.ndarray, escape: float, chance: float) -> None:
    for index in range(len(spared)):
        caught[index] = spared[index] * chance
    for index in range(len(spared)):
        spared[index] *= escape


@inlined
def _add(total: np.ndarray, part: np.ndarray, count: int, factor: float) -> None:
    for index in range(count):
        total[index] += factor * part[index]
