"""The low-rank triangular 𝒜 of a grown network, in the form in which solvers multiply by it many times."""

from typing import NamedTuple

import numpy as np

from abm import checks
from abm.compiling import kernel
from abm.networks.mixing import Attachment


class Triangular(NamedTuple):
    """For i < j the entry is older[i] · newer[j], plus 1 if both are in the clique of the first `m0`."""

    older: np.ndarray
    newer: np.ndarray
    m0: int

    def times(self, vector: np.ndarray) -> np.ndarray:
        product = _both_triangles(self.older, self.newer, vector)
        product[: self.m0] += vector[: self.m0].sum() - vector[: self.m0]
        return product


def among(mixing: Attachment, members: np.ndarray) -> Triangular:
    return Triangular(mixing.older[members], mixing.newer[members], int(np.sum(members < mixing.m0)))


def entrywise_powers(matrix: Triangular, envelope: np.ndarray, errors: np.ndarray) -> list[Triangular]:
    """𝒜², 𝒜³, ... entry by entry, with no more rank than it takes to meet each of the relative `errors`."""
    size, rank = matrix.older.shape
    checks.fits_in_memory("the powers of the annealed matrix", 30.0 * size * rank**2, "lower n")
    scale, powers = envelope[:, None], []
    base = factors = _truncated(matrix.older / scale, matrix.newer / scale, errors[0] / 10)
    for power, error in enumerate(errors, 2):
        older, newer = (
            (last[:, :, None] * first[:, None, :]).reshape(size, -1)
            for last, first in zip(factors, base, strict=True)
        )
        factors = _truncated(older, newer, error)
        powers.append(Triangular(factors[0] * scale**power, factors[1] * scale**power, matrix.m0))
    return powers


def _truncated(older: np.ndarray, newer: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Fewer columns with the same older·newerᵀ, whose entries are about 1."""
    (left, left_rest), (right, right_rest) = np.linalg.qr(older), np.linalg.qr(newer)
    turn_left, values, turn_right = np.linalg.svd(left_rest @ right_rest.T)
    rank = max(1, int(np.sum(values > max(error, 1e-15 * values[0]))))
    return left @ (turn_left[:, :rank] * values[:rank]), right @ turn_right[:rank].T


@kernel
def _both_triangles(older: np.ndarray, newer: np.ndarray, vector: np.ndarray) -> np.ndarray:
    size, rank = older.shape
    product, before, after = np.zeros(size), np.zeros(rank), np.zeros(rank)
    for node in range(size):
        mirror, from_older, from_newer = size - 1 - node, 0.0, 0.0
        value, mirrored = vector[node], vector[mirror]
        for r in range(rank):
            from_older += newer[node, r] * before[r]
            before[r] += older[node, r] * value
            from_newer += older[mirror, r] * after[r]
            after[r] += newer[mirror, r] * mirrored
        product[node] += from_older
        product[mirror] += from_newer
    return product
