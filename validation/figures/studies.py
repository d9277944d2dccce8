"""The hysteresis loop, immunisation, and a network's structure."""

import json

import numpy as np
import xarray as xr

from validation.figures import marks
from validation.figures.details import DEGREE
from validation.figures.style import (
    StyledFigure,
    finish,
    log_axis,
    new_figure,
    scale_axis,
    simulation_points,
    theory_line,
)
from validation.figures.thresholds import THRESHOLD
from validation.measures import RHO
from validation.view import View, network_name

_BRANCHES = {"up": ("^", "-", "black"), "down": ("v", "--", "#666666")}


def sweep_figure(view: View) -> StyledFigure:
    figure, betas = new_figure(view.title, 3.4), view.axis("beta")
    panels = figure.subplots(1, 2)
    for axes, name, label in zip(panels, ("rho", "links_si"), (RHO.label, "S–I links per node"), strict=True):
        scale_axis(axes, "x", betas)
        for at, direction in enumerate(view.axis("direction")):
            marker, dashes, colour = _BRANCHES[str(direction)]
            for index, theory in enumerate(view.theories):
                values = view.array(f"{name}_theory", "beta", theory=index, direction=at)
                style = theory_line(theory, marked=len(betas) == 1) | {"linestyle": dashes}
                axes.plot(betas, values, **style, label=f"{theory}, {direction}")
            if name in view:
                style = simulation_points(colour, marker, dashes)
                text = f"simulation, {direction}"
                marks.draw_simulated(axes, view, name, betas, "beta", label=text, style=style, direction=at)
        if "beta_invasion_theory" in view:
            limits = axes.get_xlim()
            ends = [view.array(f"beta_{end}_theory", "theory")[0] for end in ("persistence", "invasion")]
            if ends[0] < ends[1]:
                axes.axvspan(
                    ends[0], min(ends[1], limits[1]), color="#f0f0f0", zorder=0, label="bistable in theory"
                )
            axes.set_xlim(limits)
        axes.set(xlabel=marks.beta_label(view), ylabel=label)
        axes.locator_params(axis="x", **({"nbins": 6} if axes.get_xscale() == "linear" else {"numticks": 9}))
    finish(figure, list(panels))
    return figure


def immunisation_figure(view: View) -> StyledFigure:
    """A column for each strategy, on common scales."""
    strategies, percent, measure = view.axis("strategy"), 100 * view.axis("share"), view.measures[0]
    figure = new_figure(view.title, 5.2, 7.2 if len(strategies) > 1 else 4.6)
    grid = figure.subplots(2, len(strategies), sharex=True, sharey="row", squeeze=False)
    for at, (above, below) in enumerate(grid.T):
        marks.draw_theories(above, view, measure.name, percent, "share", strategy=at)
        marks.draw_simulated(above, view, measure.simulated, percent, "share", strategy=at)
        marks.draw_theories(below, view, "beta_c", percent, "share", strategy=at)
        if "beta_c" in view:
            errors = view.error("beta_c", "share", strategy=at)
            below.errorbar(percent, view.array("beta_c", "share", strategy=at), errors, **simulation_points())
        below.axhline(view.axis("beta")[0], color="black", lw=0.4, label=r"$\beta$ of the upper row")
        above.set_title(str(strategies[at]))
        below.set_xlabel("immunised (%)")
    low, high = min(axes.dataLim.ymin for axes in grid[1]), max(axes.dataLim.ymax for axes in grid[1])
    if 0 < 5 * low < high:
        log_axis(grid[1, 0], "y", high / low)
    grid[0, 0].set_ylabel(measure.label)
    grid[1, 0].set_ylabel(THRESHOLD)
    finish(figure, list(grid.ravel()))
    return figure


def structure_figure(facts: xr.Dataset) -> StyledFigure:
    figure = new_figure(f"Structure of {network_name(json.loads(facts.attrs['network']))}", 2.9)
    left, right = figure.subplots(1, 2)
    linked = facts.degree.values > 0
    degrees, tail = facts.degree.values[linked], np.cumsum(facts.p_k.values[::-1])[::-1][linked]
    curves = (
        (left, tail, r"share of degree $\geq k$"),
        (right, facts.k_nn.values[linked], "mean degree of neighbours"),
    )
    for axes, values, label in curves:
        axes.plot(degrees, values, "o", color="black", ms=2.2)
        axes.set(xlabel=DEGREE, ylabel=label)
        for which, shown in (("x", degrees), ("y", values)):
            if len(shown) and shown.max() > 10 * shown.min():
                log_axis(axes, which, shown.max() / shown.min())
    if linked.any():
        right.axhline(
            float(facts.k2_mean / facts.k_mean), color="black", lw=0.5, label="without correlations"
        )
    finish(figure, [left, right])
    return figure
