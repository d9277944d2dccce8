"""Parts and powers of a grown network's 𝒜, which keep its low-rank triangular form."""

import numpy as np

from abm import checks
from abm.networks.mixing import Attachment


def among(mixing: Attachment, members: np.ndarray) -> Attachment:
    clique = int(np.sum(members < mixing.m0))
    return Attachment(mixing.older[members], mixing.newer[members], clique, mixing.envelope[members])


def entrywise_powers(mixing: Attachment, errors: np.ndarray) -> list[Attachment]:
    """𝒜², 𝒜³, ... entry by entry, with no more rank than it takes to meet each of the relative `errors`."""
    size, rank = mixing.older.shape
    checks.fits_in_memory("the powers of the annealed matrix", 30.0 * size * rank**2, "lower n")
    envelope, powers = mixing.envelope[:, None], []
    base = factors = _truncated(mixing.older / envelope, mixing.newer / envelope, errors[0] / 10)
    for power, error in enumerate(errors, 2):
        older, newer = (
            (last[:, :, None] * first[:, None, :]).reshape(size, -1)
            for last, first in zip(factors, base, strict=True)
        )
        factors, scale = _truncated(older, newer, error), envelope**power
        powers.append(Attachment(factors[0] * scale, factors[1] * scale, mixing.m0, scale[:, 0]))
    return powers


def _truncated(older: np.ndarray, newer: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Fewer columns with the same older·newerᵀ, whose entries are about 1."""
    (left, left_rest), (right, right_rest) = np.linalg.qr(older), np.linalg.qr(newer)
    turn_left, values, turn_right = np.linalg.svd(left_rest @ right_rest.T)
    rank = max(1, int(np.sum(values > max(error, 1e-15 * values[0]))))
    return left @ (turn_left[:, :rank] * values[:rank]), right @ turn_right[:rank].T
