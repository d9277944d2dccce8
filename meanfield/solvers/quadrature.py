"""A few values of a smooth function in the place of its values at very many points."""

from typing import Any

import numpy as np

# In log x. For a function that is analytic within 0.5 of the real axis there, the error is about 10⁻¹².
_PANEL_WIDTH = 0.01
_ORDER = 5


def gauss_basis(points: np.ndarray, counts: np.ndarray, smooth: np.ndarray) -> Any:
    """The sparse B with f(points) = B·f(knots), where the knots rise as the distinct `points` do.

    Each point is a knot, except in narrow panels that are crowded with positive, `smooth` points. Those get
    the knots of Gauss's rule for the measure `counts`, so the weights countsᵀ·B are all positive, and the
    knots are the means (counts·points)ᵀ·B / countsᵀ·B.
    """
    from scipy import sparse

    candidates = np.flatnonzero(smooth & (points > 0))
    panels = np.floor(np.log(points[candidates]) / _PANEL_WIDTH)
    pieces = np.split(candidates, np.flatnonzero(np.diff(panels)) + 1)
    crowded = [piece for piece in pieces if _is_crowded(points[piece])]
    if not crowded:
        return sparse.eye_array(len(points), format="csr")
    knots, blocks = zip(*(_gauss_panel(points[piece], counts[piece]) for piece in crowded), strict=True)
    alone = np.delete(np.arange(len(points)), np.concatenate(crowded))
    basis = sparse.csr_array(sparse.block_diag([*blocks, sparse.eye_array(len(alone))]))
    rows, columns = np.concatenate([*crowded, alone]), np.concatenate([*knots, points[alone]])
    return basis[np.argsort(rows, kind="stable")][:, np.argsort(columns)]


def _is_crowded(points: np.ndarray) -> bool:
    """A few tight clusters would not tell the polynomials apart, so each counts as one point."""
    if len(points) <= 2 * _ORDER:
        return False
    return len(np.unique(np.floor(100 * (points - points[0]) / np.ptp(points)))) > 2 * _ORDER


def _gauss_panel(points: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots and their Lagrange polynomials, by Golub and Welsch's eigenproblem."""
    offsets, roots = points - points.mean(), np.sqrt(counts)[:, None]
    polynomials = np.linalg.qr(roots * np.vander(offsets / np.ptp(offsets), _ORDER, increasing=True))[0]
    knots, turn = np.linalg.eigh(polynomials.T @ (offsets[:, None] * polynomials))
    peaked = polynomials @ turn
    return points.mean() + knots, peaked / roots * (roots.T @ peaked)
