"""Annealed adjacency matrices 𝒜, each in a form that takes O(N + links) memory. All are symmetric."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from abm.compiling import kernel
from abm.errors import InputError


class Mixing(ABC):
    """The expected number of links between each two nodes."""

    n_nodes: int

    @abstractmethod
    def times(self, vector: np.ndarray) -> np.ndarray:
        """𝒜 · vector."""

    @abstractmethod
    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """𝒜[rows, columns], for index arrays that broadcast."""

    @cached_property
    def degrees(self) -> np.ndarray:
        """Expected degrees: the row sums."""
        return self.times(np.ones(self.n_nodes))


class RankOne(Mixing):
    """𝒜_ij = k_i k_j / Σk, diagonal included."""

    def __init__(self, degrees: np.ndarray) -> None:
        self.n_nodes = len(degrees)
        self.degrees = np.asarray(degrees, dtype=float)
        self.total = float(self.degrees.sum()) or 1.0

    def times(self, vector: np.ndarray) -> np.ndarray:
        return self.degrees * (self.degrees @ vector / self.total)

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.degrees[rows] * self.degrees[columns] / self.total


class Explicit(Mixing):
    """A matrix that the user gives, held as a `csr_array`."""

    def __init__(self, matrix: Any) -> None:
        from scipy import sparse

        try:
            matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float)
        except (TypeError, ValueError):
            raise InputError("an annealed matrix must be a square table of numbers") from None
        shape = matrix.shape
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
            raise InputError(f"an annealed matrix must be square and not empty, but its shape is {shape}")
        given = sparse.csr_array(matrix, dtype=float)
        if not np.all(np.isfinite(given.data) & (given.data >= 0)):
            raise InputError("the annealed matrix has a negative, infinite or NaN entry")
        if abs(given - given.T).max() > 1e-12 * given.max():
            raise InputError(
                "an annealed matrix must be symmetric; for one-way rates use "
                "Network.from_scipy(matrix, weighted=True, directed=True)"
            )
        self.n_nodes = shape[0]
        self.matrix = sparse.csr_array((given + given.T) / 2)
        self.matrix.sort_indices()

    def times(self, vector: np.ndarray) -> np.ndarray:
        return self.matrix @ vector

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        rows, columns = np.broadcast_arrays(rows, columns)
        if rows.size == 0:
            return np.zeros(rows.shape)
        return np.asarray(self.matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape)


class Attachment(Mixing):
    """The 𝒜 of a grown network, whose nodes are numbered by birth, in low-rank triangular form.

    For i < n, 𝒜_in = 𝒜_ni = older[i] · newer[n], except that it is 1 where n < m0 (the seed clique, whose
    rows of `newer` are 0). The diagonal is 0. `envelope` is a vector e with 𝒜_ij ≤ e_i e_j for all pairs,
    and close to it for most, which lets a simulation draw pairs by rejection.
    """

    def __init__(self, older: np.ndarray, newer: np.ndarray, m0: int, envelope: np.ndarray) -> None:
        self.n_nodes = len(older)
        self.older, self.newer, self.m0, self.envelope = older, newer, m0, envelope

    def times(self, vector: np.ndarray) -> np.ndarray:
        vector = np.array(vector, dtype=float).reshape(self.n_nodes)
        product = _triangular_product(self.older, self.newer, vector)
        product[: self.m0] += vector[: self.m0].sum() - vector[: self.m0]
        return product

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        first, last = np.minimum(rows, columns), np.maximum(rows, columns)
        grown = np.einsum("...r,...r->...", self.older[first], self.newer[last])
        return np.where(first == last, 0.0, np.where(last < self.m0, 1.0, grown))


@kernel
def _triangular_product(older: np.ndarray, newer: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """One pass up the birth order and one down it, each with running sums over the nodes passed."""
    n_nodes, rank = older.shape
    product, born_before, born_after = np.zeros(n_nodes), np.zeros(rank), np.zeros(rank)
    for early in range(n_nodes):
        late, from_older, from_newer = n_nodes - 1 - early, 0.0, 0.0
        for r in range(rank):
            from_older += newer[early, r] * born_before[r]
            from_newer += older[late, r] * born_after[r]
            born_before[r] += older[early, r] * vector[early]
            born_after[r] += newer[late, r] * vector[late]
        product[early] += from_older
        product[late] += from_newer
    return product
