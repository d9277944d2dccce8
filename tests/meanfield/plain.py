"""The first-order equations with dense matrices, written straight from their definitions."""

import numpy as np
from scipy.integrate import solve_ivp

import abm


def pressure(links, model, rho, annealed):
    """F, or 1 − q, for links[target, source]."""
    y = rho * (1 - rho) if getattr(model, "mitigation", False) else rho
    if not model.discrete:
        return model.beta * links @ y
    chances = model.beta * np.minimum(links, 1) if annealed else 1 - (1 - model.beta) ** links
    return -np.expm1(np.log1p(-chances * y).sum(axis=1))


def change(links, model, state, annealed=False):
    """Of the rows susceptible, exposed and infectious."""
    susceptible, exposed, rho = state
    infections, recoveries = susceptible * pressure(links, model, rho, annealed), np.asarray(model.mu) * rho
    onsets = model.sigma * exposed if isinstance(model, abm.SEIR) else infections
    return np.array(
        [isinstance(model, abm.SIS) * recoveries - infections, infections - onsets, onsets - recoveries]
    )


def started(rho):
    return np.array([1 - rho, 0 * rho, rho], dtype=float)


def moved(links, model, state, length, annealed=False):
    if model.discrete:
        for _ in range(round(length)):
            state = state + change(links, model, state, annealed)
        return state

    def derivative(_, flat):
        return change(links, model, flat.reshape(3, -1), annealed).ravel()

    return (
        solve_ivp(derivative, (0, length), state.ravel(), "DOP853", rtol=1e-11, atol=1e-15)
        .y[:, -1]
        .reshape(3, -1)
    )
