"""Discrete time on an annealed matrix that is never built: q_i = Π_j (1 − β·min(1, 𝒜_ij)·y_j).

Most 𝒜_ij are small. For those, −log(1 − x) = Σ x^p/p turns the product into a few sums that have the
matrix's own low rank. The pairs of hubs, whose number grows no faster than the links', are listed apart.
"""

from typing import Any

import numpy as np

from abm import checks
from abm.compiling import kernel
from abm.networks.mixing import Attachment
from meanfield.first_order.contacts import Contacts, RandomLinks, Slope, link_hazard, link_slope
from meanfield.solvers.linear import Operator

_SERIES_ERROR = 1e-15
_FEW_UNITS = 300


class RankOneProduct(Contacts):
    """𝒜_uv = a_u·a_v, between units of `sizes` nodes that come in the order of rising a."""

    _HUB_PAIR = 1 / 16

    def __init__(self, roots: np.ndarray, sizes: np.ndarray) -> None:
        self.roots, self.sizes = roots, sizes
        # With few units, listing every pair is quicker than compiling the series.
        self.limit = self._HUB_PAIR if len(roots) > _FEW_UNITS else 0.0
        rows, columns, self.n_small = _hub_pairs(roots, self.limit)
        self.hubs = RandomLinks(_csr(roots[rows] * roots[columns], rows, columns, len(roots)), sizes)

    def hazard(self, beta: float, y: np.ndarray) -> np.ndarray:
        ratios = beta * self.roots * y
        return self.hubs.hazard(beta, y) + self._series(ratios, ratios, integrated=True)

    def slope(self, beta: float, y: np.ndarray) -> Slope:
        hubs, ratios = self.hubs.slope(beta, y), beta * self.roots * y

        def times(x: np.ndarray) -> np.ndarray:
            return hubs.times(x) + self._series(beta * self.roots * x, ratios, integrated=False)

        return Slope(Operator(times), 1.0) if self.limit else hubs

    def _series(self, first: np.ndarray, ratios: np.ndarray, integrated: bool) -> Any:
        if not self.limit:
            return 0.0
        powers = np.arange(1.0, _n_terms(self.limit, _SERIES_ERROR if integrated else 1e-4) + 1)
        coefficients = 1 / powers if integrated else np.ones(len(powers))
        return _prefix_series(self.roots, self.n_small, self.sizes * first, ratios, coefficients)


class GrownProduct(Contacts):
    """The 𝒜 of growth, among its `members`. The series covers all pairs, and the hubs add its remainder."""

    _HUB_PAIR = 1 / 50

    def __init__(self, mixing: Attachment, members: np.ndarray) -> None:
        self.n_nodes, self.members = mixing.n_nodes, members
        self.powers = _entrywise_powers(mixing, self._HUB_PAIR)
        order = np.argsort(mixing.envelope[members])
        rows, columns = (
            order[ends] for ends in _hub_pairs(mixing.envelope[members][order], self._HUB_PAIR)[:2]
        )
        entries = mixing.entries(members[rows], members[columns])
        large = entries > self._HUB_PAIR
        hubs = _csr(entries[large], rows[large], columns[large], len(members))
        self.hubs = RandomLinks(hubs, np.ones(len(members)))

    def hazard(self, beta: float, y: np.ndarray) -> np.ndarray:
        chances = self.hubs.transmission(beta) * y[self.hubs.sources]
        series = np.polynomial.polynomial.polyval(chances, [0, *(1 / np.arange(1, len(self.powers) + 1))])
        total = self.hubs.with_entries(link_hazard(chances) - series) @ self.hubs.ones
        for power, matrix in enumerate(self.powers, 1):
            total += self._times(matrix, (beta * y) ** power / power)
        return total

    def slope(self, beta: float, y: np.ndarray) -> Slope:
        transmission = self.hubs.transmission(beta)
        chances = transmission * y[self.hubs.sources]
        remainder = self.hubs.with_entries(transmission * (link_slope(chances) - 1 - chances))

        def times(x: np.ndarray) -> np.ndarray:
            first_two = self._times(self.powers[0], beta * x) + self._times(self.powers[1], beta**2 * y * x)
            return first_two + remainder @ x

        return Slope(Operator(times), 1.0)

    def _times(self, matrix: Attachment, vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(self.n_nodes)
        whole[self.members] = vector
        return matrix.times(whole)[self.members]


def _n_terms(largest: float, error: float) -> int:
    return int(np.ceil(np.log(error) / np.log(largest)))


def _hub_pairs(roots: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of rising `roots`, the pairs whose product exceeds `limit`, and each row's number of other columns."""
    bounds = np.divide(limit, roots, out=np.full(len(roots), np.inf), where=roots > 0)
    n_small = np.searchsorted(roots, bounds, side="right")
    n_large = len(roots) - n_small
    checks.fits_in_memory("the pairs of hubs", 100.0 * n_large.sum(), "use continuous time or fewer nodes")
    rows = np.repeat(np.arange(len(roots)), n_large)
    return rows, np.arange(len(rows)) - np.cumsum(n_large)[rows] + len(roots), n_small


def _csr(entries: np.ndarray, rows: np.ndarray, columns: np.ndarray, size: int) -> Any:
    from scipy import sparse

    return sparse.csr_array((entries, (rows, columns)), shape=(size, size))


def _entrywise_powers(mixing: Attachment, largest: float) -> list[Attachment]:
    """𝒜, 𝒜², ... entry by entry, each with no more rank than its term of the series needs."""
    envelope = mixing.envelope[:, None]
    checks.fits_in_memory(
        "the powers of the annealed matrix", 60.0 * mixing.older.size * mixing.older.shape[1]
    )
    base = factors = _truncated(mixing.older / envelope, mixing.newer / envelope, 1e-12)
    powers = [mixing]
    for power in range(2, _n_terms(largest, 1e-13) + 1):
        older, newer = (
            (last[:, :, None] * first[:, None, :]).reshape(mixing.n_nodes, -1)
            for last, first in zip(factors, base, strict=True)
        )
        factors = _truncated(older, newer, 1e-13 / largest ** (power - 1))
        scale = envelope**power
        powers.append(Attachment(factors[0] * scale, factors[1] * scale, mixing.m0, scale[:, 0]))
    return powers


def _truncated(older: np.ndarray, newer: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Fewer columns with the same older·newerᵀ, whose entries are about 1."""
    (left, left_rest), (right, right_rest) = np.linalg.qr(older), np.linalg.qr(newer)
    turn_left, values, turn_right = np.linalg.svd(left_rest @ right_rest.T)
    rank = max(1, int(np.sum(values > max(error, 1e-15 * values[0]))))
    return left @ (turn_left[:, :rank] * values[:rank]), right @ turn_right[:rank].T


@kernel
def _prefix_series(
    roots: np.ndarray, n_small: np.ndarray, first: np.ndarray, ratios: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """Σ_p coefficients[p] · roots[u]^(p+1) · Σ_v first[v] · ratios[v]^p, over v < n_small[u]."""
    n_terms = len(coefficients)
    moments, sums = np.zeros(n_terms), np.zeros(len(roots))
    taken = 0
    for row in range(len(roots) - 1, -1, -1):
        while roots[row] > 0 and taken < n_small[row]:
            term = first[taken]
            for power in range(n_terms):
                moments[power] += coefficients[power] * term
                term *= ratios[taken]
                if abs(term) < 1e-200:
                    break
            taken += 1
        total = 0.0
        for power in range(n_terms - 1, -1, -1):
            total = (total + moments[power]) * roots[row]
        sums[row] = total
    return sums
