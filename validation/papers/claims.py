"""A claim, and the one check that decides them all: whether some numbers lie between two bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from validation.conclusions import with_error
from validation.papers.values import Values

CONFIRMED, NOT_CONFIRMED, UNRESOLVED = "confirmed", "not confirmed", "unresolved"
CORRECTION, ADDED = "correction", "added"
"""The sources of claims that are ours: what an erratum says instead, and what the paper did not try."""
TOLERANCE = 0.01
"""What "agrees" means for a prevalence, as in `sisnet validate`."""
CONFIDENCE = 0.95
_SYMBOLS = {"beta": "β", "degree": "k", "gamma": "γ"}


@dataclass(frozen=True)
class Check:
    """`value` and `error` are those of the `point` that is worst for the criterion."""

    verdict: str
    criterion: str
    value: float
    error: float
    point: str

    @property
    def found(self) -> str:
        if np.isnan(self.value):
            return "nothing to compare"
        text = f"{self.value:.6g}" if self.error == 0 else with_error(self.value, self.error)
        text = text.replace("-", "−") + f" at {self.point}" * bool(self.point)
        return text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")


@dataclass(frozen=True)
class Claim:
    """`source` is a place in the paper, `CORRECTION` or `ADDED`."""

    source: str
    statement: str
    check: Check

    @property
    def is_papers(self) -> bool:
        return self.source not in (CORRECTION, ADDED)


def _between(values: Values, low: float, high: float, criterion: str) -> Check:
    """Confirmed if every point's interval lies strictly inside, and not if any lies wholly outside.

    The intervals hold for all points together (Bonferroni). Points without a value are left out, and one
    without an error decides nothing.
    """
    value, error, freedom = (values.data[part].values.ravel() for part in ("value", "error", "freedom"))
    if not (known := ~np.isnan(value)).any():
        return Check(UNRESOLVED, criterion, np.nan, np.nan, "")
    half = error * stdtrit(np.minimum(freedom, 1e9), 1 - (1 - CONFIDENCE) / (2 * known.sum()))
    margin = np.minimum(value - low, high - value)
    outside, doubtful = margin + half <= 0, known & ~(margin - half > 0)
    if outside.any():
        verdict, telling = NOT_CONFIRMED, outside
    else:
        verdict, telling = (UNRESOLVED, doubtful) if doubtful.any() else (CONFIRMED, known)
    worst = int(np.argmin(np.where(telling, margin, np.inf)))
    criterion += f", at all {known.sum()} points" * bool(known.sum() > 1)
    return Check(verdict, criterion, float(value[worst]), float(error[worst]), _point(values, worst))


def near(name: str, values: Values, target: float = 0.0, tolerance: float = TOLERANCE) -> Check:
    criterion = f"{name} within {tolerance:.3g} of {target:.6g}"
    return _between(values, target - tolerance, target + tolerance, criterion)


def above(name: str, values: Values, bound: float = 0.0) -> Check:
    return _between(values, bound, np.inf, f"{name} above {bound:g}")


def below(name: str, values: Values, bound: float = 0.0) -> Check:
    return _between(values, -np.inf, bound, f"{name} below {bound:g}")


def somewhere_below(name: str, values: Values) -> Check:
    check = above(name, values)
    verdict = {CONFIRMED: NOT_CONFIRMED, NOT_CONFIRMED: CONFIRMED}.get(check.verdict, UNRESOLVED)
    return replace(check, verdict=verdict, criterion=f"{name} below 0 at one point or more")


def rises(name: str, values: Values) -> Check:
    return above(f"the step in {name} from the rate before", values.steps())


def peaks(name: str, values: Values) -> Check:
    return above(f"the highest {name}, less that at either end of the range,", values.peak_over_ends())


def _point(values: Values, position: int) -> str:
    array = values.value
    indices = np.unravel_index(position, array.shape) if array.ndim else ()
    labels: list[tuple[str, Any]] = [
        (str(dim), array[dim].values[index]) for dim, index in zip(array.dims, indices, strict=True)
    ]
    return ", ".join(
        label if isinstance(label, str) else f"{_SYMBOLS.get(dim, dim)} = {label:.4g}"
        for dim, label in labels
    )
