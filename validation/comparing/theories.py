"""Several theories side by side, without a simulation."""

from typing import Any

import xarray as xr

import meanfield
from abm import checks
from abm.errors import NotConvergedError, UnsupportedError
from abm.start import sample_times
from validation.comparing.background import alongside
from validation.comparing.panel import Panel
from validation.comparing.stationary import with_chosen_rates
from validation.comparing.study import Study, with_rate_axis

RATES_OF_COURSES = 4


def compare_theories(
    where: Any,
    model: Any,
    *,
    theories: Any = None,
    t_max: float | None = None,
    times: Any = None,
    initial: float | None = None,
    initial_nodes: Any = None,
    immune: Any = None,
    nodes: bool = False,
    samples: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """The theory half of `compare`: `rho_theory(theory, beta)`, `beta_c_theory(theory)` and the rest.

    With `t_max` or `times` it gives time courses, as `meanfield.solve` does, in place of stationary states.
    """
    study, in_time = Study.checked("compare_theories", where, model), t_max is not None or times is not None
    where = study.where if in_time else study.looped()
    start, keywords = study.start(initial, initial_nodes, immune)
    keywords["nodes"] = checks.flag("nodes", nodes)
    if in_time:
        keywords["times"] = sample_times(where, study.model, t_max, times)
    verb = meanfield.solve if in_time else meanfield.stationary
    panel = Panel.chosen(study, where, verb.__name__, theories, samples, len(start.immune) > 0)
    if not panel.names:
        raise UnsupportedError(f"no theory applies here: {'; '.join(study.left_out.values())}")
    if study.model.beta is None:
        count = RATES_OF_COURSES if in_time else None
        study.model = with_chosen_rates(where, study.model, keywords["immune"], count)
    study.begin(seed, workers, None, None, None)

    def solve(name: str) -> xr.Dataset:
        answer = panel.solve(verb, with_rate_axis(study.model), name, **keywords)
        return answer.assign(panel.threshold_if_any(name, keywords["immune"]))

    answers = alongside(lambda: None, panel.jobs(solve), study.spare_threads)[1]
    if all(isinstance(answer, str) for answer in answers):
        failure = NotConvergedError if "did not converge" in answers[0] else UnsupportedError
        raise failure(answers[0])
    return study.result([panel.gathered(answers)], {**panel.settings, **keywords})
