"""Stationary states against β: of a simulation, of theories, or of both with their residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from validation.figures import details, marks
from validation.figures.style import (
    GREY,
    WIDTH,
    StyledFigure,
    finish,
    new_figure,
    scale_axis,
    simulation_points,
    theory_line,
)
from validation.measures import Measure
from validation.view import View


def rates_figure(view: View) -> StyledFigure:
    """A panel for each measure, over its residuals, and then whatever details the result holds."""
    judged, extras = "verdict" in view and bool(view.theories), details.panels_for(view)
    count = len(view.measures) + len(extras)
    columns = min(count, 3 if count in (3, 5) or len(view.measures) == 3 else 2)
    first_row = [1.9, 1.3] if judged else [1.2, 1.1]
    heights = first_row + [1.9] * ((count - 1) // columns)
    figure = new_figure(view.title, 1.1 * sum(heights) + 0.9, WIDTH if columns > 1 else 4.6)
    widths = [1.7 if len(view.measures) == 1 and columns == 3 else 1.0] + [1.0] * (columns - 1)
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights, width_ratios=widths)
    lettered = []
    for column, measure in enumerate(view.measures):
        main, below = figure.add_subplot(grid[0 if judged else slice(2), column]), None
        if judged:
            below = figure.add_subplot(grid[1, column], sharex=main)
            main.tick_params(labelbottom=False)
        draw = _by_theory if len(view.axis("beta")) == 1 and view.theories else _by_rate
        draw(main, below, view, measure)
        main.set_ylabel(measure.label)
        lettered.append(main)
    for index, panel in enumerate(extras, len(view.measures)):
        row, column = divmod(index, columns)
        lettered.append(axes := figure.add_subplot(grid[row + 1 if row else slice(2), column]))
        panel(axes, view)
    figure.align_ylabels()
    finish(figure, lettered)
    return figure


def _by_rate(axes: Axes, below: Axes | None, view: View, measure: Measure) -> None:
    betas = view.axis("beta")
    scale_axis(axes, "x", betas)
    marks.draw_theories(axes, view, measure.name, betas, "beta")
    if measure.simulated in view:
        label = f"simulation, {view.substrate}" if view.twins else ""
        marks.draw_simulated(axes, view, measure.simulated, betas, "beta", label=label)
    for twin in view.twins:
        style = simulation_points(GREY, "s", "-") | {"zorder": 3}
        label = f"simulation, {twin}"
        marks.draw_simulated(
            axes, view, measure.simulated, betas, "beta", twin=twin, label=label, style=style
        )
    top = max(axes.get_ylim()[1], 0.01)
    axes.set_ylim(-0.03 * top, top)
    marks.draw_thresholds(axes, view)
    if below is not None:
        marks.draw_residuals(below, view, measure, betas, "beta")
    (below or axes).set_xlabel(marks.beta_label(view))


def _by_theory(axes: Axes, below: Axes | None, view: View, measure: Measure) -> None:
    """One rate makes no curve, so the theories stand side by side against the simulation's level."""
    levels = {"": "black"} | dict.fromkeys(view.twins, GREY) if measure.simulated in view else {}
    for twin, colour in levels.items():
        suffix, label = (
            f"_{twin}" * bool(twin),
            f"simulation, {twin or view.substrate}" if view.twins else "simulation",
        )
        value, error = (
            view.array(measure.simulated + suffix, "beta")[0],
            view.error(measure.simulated + suffix, "beta")[0],
        )
        if not view.is_outbreak and (alive := view.array(f"survival{suffix}", "beta")[0]) < 1:
            label += f" ({alive:.0%} alive)"
        if f"settled{suffix}" in view and not view.array(f"settled{suffix}", "beta")[0]:
            label += " (not settled)"
        axes.axhline(value, color=colour, lw=0.8, label=label)
        axes.axhspan(*(value + np.array([-1, 1]) * np.nan_to_num(error)), color=colour, alpha=0.15, lw=0)
    axes.use_sticky_edges, name = False, f"{measure.name}_theory"
    for index, theory in enumerate(view.theories):
        style: dict[str, Any] = theory_line(theory, marked=True) | {"markersize": 5, "elinewidth": 0.8}
        value, error = view.array(name, "beta", theory=index), view.error(name, "beta", theory=index)
        axes.errorbar([index], value, error, **style, label=marks.theory_label(view, index))
        if below is not None:
            middle, _, high = marks.residuals(view, measure, "beta", theory=index)
            below.errorbar([index], middle, np.nan_to_num(high - middle), **style)
    if below is not None:
        marks.frame_residuals(below, view, measure)
    (below or axes).set_xticks(
        range(len(view.theories)), view.theories, rotation=35, ha="right", rotation_mode="anchor"
    )
    axes.set_xlim(-0.6, len(view.theories) - 0.4)
