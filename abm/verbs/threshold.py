"""The measured threshold: the peak of the susceptibility χ of the quasi-stationary process."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from abm import checks
from abm.engines.neighbours import out_strengths
from abm.engines.quasi_stationary import Sustained
from abm.errors import InputError
from abm.models import require_recovery
from abm.networks.where import count_nodes, labels_of, varies
from abm.replicas.checkpoint import Outcome
from abm.replicas.runner import Runner
from abm.results import Variables, mean_and_error
from abm.verbs.averages import MAX_REPLICAS, jackknife, join_rates, replicas_for
from abm.verbs.job import Job
from abm.verbs.peaks import Bracket, Curve, clear_tops, crest_of, find_peaks, fitted_top
from abm.verbs.request import Folder, Request, list_rates, warn
from abm.verbs.stage import Stage, fluctuation_variables, replica_moments, susceptibility, with_error
from abm.verbs.stationary import require_revival

SCOUTS = 4
"""Replicas that search for the peaks, before the user's number measure them."""
GRID_RATIO = 1.25
MAX_ZOOMS, MAX_SHIFTS = 6, 3
CREST_POINTS = 9


def threshold(
    where: Any,
    model: Any,
    *,
    replicas: int = 8,
    precision: float | None = None,
    effort: float = 1.0,
    immune: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: Folder = None,
) -> xr.Dataset:
    """The rate `beta_c` at which χ = N(⟨ρ²⟩ − ⟨ρ⟩²)/⟨ρ⟩ is highest, with `beta_c_err` from the replicas.

    It scans the model's rates, or a range of its own where `beta` is None, and closes in on every peak.
    `peak_beta(peak)` lists them all, highest first, and `chi(beta)`, `rho` and `lifetime` are the curves.
    With no peak, `beta_c` is NaN. `effort` multiplies the length of each run, and `precision` adds replicas
    until `beta_c_err` is that small.
    """
    request = Request.checked("threshold", where, model, None, None, immune, at_rest=True)
    require_revival(request, "measuring a threshold")
    require_recovery(request.model, "a threshold")
    given = None if request.model.beta is None else request.rates()[0]
    if given is not None and np.count_nonzero(given) < 3:
        raise InputError(
            "a threshold is sought among three or more rates above 0: give those, or leave beta out"
        )
    request.settings = {
        "replicas": checks.integer("replicas", replicas, 2),
        "precision": None if precision is None else checks.positive("precision", precision),
        "effort": checks.positive("effort", effort),
        "immune": request.start.settings(labels_of(request.where))["immune"],
    }
    with request.running(seed, workers, executor, progress, checkpoint, start_is_given=False) as runner:
        search = _Search(request, runner)
        if given is None:
            search.scan()
        else:
            search.scout(given[given > 0], 1 / 4)
        search.confirm_peaks()
        tops = [search.measure_peak(bracket) for bracket in find_peaks(search.curve())]
    peaks = np.array(sorted(tops, key=lambda top: -top[0][1])).reshape(
        -1, 2, 2
    )  # peak, value or error, β or χ
    betas, variables = search.curves()
    variables |= with_error("beta_c", (), *(peaks[0, :, 0] if len(peaks) else (np.nan, np.nan)))
    variables |= with_error("peak_beta", ("peak",), *peaks[:, :, 0].T) | with_error(
        "peak_chi", ("peak",), *peaks[:, :, 1].T
    )
    if not len(peaks):
        warn(f"chi has no peak between beta = {betas[0]:.3g} and {betas[-1]:.3g}, so no threshold")
    elif len(peaks) > 1:
        warn(
            f"chi has {len(peaks)} peaks, at beta = {list_rates(peaks[:, 0, 0])}; "
            "beta_c is the highest (see `peak_beta`)"
        )
    if precision is not None and len(peaks) and not peaks[0, 1, 0] <= precision:
        warn(f"the precision {precision:g} was not reached with {MAX_REPLICAS:,} replicas")
    return request.result(variables, {"beta": betas, "peak": np.arange(len(peaks))})


