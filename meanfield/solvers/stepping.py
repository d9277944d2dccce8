"""Time courses, one sample at a time, so that a caller need keep only its measures."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from abm.errors import NotConvergedError

Field = Callable[[np.ndarray], np.ndarray]

RELATIVE_TOLERANCE = 1e-10

# Before SciPy 1.17 LSODA keeps its state in globals, so its runs must not overlap.
_lsoda_in_use = threading.RLock()


def integrate(
    derivative: Field,
    state: np.ndarray,
    times: np.ndarray,
    observe: Callable[[np.ndarray], Any],
    *,
    diagonal: Field | None = None,
    smallest: float = 1.0,
) -> list[Any]:
    """`observe(x)` at each of the `times`, where dx/dt = derivative(x) and x = `state` at time 0.

    Hubs make these equations stiff, mostly through the `diagonal` of the Jacobian: given that, steps are
    implicit in it. `smallest` is the size of the least value that matters, such as a small seed.
    """
    from scipy.integrate import DOP853, LSODA

    options = {"rtol": RELATIVE_TOLERANCE, "atol": 1e-13 * smallest}
    if times[-1] == 0 or not len(state):
        return [observe(state) for _ in times]
    if diagonal is None:
        solver = DOP853(lambda _, x: derivative(x), 0.0, state, times[-1], **options)
        return [observe(x) for x in _samples(solver, times)]
    with _lsoda_in_use:
        banded = {"jac": lambda _, x: diagonal(x)[None], "lband": 0, "uband": 0}
        solver = LSODA(lambda _, x: derivative(x), 0.0, state, times[-1], **options, **banded)
        return [observe(x) for x in _samples(solver, times)]


def iterate(
    step: Field, state: np.ndarray, times: np.ndarray, observe: Callable[[np.ndarray], Any]
) -> list[Any]:
    """`observe(x)` after each of `times` steps of x ← step(x)."""
    observed = []
    for n_steps in np.diff(np.rint(times).astype(int), prepend=0):
        for _ in range(n_steps):
            state = step(state)
        observed.append(observe(state))
    return observed


def interval_means(totals: Any, times: np.ndarray) -> np.ndarray:
    """The mean rate over the interval that ends at each time, from a count that is 0 at time 0."""
    lengths = np.diff(times, prepend=0.0)
    return np.maximum(np.diff(totals, prepend=0.0), 0) / np.where(lengths > 0, lengths, np.nan)


def _samples(solver: Any, times: np.ndarray) -> Iterator[np.ndarray]:
    interpolant = None
    for time in times:
        while solver.t < time:
            message, interpolant = solver.step(), None
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise NotConvergedError(f"the time course broke down at t = {solver.t:g}: {message}")
        if time == solver.t:
            yield solver.y
        else:
            interpolant = interpolant or solver.dense_output()
            yield interpolant(time)
