"""The verb that raises β and lowers it again, to show hysteresis."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from abm.errors import SisnetWarning, UnsupportedError
from abm.models import Model, as_model, infection_rates, require_recovery
from abm.networks.substrates import Adaptive
from abm.networks.where import as_where
from abm.results import make_result
from abm.seeds import resolve_seed
from abm.start import resolve_start
from meanfield.choice import require_theory
from meanfield.samples import mean_answer, plan_samples
from meanfield.verbs import DEFAULT_RATES


def sweep(
    where: Any, model: Model, theory: str = "pair_hmf", *, samples: int | None = None, seed: int | None = 0
) -> xr.Dataset:
    """The hysteresis loop of an `Adaptive` network: the variables of `stationary` over (direction, beta).

    Each rate starts from the state that the one before it left. The branch "up" begins at the lowest β, and
    0.1% of the nodes are infected anew whenever the disease has died out; "down" begins endemic at the
    highest. The branches part between `beta_persistence` and `beta_invasion`, which a model without rates
    gets a range around. Ensembles are averaged as in `solve`.
    """
    where, model = as_where(where), as_model(model)
    if not isinstance(where, Adaptive):
        raise UnsupportedError(
            "a sweep is for Adaptive(network, rewiring=w), whose state depends on its past: use stationary"
        )
    line = require_theory(theory, where, model, "sweep", immune=False)
    require_recovery(model, "a sweep")
    plan = plan_samples(line, where, samples, resolve_seed(seed))
    start = resolve_start(where, model, None, None, None)
    if model.beta is None:
        invasion = next(plan.equations(model, start)).threshold()
        highest = 1.5 * invasion if np.isfinite(invasion) else model.mu
        model = replace(model, beta=np.linspace(0, highest, DEFAULT_RATES + 1)[1:])
    betas = infection_rates(model)
    answer = mean_answer([equations.sweep(betas) for equations in plan.equations(model, start)])  # type: ignore[attr-defined]
    for text in dict.fromkeys(answer.warnings):
        warnings.warn(f"{line.name}: {text}", SisnetWarning, stacklevel=2)
    settings = {"theory": line.name, "samples": plan.count}
    return make_result(
        "meanfield.sweep", where, model, answer.variables, answer.coords, seed=plan.seed, settings=settings
    )
