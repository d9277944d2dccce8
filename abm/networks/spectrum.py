"""The Perron eigenpair: the largest real eigenvalue, and its eigenvector without negative entries.

A matrix may be dense or sparse, or a `LinearOperator`. Its diagonal may have any sign, but its other entries
must not be negative.
"""

from typing import Any, NamedTuple

import numpy as np

from abm.errors import NotConvergedError
from abm.networks import eigensolvers

_SMALL = 200
_QUICK_STEPS = 400
_MOST_STEPS = 20_000
_MOST_OPERATIONS = 2e10
_TIE = 1e-11


class Eigenpair(NamedTuple):
    value: float
    vector: np.ndarray


def leading_eigenpair(matrix: Any, *, symmetric: bool = True) -> Eigenpair:
    """λ and v ≥ 0 of length 1 with matrix · v = λv. Components that tie for λ share the vector."""
    if _stays_an_operator(matrix, symmetric):
        return _finished(_by_products(matrix, symmetric, _MOST_STEPS))
    whole = _as_sparse(matrix)
    blocks, component = _strong_blocks(whole, symmetric)
    value, vector = _solve(blocks, symmetric)
    # What the other components hold is rounding noise.
    mass, flow = np.bincount(component, vector**2), np.bincount(component, vector * (blocks @ vector))
    leads = (mass > 1e-20) & (flow >= (value - _TIE * max(abs(value), abs(blocks).max())) * mass)
    vector = np.where(leads[component], vector, 0.0)
    if blocks.nnz < whole.nnz:
        vector = _spread_upstream(whole, value, vector, component, leads)
    return _finished((value, vector))


def leading_eigenvalue(matrix: Any, *, symmetric: bool = True) -> float:
    """λ alone, which is less work on a directed graph."""
    if _stays_an_operator(matrix, symmetric):
        return leading_eigenpair(matrix, symmetric=symmetric).value
    return _solve(_strong_blocks(_as_sparse(matrix), symmetric)[0], symmetric).value


def _stays_an_operator(matrix: Any, symmetric: bool) -> bool:
    return hasattr(matrix, "matvec") and (symmetric or matrix.shape[0] > _SMALL)


def _as_sparse(matrix: Any) -> Any:
    from scipy import sparse

    if hasattr(matrix, "matvec"):
        matrix = np.column_stack([matrix @ unit for unit in np.eye(matrix.shape[0])])
        # An operator's rounding can leave a zero entry slightly negative.
        matrix[(matrix < 0) & (matrix > -eigensolvers.TOLERANCE * np.abs(matrix).max())] = 0
    entries = sparse.csr_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all() or (entries.data < 0).sum() > (entries.diagonal() < 0).sum():
        raise ValueError("a Perron eigenpair needs finite entries, none of them negative off the diagonal")
    return entries


def _strong_blocks(matrix: Any, symmetric: bool) -> tuple[Any, np.ndarray]:
    """The matrix less the links between strong components, which add nothing to its spectrum."""
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(matrix, connection="strong")
    if symmetric:
        return matrix, component
    blocks = matrix.copy()
    blocks.data[np.repeat(component, np.diff(matrix.indptr)) != component[matrix.indices]] = 0
    blocks.eliminate_zeros()
    return blocks, component


def _solve(blocks: Any, symmetric: bool) -> Eigenpair:
    diagonal, sums = blocks.diagonal(), blocks.sum(axis=1)
    if blocks.nnz == np.count_nonzero(diagonal):
        return _finished((diagonal.max(), 1.0 * (diagonal == diagonal.max())))
    if sums.min() == sums.max():
        return _finished((sums[0], np.ones(len(sums))))
    if not symmetric and len(sums) <= _SMALL:
        return _finished(eigensolvers.shift_and_invert(blocks))
    if found := _by_products(blocks, symmetric, _QUICK_STEPS):
        return _finished(found)
    # Products are slow to cross a long, thin graph, which is just where factorising is cheap.
    work = eigensolvers.factorising_work(blocks)
    if work > _QUICK_STEPS * blocks.nnz:
        found = _by_products(blocks, symmetric, min(_MOST_STEPS, int(work / blocks.nnz)))
    if found is None and work <= _MOST_OPERATIONS:
        found = eigensolvers.shift_and_invert(blocks)
    return _finished(found)


def _by_products(matrix: Any, symmetric: bool, steps: int) -> eigensolvers.Found:
    return (eigensolvers.lanczos if symmetric else eigensolvers.arnoldi)(matrix, steps)


def _finished(found: eigensolvers.Found) -> Eigenpair:
    if found is None:
        raise NotConvergedError("the largest eigenvalue did not converge: others lie too close to it")
    vector = np.abs(found[1]) / np.abs(found[1]).max()
    return Eigenpair(float(found[0]), vector / np.linalg.norm(vector))


def _spread_upstream(
    matrix: Any, value: float, vector: np.ndarray, component: np.ndarray, leads: np.ndarray
) -> np.ndarray:
    """Extend the leading components' vector to the rows that draw on them."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    links = matrix.tocoo()
    crossing = component[links.row] != component[links.col]
    entries = np.unique(links.col[crossing & leads[component[links.row]]])
    # A leading component that another one draws on would make that one's entries infinite.
    vector = np.where(_reached(matrix, entries), 0.0, vector)
    kept = np.isin(component, component[vector > 0])
    rest = np.flatnonzero(_reached(matrix.T, np.flatnonzero(kept)) & ~kept)
    if not len(rest):
        return vector
    inflow = (matrix @ vector)[rest]
    system = sparse.csr_array(value * sparse.eye_array(len(rest)) - matrix[rest][:, rest])
    if eigensolvers.factorising_work(system) <= _MOST_OPERATIONS:
        vector[rest] = spsolve(system, inflow)
    else:
        vector[rest] = _jacobi(system, inflow)
    if not np.isfinite(vector).all():
        raise NotConvergedError("the leading eigenvector did not converge outside its strong component")
    return vector


def _jacobi(system: Any, right_side: np.ndarray) -> np.ndarray:
    solution, diagonal = np.zeros(len(right_side)), system.diagonal()
    for _ in range(_MOST_STEPS):
        change = (right_side - system @ solution) / diagonal
        solution += change
        if not np.abs(change).max() > eigensolvers.TOLERANCE * solution.max():
            return solution
    return np.full(len(right_side), np.nan)


def _reached(matrix: Any, sources: np.ndarray) -> np.ndarray:
    from scipy.sparse.csgraph import dijkstra

    if not len(sources):
        return np.zeros(matrix.shape[0], dtype=bool)
    return np.isfinite(dijkstra(abs(matrix), indices=sources, unweighted=True, min_only=True))
