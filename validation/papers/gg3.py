"""Guerra & Gómez-Gardeñes, Fig. 3: the degrees of networks that grew around the disease."""

from typing import Any

import abm
import meanfield
from abm import networks
from validation.figures.style import GREY, ordered_colours
from validation.papers.claims import ADDED, Check, Claim, above, near, rises
from validation.papers.panels import Panel, curve, points, thinned
from validation.papers.values import Results, Running, Values

TITLE = "Guerra & Gómez-Gardeñes, Fig. 3: degrees after adaptive growth"
N, REPLICAS, FULL_REPLICAS = 10_000, 40, 100
SETTING = (
    "Discrete time, μ = 0.3. Growth goes to N = {n:,} with 3 links a newcomer, from a clique of m₀ = 10 with "
    "I₀ = 0.5, and the points average the survivors of {replicas} runs. Panel (a) counts the paper's "
    "expected degrees, Σ_j 𝒜_ij; panel (b) adds the scatter of a real node's degree around that. The "
    "shoulder at the largest degrees is the first clique."
)
BETAS, MU = [0.07, 0.3, 0.7], 0.3
RAREST = 0.003
"""Rarer degrees are shaped by the first clique, whose size the paper does not give."""
SPREAD = 0.3


def compute(n: int, replicas: int, seed: int, running: Running = dict) -> Results:
    growth, model = networks.Growth(n, links=3, m0=10), abm.SIS(BETAS, MU, discrete=True)
    blind, strongest = networks.Growth(n, links=3, m0=10, avoidance=0), abm.SIS(BETAS[-1], MU, discrete=True)
    runs: dict[str, Any] = {"initial": 0.5, "replicas": replicas, "seed": seed}
    return {
        ("growth", "simulation"): abm.stationary(growth, model, **runs, **running()),
        ("growth", "aam"): meanfield.stationary(growth, model, "aam", initial=0.5),
        ("Barabási–Albert", "simulation"): abm.stationary(blind, strongest, **runs, **running()),
    }


def _distributions(results: Results) -> tuple[Values, Values]:
    """Those simulated with avoidance and without, from the lowest degree."""
    grown = results["growth", "simulation"]
    blind = results["Barabási–Albert", "simulation"].drop_vars("beta")
    adaptive, plain = (Values.of(run, "degree_ccdf").at(degree=slice(3, None)) for run in (grown, blind))
    return adaptive.where((adaptive.value > 0) & (grown.survival > 0)), plain.where(plain.value > 0)


def claims(results: Results) -> list[Claim]:
    grown, aam = results["growth", "simulation"], results["growth", "aam"]
    measured, blind = _distributions(results)
    common = measured.where(measured.value >= RAREST)

    def alike(name: str, ratio: Values) -> Check:
        return near(f"{name}, where P ≥ {RAREST:g},", ratio, 1, SPREAD)

    return [
        Claim(
            "Fig. 3",
            "aam's expected degrees have the simulated distribution",
            alike("aam's P over the simulated", Values.of(aam, "expected_degree_ccdf") / common),
        ),
        Claim(
            "Fig. 3",
            "A weaker disease leaves a more homogeneous network",
            rises("the largest degree", Values.of(grown, "k_max").where(grown.survival > 0)),
        ),
        Claim(
            "Fig. 3",
            "A strong disease gives the Barabási–Albert network back",
            alike("P at β = 0.7 over that without avoidance", common.at(beta=BETAS[-1]) / blind),
        ),
        Claim(
            "Fig. 3",
            "A weak disease sits on the hubs, and so screens them",
            above(
                "Θ − ρ at β = 0.07", (Values.of(grown, "theta") - Values.of(grown, "rho")).at(beta=BETAS[0])
            ),
        ),
        Claim(
            ADDED,
            "With their scatter, aam's degrees have the simulated distribution",
            alike("aam's P over the simulated", Values.of(aam, "degree_ccdf") / common),
        ),
    ]


def panels(results: Results) -> list[list[Panel]]:
    (measured, blind), row = _distributions(results), []
    for title, name in (("expected degrees", "expected_degree_ccdf"), ("with their scatter", "degree_ccdf")):
        solved = Values.of(results["growth", "aam"], name).at(degree=slice(3, None))
        solved = solved.where(solved.value >= 1e-5)
        series = [curve("no avoidance, simulated", blind.where(blind.value >= 1e-5), GREY, ":", True)]
        for beta, colour in zip(BETAS, ordered_colours(len(BETAS)), strict=True):
            series += [
                points(f"simulation, β = {beta:g}", thinned(measured.at(beta=beta)), colour),
                curve(f"aam, β = {beta:g}", solved.at(beta=beta), colour),
            ]
        y = "share P with degree ≥ k"
        row.append(Panel(f"lines: aam, {title}", "degree k", y, series, "xy", limits=(1e-5, 1.5)))
    return [row]
