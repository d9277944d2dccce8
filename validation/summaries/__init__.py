"""A result in tables and sentences, for the terminal and the report alike."""

import xarray as xr

from validation.summaries import facts, rates, thresholds
from validation.summaries.parts import Summary
from validation.view import View

_TABLES = {
    "rates": rates.of_rates,
    "sweep": rates.of_sweep,
    "course": rates.of_course,
    "immunisation": rates.of_immunisation,
    "threshold": thresholds.of_threshold,
    "scaling": thresholds.of_scaling,
}


def summarise(result: xr.Dataset, *, full: bool = False, nodes: bool = False) -> Summary:
    """`full` adds what a report has room for: intervals, every measure, the network and the provenance.
    `nodes` adds only the leading nodes."""
    view = View(result)
    tables = [*_TABLES[view.kind](view, full), *([facts.leading_nodes(view)] if nodes or full else [])]
    left_out = view.recorded("left_out", {})
    # That a theory is for another disease, time or substrate is no news.
    news = [text for text in left_out.values() if " has no " not in text and " time only" not in text]
    notes = [*view.recorded("notes", []), *(f"Left out: {text}." for text in news)]
    appendix = facts.appendix(view) if full else []
    return Summary(
        view.title, view.attrs.get("conclusion", ""), [one for one in tables if one.rows], notes, appendix
    )