@dataclass
class _Search:
    request: Request
    runner: Runner
    stages: list[tuple[np.ndarray, Stage]] = field(default_factory=list)
    superseded: list[tuple[Bracket, int]] = field(default_factory=list)
    """Crests, each with the number of the stage that measured it best."""

    def run(self, name: str, betas: np.ndarray, share: float, replicas: int) -> Stage:
        """At a `share` of the full length, which grows with the network as its relaxation does."""
        betas, effort, n_nodes = np.unique(betas)[::-1], self.request.settings["effort"], self.request.n_nodes
        work = effort * share * max(2e6, 300 * n_nodes)
        task = partial(
            _sustain_replica,
            betas=betas,
            burn_in=max(work / 4, 20 * n_nodes),
            work=work,
            stage=len(self.stages),
        )
        stage = Stage(f"{name}-{len(self.stages)}", task, np.arange(len(betas)))
        stage.run_up_to(self.runner, replicas)
        self.stages.append((betas, stage))
        return stage

    def scout(self, betas: np.ndarray, share: float) -> None:
        self.run("searching", betas, share, SCOUTS)

    def scan(self) -> None:
        """Upwards from a rate at which no node replaces itself, until many are ill and χ has fallen."""
        lowest, highest = next(self.runner.outcomes("bracketing", _rate_range, range(1)))["range"]
        grid = np.geomspace(lowest, highest, 8 + int(np.log(highest / lowest) / np.log(GRID_RATIO)))
        for rates in np.array_split(grid, -(-len(grid) // 8)):
            self.scout(rates, 1 / 8)
            variables = self.curves()[1]
            if variables["rho"][1][-1] > 0.4 and variables["chi"][1][-1] < 0.5 * variables["chi"][1].max():
                return

    def confirm_peaks(self) -> None:
        """Where there seem to be several, measure their tops and valleys well: scouts are easily misled."""
        confirmed: set[float] = set()
        while len(tops := clear_tops(curve := self.curve())) > 1:
            if not (doubtful := set(curve.beta[np.ravel(tops)]) - confirmed):
                return
            self.run("confirming", np.array(list(doubtful)), 1 / 2, self.request.settings["replicas"])
            confirmed |= doubtful

    def measure_peak(self, bracket: Bracket) -> tuple[np.ndarray, np.ndarray]:
        """The peak's β and χ, and their errors."""
        for _ in range(MAX_ZOOMS):
            crest, outside, n_inside = crest_of(self.curve(), bracket)
            if n_inside >= 4:
                break
            self.scout(np.geomspace(*outside, 8)[1:-1], 1 / 4)
        for _ in range(MAX_SHIFTS):
            betas = np.geomspace(crest.high, crest.low, CREST_POINTS)
            stage = self.run("measuring", betas, 1, self.request.settings["replicas"])
            top, error = self._fit(betas, stage)
            if is_inside := betas[-2] < top[0] < betas[1]:
                break
            centred = np.array(crest) * top[0] / np.sqrt(crest.low * crest.high)
            crest = Bracket(*np.clip(centred, *bracket))
        while (
            wanted := replicas_for(self.request.settings["precision"], error[:1], len(stage.outcomes))
        ) > len(stage.outcomes):
            stage.run_up_to(self.runner, wanted)
            top, error = self._fit(betas, stage)
        if not is_inside:
            error[0] = max(error[0], (betas[0] - betas[-1]) / 2)
            warn(f"the peak of chi near beta = {top[0]:.4g} is too flat or noisy to place well: raise effort")
        self.superseded.append((Bracket(betas[-1], betas[0]), len(self.stages) - 1))
        return top, error

    def _fit(self, betas: np.ndarray, stage: Stage) -> tuple[np.ndarray, np.ndarray]:
        moments = replica_moments(stage.samples("rho"), stage.samples("rho_squared"))
        n_nodes, one_scene = self.request.n_nodes, not varies(self.request.where)
        return jackknife(lambda mean: fitted_top(betas, susceptibility(mean, n_nodes, one_scene)), moments)

    def curves(self) -> tuple[np.ndarray, Variables]:
        """The latest values at each rate, rising, less the rough ones under a well-measured crest."""
        rates, parts = [], []
        for number, (betas, stage) in reversed(list(enumerate(self.stages))):
            keep = np.ones(len(betas), dtype=bool)
            if all(number != best for _, best in self.superseded):
                for crest, _ in self.superseded:
                    keep &= (betas < crest.low) | (betas > crest.high)
            part = with_error("rho", ("beta",), *mean_and_error(stage.samples("rho")))
            part |= fluctuation_variables(stage, self.request.n_nodes, not varies(self.request.where))
            rates.append(betas[keep])
            parts.append({name: values[keep] for name, (_, values) in part.items()})
        betas, place = np.unique(np.concatenate(rates), return_index=True)
        return betas, {name: (("beta",), values[place]) for name, values in join_rates(parts).items()}

    def curve(self) -> Curve:
        betas, variables = self.curves()
        return Curve(betas, variables["chi"][1], variables["chi_err"][1])


def _rate_range(job: Job, number: int) -> Outcome:
    arena, mu = job.layout(number).arena, job.disease.mu
    if arena.stubs is None:
        strengths = out_strengths(arena.contacts, arena.n_nodes)
    else:
        strengths = np.bincount(arena.stubs[arena.stubs >= 0])
    strengths = strengths[strengths > 0] if strengths.any() else np.ones(1)
    highest = 20 * mu.max() / np.median(strengths)
    highest = min(highest, 1.0) if job.disease.discrete else highest
    return {"range": np.array([min(0.5 * mu.min() / strengths.max(), highest / 10), highest])}


def _sustain_replica(
    job: Job, number: int, *, betas: np.ndarray, burn_in: float, work: float, stage: int
) -> Outcome:
    """Runs are measured in events, not time: near the threshold that is what decides their precision."""
    n_nodes, parts = count_nodes(job.where), []
    for run in job.replica(number, stage).runs(betas, sustained=True):
        assert isinstance(run, Sustained)
        run.spend(burn_in * len(run.betas))
        before = run.integrals()
        run.spend(work * len(run.betas))
        span, area, square_area, extinctions = run.integrals() - before
        parts.append(
            {
                "rho": area / (span * n_nodes),
                "rho_squared": square_area / (span * n_nodes**2),
                "extinction_rate": extinctions / span,
                "alive": np.ones(len(span), dtype=bool),
            }
        )
    return join_rates(parts)
