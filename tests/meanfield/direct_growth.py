"""The growth equations iterated node by node, straight from their definition."""

import numpy as np
from scipy.integrate import solve_ivp


def iterate_directly(growth, model, initial=0.5):
    """The final ρ_i and 𝒜, and ρ after each interval."""
    mixing, rho = np.zeros((growth.n, growth.n)), np.zeros(growth.n)
    mixing[: growth.m0, : growth.m0] = 1 - np.eye(growth.m0)
    rho[: growth.m0] = initial
    course = [rho[: growth.m0].mean()]
    for new in range(growth.m0, growth.n):
        weights = _weights(growth, mixing[:new, :new].sum(axis=1), rho[:new])
        if weights.sum() > 0:
            mixing[new, :new] = mixing[:new, new] = 1 - (1 - weights / weights.sum()) ** growth.links
        rho[: new + 1] = _spread(mixing[: new + 1, : new + 1], rho[: new + 1], model, growth.interval)
        course.append(rho[: new + 1].mean())
    return rho, mixing, np.array(course)


def _weights(growth, degrees, rho):
    if growth.kernel is None:
        return degrees * (1 - growth.avoidance * rho)
    whole = np.arange(int(degrees.max()) + 2)
    healthy, sick = (np.interp(degrees, whole, [growth.kernel(k, x) for k in whole]) for x in (0, 1))
    return (1 - rho) * healthy + rho * sick


def _spread(mixing, rho, model, duration):
    if not model.discrete:
        return solve_ivp(
            lambda _, x: -model.mu * x + (1 - x) * model.beta * (mixing @ x),
            (0, duration),
            rho,
            rtol=1e-8,
            atol=1e-12,
        ).y[:, -1]
    for _ in range(int(duration)):
        rho = (1 - model.mu) * rho + (1 - rho) * (1 - np.prod(1 - mixing * (model.beta * rho), axis=1))
    return rho
