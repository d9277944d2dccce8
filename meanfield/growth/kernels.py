"""The growth equations, on cohorts of nodes that share one row of 𝒜.

Each column of `traits` is a cohort: its size, then the means of its members. `mixing[c, d]` is the mean of
𝒜_ij over distinct members i of c and j of d. The first `N_YOUNG` columns hold the newest nodes, one each,
since their ρ is still far from their elders'.
"""

import math

import numpy as np

from abm.compiling import inlined, kernel

SIZE, RHO, DEGREE, BIRTH, LINKS_MADE, GAIN, GAIN_VARIANCE, PRESSURE = range(8)
N_TRAITS = 8
NOW, STEP, ARRIVED, SAMPLED, COLUMNS, INFECTIONS = range(6)
N_CLOCKS = 6
N_YOUNG = 24

_SERIES_LIMIT = 0.1
_ALMOST_SURE = 1 - 1e-16
# Below this, arithmetic would soon turn denormal and a hundred times slower.
_EXTINCT = 1e-250
_STEP_TOLERANCE = 1e-5
_WORK_PER_CALL = 1e8


@kernel
def advance(
    traits: np.ndarray,
    mixing: np.ndarray,
    clock: np.ndarray,
    homes: np.ndarray,
    weights: np.ndarray,
    rules: tuple[float, float, bool, int, int, float],
    times: np.ndarray,
    arrivals: np.ndarray,
    samples: np.ndarray,
) -> None:
    """Go on for a fraction of a second, or until `samples` has ρ, Θ and the infections so far at all `times`.

    `arrivals` counts the newcomers before each time, and `homes` gives the cohort that each will join.
    """
    beta, mu, discrete, links, m0, interval = rules
    work = 0.0
    while clock[SAMPLED] < len(times) and work < _WORK_PER_CALL:
        sample, arrived, columns = int(clock[SAMPLED]), int(clock[ARRIVED]), int(clock[COLUMNS])
        waiting = arrived < arrivals[sample]
        stop = arrived * interval if waiting else times[sample]
        work += columns * (columns + 200)
        if clock[NOW] < stop:
            if discrete:
                infections = _step(traits, mixing, columns, beta, mu)
                clock[NOW] += 1
            else:
                infections = _integrate(traits, mixing, columns, beta, mu, clock, stop)
            clock[INFECTIONS] += infections / (m0 + arrived)
        elif waiting:
            slot = arrived % N_YOUNG
            if arrived >= N_YOUNG:
                home = homes[arrived - N_YOUNG]
                clock[COLUMNS] = columns = max(columns, home + 1)
                _merge(traits, mixing, columns, slot, home)
            _attach(traits, mixing, columns, slot, weights, links, mu, discrete)
            traits[BIRTH, slot] = m0 + arrived
            clock[ARRIVED] += 1
        else:
            infected = infected_ends = ends = 0.0
            for c in range(columns):
                infected += traits[SIZE, c] * traits[RHO, c]
                infected_ends += traits[SIZE, c] * traits[RHO, c] * traits[DEGREE, c]
                ends += traits[SIZE, c] * traits[DEGREE, c]
            samples[0, sample] = infected / (m0 + arrived)
            samples[1, sample] = infected_ends / ends
            samples[2, sample] = clock[INFECTIONS]
            clock[SAMPLED] += 1


@kernel
def _merge(traits: np.ndarray, mixing: np.ndarray, columns: int, slot: int, home: int) -> None:
    """Move a young node into its cohort, keeping the expected links between every two cohorts."""
    size = traits[SIZE, home]
    within = (mixing[home, home] * (size - 1) + 2 * mixing[home, slot]) / (size + 1)
    for c in range(columns):
        mixing[home, c] += (mixing[slot, c] - mixing[home, c]) / (size + 1)
        mixing[c, home] = mixing[home, c]
    mixing[home, home] = within
    for trait in range(N_TRAITS):
        traits[trait, home] += (traits[trait, slot] - traits[trait, home]) / (size + 1)
        traits[trait, slot] = 0.0
    traits[SIZE, home] = size + 1


@kernel
def _attach(
    traits: np.ndarray,
    mixing: np.ndarray,
    columns: int,
    slot: int,
    weights: np.ndarray,
    links: int,
    mu: float,
    discrete: bool,
) -> None:
    """A newcomer takes `slot`, with 𝒜_in = 1 − (1 − Π_i)ˡ (Guerra & Gómez-Gardeñes 2010, Eq. 6)."""
    appeal, slope = np.zeros(columns), np.zeros(columns)
    total = eligible = 0.0
    for c in range(columns):
        if traits[SIZE, c] > 0:
            appeal[c], slope[c] = _appeal(
                weights, traits[DEGREE, c], traits[RHO, c], traits[PRESSURE, c], mu, discrete
            )
            total += traits[SIZE, c] * appeal[c]
            eligible += traits[SIZE, c] * (appeal[c] > 0)
    for c in range(columns):
        chance = 0.0
        if appeal[c] > 0:
            chance = -math.expm1(links * math.log1p(-min(appeal[c] / total, 1.0)))
            # A node that is ahead of its cohort gains links faster, by the slope of its appeal.
            feedback = max(0.0, 1 + 2 * chance * slope[c] / appeal[c])
            variance = traits[GAIN_VARIANCE, c] * feedback + chance * (1 - chance)
            traits[GAIN_VARIANCE, c] = min(variance, float(weights.shape[1]) ** 2)
            traits[GAIN, c] += chance
            traits[DEGREE, c] += chance
            traits[DEGREE, slot] += traits[SIZE, c] * chance
        mixing[slot, c] = mixing[c, slot] = chance
    traits[SIZE, slot] = 1.0
    traits[LINKS_MADE, slot] = min(links, eligible)


@inlined
def _appeal(
    weights: np.ndarray, degree: float, rho: float, pressure: float, mu: float, discrete: bool
) -> tuple[float, float]:
    """The attachment weight, averaged over health, and its slope in the degree."""
    below = min(int(degree), weights.shape[1] - 2)
    healthy_slope = weights[0, below + 1] - weights[0, below]
    sick_slope = weights[1, below + 1] - weights[1, below]
    part = min(degree - below, 1.0)
    healthy, sick = weights[0, below] + part * healthy_slope, weights[1, below] + part * sick_slope
    slope = (1 - rho) * healthy_slope + rho * sick_slope
    if pressure > 0 and degree > 0:
        # More links also mean more infection: dρ/dk of a node at rest under this pressure.
        force = -math.expm1(-pressure) if discrete else pressure
        response = pressure * (1 - force) if discrete else pressure
        slope += (sick - healthy) * (1 - rho) * response / ((mu + force) * degree)
    return (1 - rho) * healthy + rho * sick, slope


@inlined
def _series(x: float) -> float:
    """−ln(1 − x) for small x, in a form that vectorises."""
    return x * (1 + x * (1 / 2 + x * (1 / 3 + x * (1 / 4 + x * (1 / 5 + x * (1 / 6))))))


@kernel
def _step(traits: np.ndarray, mixing: np.ndarray, columns: int, beta: float, mu: float) -> float:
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
def _integrate(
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
