"""A theory's error, its confidence interval, and the verdict against a tolerance."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from abm import checks
from abm.errors import InputError
from abm.results import Variables
from validation.measures import AGREES, DIFFERS, UNRESOLVED


class Estimate(NamedTuple):
    """A mean of independent `samples`, and its standard error: 0 if certain, NaN if unknown."""

    value: np.ndarray
    error: np.ndarray
    samples: np.ndarray


@dataclass(frozen=True)
class Standard:
    """What a theory is held to."""

    tolerance: float
    confidence: float

    @staticmethod
    def checked(tolerance: Any, confidence: Any) -> "Standard":
        if checks.number("confidence", confidence, 0, 1) in (0, 1):
            raise InputError(f"confidence must lie between 0 and 1, such as 0.95, but is {confidence:g}")
        return Standard(checks.positive("tolerance", tolerance), float(confidence))

    def half_width(self, first: Estimate, second: Estimate) -> np.ndarray:
        """Of the interval for a difference: Student's t, with Welch and Satterthwaite's degrees of freedom.

        On an ensemble the two means share their first graphs. That only correlates them positively, so
        treating them as independent errs on the wide side.
        """
        variance = first.error**2 + second.error**2
        spread = sum(part.error**4 / np.maximum(part.samples - 1, 1) for part in (first, second))
        freedom = np.divide(variance**2, spread, out=np.ones_like(variance), where=spread > 0)
        return stdtrit(freedom, (1 + self.confidence) / 2) * np.sqrt(variance)

    def judge(self, theory: Estimate, simulated: Estimate, prefix: str, dims: tuple[str, ...]) -> Variables:
        """Each rate is judged alone: the rates of a replica share their random numbers."""
        difference, half = theory.value - simulated.value, self.half_width(theory, simulated)
        inside, outside = abs(difference) + half <= self.tolerance, abs(difference) - half > self.tolerance
        values = {
            "difference": difference,
            "difference_low": difference - half,
            "difference_high": difference + half,
            "verdict": np.select([inside, outside], [AGREES, DIFFERS], UNRESOLVED),
        }
        return {prefix + name: (dims, value) for name, value in values.items()}
