"""Kim & Hase, Fig. 1: continuous-time SIS on the annealed static model."""

import numpy as np
import xarray as xr

import abm
import meanfield
from abm import networks
from meanfield import kim_hase
from validation.papers.claims import ADDED, CORRECTION, Claim, near, rises
from validation.papers.panels import RATE, Panel, simulated, theory
from validation.papers.values import Results, Running, Values

TITLE = "Kim & Hase, Fig. 1: the annealed network"
N, REPLICAS, FULL_REPLICAS = 10_000, 16, 100
SETTING = (
    "Continuous time, μ = 1, γ = 2.5, m = 2 and N = {n:,}. aam is the paper's Eq. 37. The paper has no "
    "stochastic simulation; ours averages {replicas} runs."
)
GAMMA, M, PRINTED_THRESHOLD = 2.5, 2, 0.01933
BETAS = [0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0, 4.0]
CURVE = sorted({*BETAS, *np.geomspace(0.01, 4, 80).round(4)})


def compute(n: int, replicas: int, seed: int, running: Running = dict) -> Results:
    where = networks.Annealed(networks.StaticModel(n, GAMMA, M))
    beta_c, excess = meanfield.threshold(where, abm.SIS(), "aam"), 1e-6
    onset = meanfield.stationary(where, abm.SIS(beta_c * (1 + excess)), "aam")
    gammas = [2.5, 3.0, 3.5]
    leading = [
        kim_hase.threshold(10**6, g, M, large_n=True) / kim_hase.threshold(10**6, g, M) for g in gammas
    ]
    numbers = {
        "beta_c": beta_c,
        "finite_sums": kim_hase.threshold(n, GAMMA, M),
        "large_n": kim_hase.threshold(n, GAMMA, M, large_n=True),
        "leading_over_finite": xr.DataArray(leading, {"gamma": gammas}),
        "amplitude": n * onset.rho.item() / excess,
        "eq_54": n * kim_hase.amplitudes(n, GAMMA).rho,
    }
    return {
        ("annealed", "aam"): meanfield.stationary(where, abm.SIS(CURVE), "aam"),
        ("annealed", "simulation"): abm.stationary(
            where, abm.SIS(BETAS), replicas=replicas, seed=seed, **running()
        ),
        ("annealed", "numbers"): xr.Dataset(numbers),
    }


def claims(results: Results) -> list[Claim]:
    aam, run, numbers = (results["annealed", method] for method in ("aam", "simulation", "numbers"))
    endemic, beta_c = aam.sel(beta=aam.beta > numbers.beta_c), Values.of(numbers, "beta_c")
    return [
        Claim("Fig. 1", "ρ rises with β", rises("ρ", Values.of(endemic, "rho"))),
        Claim("Fig. 1", "Θ rises with β", rises("Θ", Values.of(endemic, "theta"))),
        Claim("Fig. 1", "The threshold is 0.01933", near("aam's β_c", beta_c, PRINTED_THRESHOLD, 1e-5)),
        Claim(
            "Eq. 44",
            "The finite sums give the threshold",
            near("aam's β_c", beta_c, numbers.finite_sums.item(), 1e-8),
        ),
        Claim(
            "Eq. 44",
            "The large-N forms hold for γ below, at and above 3",
            near("each over the finite sums at N = 10⁶", Values.of(numbers, "leading_over_finite"), 1, 0.1),
        ),
        Claim(
            "Eq. 54",
            "ρ leaves 0 with the stated amplitude",
            near("Nρ/(β/β_c − 1) at the onset", Values.of(numbers, "amplitude"), numbers.eq_54.item(), 0.1),
        ),
        Claim(
            CORRECTION,
            f"0.01933 is the large-N form of Eq. 44; the threshold is {numbers.beta_c.item():.6g}",
            near("the large-N form", Values.of(numbers, "large_n"), PRINTED_THRESHOLD, 1e-5),
        ),
        *(
            Claim(
                ADDED,
                f"The stochastic process has aam's {symbol}",
                near("aam − simulation", Values.of(aam, name) - Values.of(run, name)),
            )
            for name, symbol in (("rho", "ρ"), ("theta", "Θ"))
        ),
    ]


def panels(results: Results) -> list[list[Panel]]:
    aam, run = results["annealed", "aam"], results["annealed", "simulation"]
    return [
        [
            Panel("", RATE, y, [simulated("simulation", run, name), theory("aam", Values.of(aam, name))], "x")
            for name, y in (("rho", "prevalence ρ"), ("theta", "infected link ends Θ"))
        ]
    ]
