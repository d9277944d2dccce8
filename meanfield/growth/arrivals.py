"""Newcomers arrive, make their links, and later join a cohort."""

import math

import numpy as np

from abm.compiling import inlined, kernel
from meanfield.growth.spreading import integrate, step
from meanfield.growth.traits import (
    ARRIVED,
    BIRTH,
    COLUMNS,
    DEGREE,
    GAIN,
    GAIN_VARIANCE,
    INFECTIONS,
    LINKS_MADE,
    N_TRAITS,
    N_YOUNG,
    NOW,
    PRESSURE,
    RHO,
    SAMPLED,
    SIZE,
)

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
                infections = step(traits, mixing, columns, beta, mu)
                clock[NOW] += 1
            else:
                infections = integrate(traits, mixing, columns, beta, mu, clock, stop)
            clock[INFECTIONS] += infections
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
