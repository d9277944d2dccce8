"""The state that a disease comes to."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from abm import checks
from abm.errors import InputError, UnsupportedError
from abm.models import SIS, is_mitigated, require_recovery
from abm.networks.substrates import Growth
from abm.networks.temporal import Temporal
from abm.networks.where import substrate_of, varies
from abm.replicas.runner import Runner
from abm.results import Variables
from abm.start import natural_end, step_length
from abm.verbs.averages import MAX_REPLICAS, replicas_for
from abm.verbs.outbreaks import final_outbreaks
from abm.verbs.request import Folder, Request, list_rates, warn, warn_of_extinction
from abm.verbs.settling import (
    CERTAIN,
    SUSPICIOUS,
    first_window,
    is_drifting,
    is_far_from_extinction,
    lengthened,
)
from abm.verbs.stage import Stage, fluctuation_variables, is_split, merge_stages
from abm.verbs.window import Window, average_replica, final_replica

_REVIVABLE = ("quenched", "annealed", "rewired")


def stationary(
    where: Any,
    model: Any,
    *,
    replicas: int | None = None,
    precision: float | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    quasi_stationary: bool = False,
    large_outbreak: float | None = None,
    initial: float | None = None,
    initial_nodes: Any = None,
    immune: Any = None,
    nodes: bool = False,
    graphs: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: Folder = None,
) -> xr.Dataset:
    """Time averages of SIS at rest: `rho`, `theta`, `theta_local`, `incidence` and `rho_k`, with `_err`s.

    They average the replicas that survive (0 where none does), whose share is `survival`. Each rate is
    measured for a `duration` after a `burn_in`. Unless you fix the burn-in, a rate that still drifts is run
    again for longer; one that drifts in the end has `settled` False. `precision` adds replicas until
    `rho_err` is that small.

    `quasi_stationary=True` revives a run that dies out, and adds `chi`, `moment_ratio` and `lifetime`.

    On `Growth` it measures the grown network. For SIR and SEIR it gives the final state: `final_size`,
    `peak`, and the chance and size of outbreaks that spread to more than the share `large_outbreak` of nodes.
    """
    request = Request.checked("stationary", where, model, initial, initial_nodes, immune, at_rest=True)
    betas, where, is_sis = request.rates()[0], request.where, isinstance(request.model, SIS)
    quasi_stationary = checks.flag("quasi_stationary", quasi_stationary)
    request.settings = {
        "replicas": _default_replicas(request, quasi_stationary)
        if replicas is None
        else checks.integer("replicas", replicas, 1),
        "precision": None if precision is None else checks.positive("precision", precision),
        "burn_in": burn_in,
        "duration": duration,
        "quasi_stationary": quasi_stationary,
        "large_outbreak": None
        if large_outbreak is None
        else checks.number("large_outbreak", large_outbreak, 0, 1),
        "nodes": checks.flag("nodes", nodes),
        "graphs": request.require_evolving(graphs),
    }
    _refuse_what_has_no_meaning(request)
    rests = is_sis and not isinstance(where, Growth)
    window = first_window(request, burn_in, duration) if rests else None
    per_rate = 160 * nodes * request.n_nodes + request.settings["replicas"] * (
        200 + 24 * graphs * request.n_links
    )
    with request.running(seed, workers, executor, progress, checkpoint, len(betas) * per_rate) as runner:
        variables, coords = (
            _survivors(request, runner, window) if is_sis else final_outbreaks(request, runner)
        )
    if is_sis:
        cure = " and can be a little high; quasi_stationary=True avoids that" if _can_revive(request) else ""
        warn_of_extinction(
            request, variables["survival"][1], f"the averages are over the others (see `survival`){cure}"
        )
    if rests and not (settled := variables["settled"][1]).all():
        warn(
            f"the prevalence has not settled at beta = {list_rates(betas[~settled])} (see `settled`): "
            "give a longer "
            + "burn_in"
            + ", or near the threshold use quasi_stationary=True"
            * (_can_revive(request) and not quasi_stationary)
        )
    if precision is not None and not np.all(
        variables["rho_err" if is_sis else "final_size_err"][1] <= precision
    ):
        warn(f"the precision {precision:g} was not reached with {MAX_REPLICAS:,} replicas")
    return request.result(request.in_given_order(variables), coords)


def _default_replicas(request: Request, quasi_stationary: bool) -> int:
    """Small networks are noisy and cheap, so they get more; so do outbreaks, which often fizzle out."""
    if isinstance(request.model, SIS):
        return 16 if quasi_stationary else int(np.clip(40_000 // request.n_nodes, 16, 128))
    return int(np.clip(2_000_000 // request.n_nodes, 100, 1000))


def _can_revive(request: Request) -> bool:
    return not is_mitigated(request.model) and substrate_of(request.where) in _REVIVABLE


def require_revival(request: Request, what: str) -> None:
    """Refuses what cannot be held quasi-stationary."""
    if not isinstance(request.model, SIS) or is_mitigated(request.model):
        raise UnsupportedError(f"{what} is for plain SIS, whose whole state is who is infected")
    if (substrate := substrate_of(request.where)) not in _REVIVABLE:
        raise UnsupportedError(
            f"{what} runs on quenched, annealed and rewired networks, not on the {substrate} substrate"
        )
    if request.start.n_infected == 0:
        raise InputError(
            f"{what} needs someone infected at the start, as it revives runs from their own past"
        )


def _refuse_what_has_no_meaning(request: Request) -> None:
    settings, where, is_sis = request.settings, request.where, isinstance(request.model, SIS)
    if natural_end(where) is None:
        require_recovery(request.model, "a stationary state")
    if settings["quasi_stationary"]:
        require_revival(request, "quasi-stationary simulation")
    has_window = settings["burn_in"] is not None or settings["duration"] is not None
    if has_window and (not is_sis or isinstance(where, Growth)):
        raise UnsupportedError(
            "SIR, SEIR and Growth are measured at their end: leave burn_in and duration out"
        )
    if is_sis and settings["large_outbreak"] is not None:
        raise UnsupportedError("large_outbreak sorts the outbreaks of SIR and SEIR: leave it out for SIS")
    if is_sis and isinstance(where, Temporal) and not where.loop:
        raise UnsupportedError(
            "SIS comes to rest only on contacts that repeat: use contacts.looped(), or simulate"
        )
    if settings["graphs"] and settings["precision"]:
        raise UnsupportedError(
            "graphs=True keeps one graph for each replica, so give replicas instead of precision"
        )


def _survivors(request: Request, runner: Runner, window: Window | None) -> tuple[Variables, dict[str, Any]]:
    settings, betas = request.settings, request.rates()[0]
    if window is None:
        end, options = natural_end(request.where), {name: settings[name] for name in ("nodes", "graphs")}
        assert end is not None
        stages = [
            Stage("growing", partial(final_replica, betas=betas, end=end, **options), np.arange(len(betas)))
        ]
        stages[0].run_up_to(runner, settings["replicas"])
    else:
        stages = _run_until_settled(request, runner, window)
    overruled = np.zeros(len(betas), dtype=bool)
    for stage in reversed(stages):
        final = ~overruled[stage.rates]
        overruled[stage.rates] = True
        while (
            wanted := replicas_for(settings["precision"], stage.average("rho")[1][final], len(stage.outcomes))
        ) > len(stage.outcomes):
            stage.run_up_to(runner, wanted)
        if window is not None:
            drifting = is_drifting(stage.outcomes, CERTAIN, since_burn_in=False)
            stage.extras["settled"] = (("beta",), stage.extras["settled"][1] & ~drifting)
        if settings["quasi_stationary"]:
            stage.extras |= fluctuation_variables(stage, request.n_nodes, not varies(request.where))
            if (split := is_split(stage) & final).any() and not varies(request.where):
                warn(
                    f"at beta = {list_rates(betas[stage.rates[split]])} replicas stay in different "
                    "long-lived states, so chi is unreliable: give a longer duration"
                )
    variables, degrees = merge_stages(
        [(stage.rates, *stage.summary(nodes=settings["nodes"])) for stage in stages]
    )
    replicas = {"replica": np.arange(settings["replicas"])} if settings["graphs"] else {}
    return variables, {"degree": degrees, **replicas}


def _run_until_settled(request: Request, runner: Runner, first: Window) -> list[Stage]:
    """Each stage runs, afresh and for longer, the rates that the last one left in doubt.

    A quasi-stationary run starts as a plain one too: far from extinction the two are the same process, and
    the plain kernels are much faster.
    """
    settings, betas = request.settings, request.rates()[0]
    step = step_length(request.where) if request.model.discrete else 1
    stages: list[Stage] = []
    window: Window | None = first
    rates, lengthenings = np.arange(len(betas)), 0
    while window is not None and len(rates):
        options = {
            "window": window,
            "stage": len(stages),
            "nodes": settings["nodes"],
            "graphs": settings["graphs"],
        }
        name = f"settling-{len(stages)}" if stages else "simulating"
        stages.append(stage := Stage(name, partial(average_replica, betas=betas[rates], **options), rates))
        stage.run_up_to(runner, settings["replicas"])
        is_ours = settings["burn_in"] is None
        stage.extras = {
            "settled": (("beta",), ~is_drifting(stage.outcomes, CERTAIN, since_burn_in=is_ours)),
            "burn_in": (("beta",), np.full(len(rates), window.burn_in * step)),
            "duration": (("beta",), np.full(len(rates), window.duration * step)),
        }
        in_doubt = is_drifting(stage.outcomes, SUSPICIOUS, since_burn_in=is_ours)
        if settings["quasi_stationary"] and not window.sustained:
            in_doubt |= ~is_far_from_extinction(stage.outcomes)
            window = first_window(request, settings["burn_in"], settings["duration"], sustained=True)
        else:
            window, lengthenings = lengthened(request, window, lengthenings), lengthenings + 1
        rates = rates[in_doubt]
    return stages
