"""Time courses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from validation.figures import marks
from validation.figures.details import spread_out
from validation.figures.style import GREY, StyledFigure, finish, new_figure, ordered_colours
from validation.measures import RHO, THETA, THETA_M
from validation.view import View

_LABELS = {
    **{measure.name: measure.label for measure in (RHO, THETA, THETA_M)},
    "links_si": "S–I links per node",
}
_OUTBREAK_LABELS = {"rho": r"infectious $\rho$", "exposed": "exposed", "recovered": "recovered"}
_MOST_IN_LEGEND = 8
_MANY_RUNS = 10


def course_figure(view: View) -> StyledFigure:
    labels = dict(_OUTBREAK_LABELS if view.is_outbreak else _LABELS)
    if view.model["kind"] == "SIR":
        del labels["exposed"]
    labels = {name: label for name, label in labels.items() if name in view or f"{name}_theory" in view}
    return (_by_theory if len(view.theories) > 1 else _by_rate)(view, labels)


def _by_rate(view: View, labels: dict[str, str]) -> StyledFigure:
    figure, betas, times = new_figure(view.title, 3.1), view.axis("beta"), view.axis("time")
    panels, colours = figure.subplots(1, len(labels), squeeze=False)[0], ordered_colours(len(betas))
    crowded = len(betas) > _MOST_IN_LEGEND
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        if view.theories and len(betas) == 1:
            marks.draw_theories(axes, view, name, times, "time", beta=0)
        else:
            for at, colour in enumerate(colours):
                if view.theories:
                    runs = view.array(f"{name}_theory", "theory", "time", beta=at)
                else:
                    runs = view.array(name, "replica", "time", beta=at)
                text = "" if crowded or len(betas) == 1 else rf"$\beta$ = {betas[at]:.4g}"
                style = {
                    "lw": 0.7 if crowded else 1.2,
                    "marker": "o" if len(times) <= marks.FEW_POINTS else "",
                }
                axes.plot(times, runs.mean(axis=0), color=colour, label=text, **style)
                if len(runs) > 1:
                    band = np.quantile(runs, [0.1, 0.9] if len(runs) >= _MANY_RUNS else [0, 1], axis=0)
                    axes.fill_between(times, *band, color=colour, alpha=0.08 if crowded else 0.2, lw=0)
            axes.set_title("".join(view.theories))
        _frame(axes, view, label)
    if (replicas := len(view.axis("replica"))) > 1:
        panels[0].fill_between(
            [],
            [],
            color=GREY,
            alpha=0.3,
            lw=0,
            label=f"{'middle 80%' if replicas >= _MANY_RUNS else 'range'} of {replicas} runs",
        )
    if crowded:
        scale = ScalarMappable(Normalize(-0.5, len(betas) - 0.5), ListedColormap(colours))
        bar, ticks = (
            figure.colorbar(scale, ax=list(panels), label=marks.beta_label(view)),
            spread_out(len(betas), 6),
        )
        bar.set_ticks(ticks.tolist(), labels=[f"{beta:.3g}" for beta in betas[ticks]])
    finish(figure, list(panels))
    return figure


def _by_theory(view: View, labels: dict[str, str]) -> StyledFigure:
    """Colour belongs to the theories, so a few rates get a panel each."""
    betas = view.axis("beta")
    chosen, names = spread_out(len(betas), 4), list(labels)[:: max(1, len(labels) - 1)]
    figure = new_figure(view.title, 3.1 if len(chosen) == 1 else 4.8)
    grid = figure.subplots(*(1, len(names)) if len(chosen) == 1 else (len(names), len(chosen)), squeeze=False)
    for row, name in zip(grid.reshape(len(names), -1), names, strict=True):
        for axes, at in zip(row, chosen, strict=True):
            marks.draw_theories(axes, view, name, view.axis("time"), "time", beta=at)
            _frame(axes, view, labels[name] if axes is row[0] else "")
            axes.set_title(rf"$\beta$ = {betas[at]:.4g}")
    finish(figure, list(grid.ravel()))
    return figure


def _frame(axes: Axes, view: View, label: str) -> None:
    in_steps = view.model["discrete"] and view.substrate != "temporal"
    axes.set(xlabel="step" if in_steps else "time", ylabel=label)
    axes.set_ylim(bottom=0)
    axes.margins(x=0.01)
