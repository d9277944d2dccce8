"""Labelled numbers that carry their errors through differences and ratios."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

Results = dict[tuple[str, str], xr.Dataset]
"""By network and method."""
Running = Callable[[], dict[str, Any]]
"""Gives the next simulation its `workers`, `checkpoint` and the like. `dict` gives it none."""


@dataclass(frozen=True)
class Values:
    """`data` has `value`, its standard `error` (0 if certain, NaN if unknown) and that error's `freedom`.

    Operands count as independent. Shared graphs or random numbers correlate them positively, so that errs
    on the wide side.
    """

    data: xr.Dataset

    @staticmethod
    def given(value: Any, error: Any = 0.0, count: Any = np.inf) -> "Values":
        """`count` is the number of samples behind the error."""
        parts = map(xr.DataArray, (value, error, np.maximum(count - 1, 1)))
        names = ("value", "error", "freedom")
        return Values(xr.Dataset(dict(zip(names, xr.broadcast(*parts), strict=True))).astype(float))

    @staticmethod
    def of(result: xr.Dataset, name: str) -> "Values":
        if f"{name}_err" not in result:
            return Values.given(result[name])
        count: Any
        if "n_replicas" in result:
            count = result.n_replicas * result.survival
        else:
            count = json.loads(result.attrs["settings"])["samples"]
        return Values.given(result[name], result[f"{name}_err"].round(13), count)  # less is rounding

    @staticmethod
    def mean(samples: xr.DataArray) -> "Values":
        """Over the dimension `sample`."""
        count = samples.sizes["sample"]
        return Values.given(samples.mean("sample"), samples.std("sample", ddof=1) / np.sqrt(count), count)

    @staticmethod
    def across(results: Results, method: str, name: str) -> "Values":
        """Over all networks that have this method."""
        parts = [
            Values.of(result, name).data.expand_dims(network=[network])
            for (network, own), result in results.items()
            if own == method
        ]
        return Values(xr.concat(parts, "network", join="outer"))

    @property
    def value(self) -> xr.DataArray:
        return self.data["value"]

    @property
    def error(self) -> xr.DataArray:
        return self.data["error"]

    def at(self, **labels: Any) -> "Values":
        return Values(self.data.sel(labels, drop=True))

    def where(self, kept: xr.DataArray) -> "Values":
        return Values(self.data.where(kept))

    def without_error(self) -> "Values":
        """For theories that were solved on the very same samples."""
        return Values.given(self.value)

    def steps(self, dim: str = "beta") -> "Values":
        """The change from each point's predecessor."""
        return self - Values(self.data.shift({dim: 1}))

    def peak_over_ends(self) -> "Values":
        """How far the highest inner value lies above those at the lowest and the highest β."""
        inner = self.data.isel(beta=slice(1, -1))
        top = inner.isel(beta=inner["value"].argmax("beta")).drop_vars("beta")
        return Values(top) - Values(self.data.isel(beta=[0, -1]))

    def __abs__(self) -> "Values":
        return Values(self.data.assign(value=abs(self.value)))

    def __sub__(self, other: "Values | float") -> "Values":
        first, second = self._beside(other)
        return _combined(first["value"] - second["value"], first, second)

    def __truediv__(self, other: "Values | float") -> "Values":
        first, second = self._beside(other)
        divisor = second["value"].where(second["value"] != 0)
        ratio = first["value"] / divisor
        first["error"], second["error"] = first["error"] / divisor, second["error"] * ratio / divisor
        return _combined(ratio, first, second)

    def _beside(self, other: "Values | float") -> tuple[xr.Dataset, ...]:
        other = other if isinstance(other, Values) else Values.given(other)
        return xr.align(self.data, other.data, join="inner")


def _combined(value: xr.DataArray, *parts: xr.Dataset) -> Values:
    """With Welch and Satterthwaite's degrees of freedom."""
    variance: Any = sum(part["error"] ** 2 for part in parts)
    spread: Any = sum(part["error"] ** 4 / part["freedom"] for part in parts)
    freedom = (variance**2 / spread.where(spread > 0)).fillna(np.inf)
    return Values.given(value, np.sqrt(variance), freedom + 1)
