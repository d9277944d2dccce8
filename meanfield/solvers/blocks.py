"""The spectral radius of every strong component, where `leading_eigenvalue` gives only the largest."""

from typing import Any

import numpy as np

from abm.networks.spectrum import leading_eigenvalue

_BATCHED_SIZE = 48
_BATCH = 1000


def block_radii(matrix: Any, blocks: np.ndarray, symmetric: bool) -> np.ndarray:
    """Each diagonal block's spectral radius. Small blocks are many, so those of one size go together."""
    sizes = np.bincount(blocks)
    if len(sizes) == 1:
        return np.array([leading_eigenvalue(matrix, symmetric=symmetric)])
    order = np.lexsort((blocks, sizes[blocks]))
    ordered, radii, first = matrix[order][:, order], np.zeros(len(sizes)), 0
    while first < len(order):
        size = sizes[blocks[order[first]]]
        alike = np.count_nonzero(sizes[blocks[order[first : first + _BATCH * size : size]]] == size)
        stop = first + size * (alike if size <= _BATCHED_SIZE else 1)
        piece = ordered[first:stop, first:stop]
        if size <= _BATCHED_SIZE:
            links = piece.tocoo()
            inside = links.row // size == links.col // size
            rows, columns = links.row[inside], links.col[inside]
            stack = np.zeros((alike, size, size))
            stack[rows // size, rows % size, columns % size] = links.data[inside]
            found = (np.linalg.eigvalsh(stack) if symmetric else np.linalg.eigvals(stack).real).max(axis=1)
        else:
            found = leading_eigenvalue(piece, symmetric=symmetric)
        radii[blocks[order[first:stop:size]]], first = found, stop
    return radii
