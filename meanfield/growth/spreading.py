"""The disease among the cohorts, between two arrivals."""

import math

import numpy as np

from abm.compiling import inlined, kernel
from meanfield.growth.traits import (
    NOW,
    PRESSURE,
    RHO,
    SIZE,
    STEP,
)

_SERIES_LIMIT = 0.1
_ALMOST_SURE = 1 - 1e-16
# Below this, arithmetic would soon turn denormal and a hundred times slower.
_EXTINCT = 1e-250
_STEP_TOLERANCE = 1e-5


@inlined
def _series(x: float) -> float:
    """−ln(1 − x) for small x, in a form that vectorises."""
    return x * (1 + x * (1 / 2 + x * (1 / 3 + x * (1 / 4 + x * (1 / 5 + x * (1 / 6))))))


@kernel
def step(traits: np.ndarray, mixing: np.ndarray, columns: int, beta: float, mu: float) -> float:
    """One step of ρ′ = (1 − μ)ρ + (1 − ρ)(1 − q), with the pressure −ln q. Gives the new infections."""
    pressure = np.zeros(columns)
    for source in range(columns):
        size, chance, row = traits[SIZE, source], beta * traits[RHO, source], mixing[source]
        own = pressure[source]
        n_large = 0
        for c in range(columns):
            pressure[c] += size * _series(chance * row[c])
            n_large += chance * row[c] > _SERIES_LIMIT
        for c in range(columns if n_large else 0):
            x = chance * row[c]
            if x > _SERIES_LIMIT:
                pressure[c] -= size * (math.log1p(-min(x, _ALMOST_SURE)) + _series(x))
        if size > 0:
            pressure[source] = own + (pressure[source] - own) * (size - 1) / size
    infections = 0.0
    for c in range(columns):
        if traits[SIZE, c] > 0:
            caught = -(1 - traits[RHO, c]) * math.expm1(-pressure[c])
            rho = (1 - mu) * traits[RHO, c] + caught
            traits[RHO, c], traits[PRESSURE, c] = (rho if rho > _EXTINCT else 0.0), pressure[c]
            infections += traits[SIZE, c] * caught
    return infections


@kernel
def _force(sizes: np.ndarray, mixing: np.ndarray, rho: np.ndarray, beta: float) -> np.ndarray:
    force = np.zeros(len(rho))
    for source in range(len(rho)):
        own, row, sent = force[source], mixing[source], beta * sizes[source] * rho[source]
        for c in range(len(rho)):
            force[c] += sent * row[c]
        force[source] = own + beta * max(sizes[source] - 1, 0.0) * rho[source] * row[source]
    return force


@inlined
def _phi(z: float) -> tuple[float, float, float]:
    """φ₁, φ₂ and φ₃ of exponential integrators, where φ_n(z) = Σ_j z^j/(j + n)!."""
    if z > -0.01:
        third = 1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720))
        second = 1 / 2 + z * third
        return 1 + z * second, second, third
    first = math.expm1(z) / z
    second = (first - 1) / z
    return first, second, (second - 1 / 2) / z


@kernel
def integrate(
    traits: np.ndarray,
    mixing: np.ndarray,
    columns: int,
    beta: float,
    mu: float,
    clock: np.ndarray,
    stop: float,
) -> float:
    """Try one step of ρ̇ = −μρ + (1 − ρ)F, and choose the next one's length. Gives the new infections.

    Hubs make the equations stiff, and each arrival would restart a library's solver. This is the third-order
    exponential scheme of Cox and Matthews, which is exact while F stands still.
    """
    h = min(clock[STEP], stop - clock[NOW])
    sizes, rho = traits[SIZE], traits[RHO][:columns]
    force = _force(sizes, mixing, rho, beta)
    middle, end, drift = np.empty(columns), np.empty(columns), np.empty(columns)
    for c in range(columns):
        drift[c] = (1 - rho[c]) * force[c] - mu * rho[c]
        middle[c] = rho[c] + h / 2 * _phi(-h / 2 * (mu + force[c]))[0] * drift[c]
    at_middle = _force(sizes, mixing, middle, beta)
    for c in range(columns):
        at_middle[c] = (at_middle[c] - force[c]) * (1 - middle[c])
        end[c] = rho[c] + h * _phi(-h * (mu + force[c]))[0] * (drift[c] + 2 * at_middle[c])
    end_force = _force(sizes, mixing, end, beta)
    error, scale, infections = 0.0, _EXTINCT, 0.0
    for c in range(columns):
        first, second, third = _phi(-h * (mu + force[c]))
        bend = (end_force[c] - force[c]) * (1 - end[c]) - 2 * at_middle[c]
        correction = h * (4 * third - second) * bend
        end[c] = rho[c] + h * (first * drift[c] + 2 * second * at_middle[c]) + correction
        exposure = h * (rho[c] + h * (second * drift[c] + 2 * third * at_middle[c]))
        if sizes[c] > 0:
            infections += sizes[c] * (end[c] - rho[c] + mu * exposure)
            error, scale = max(error, abs(correction)), max(scale, rho[c])
    excess = error / (scale * _STEP_TOLERANCE)
    if excess > 1 or h == clock[STEP]:
        clock[STEP] = h * min(4.0, max(0.2, 0.9 / (excess + 1e-9) ** (1 / 3)))
    if excess > 1:
        return 0.0
    clock[NOW] = stop if h == stop - clock[NOW] else clock[NOW] + h
    for c in range(columns):
        if sizes[c] > 0:
            rho[c], traits[PRESSURE, c] = (min(end[c], 1.0) if end[c] > _EXTINCT else 0.0), end_force[c]
    return infections
