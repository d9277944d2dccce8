"""Results as CSV for spreadsheets, and as JSON for programs."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from validation.text import printable
from validation.view import View

_ROWS = {
    "rates": ("theory", "beta"),
    "sweep": ("theory", "direction", "beta"),
    "course": ("theory", "beta", "replica", "time"),
    "threshold": ("beta",),
    "scaling": ("theory", "size"),
    "immunisation": ("theory", "strategy", "share"),
}
_JSON_ATTRIBUTES = ("model", "network", "settings", "versions", "left_out", "notes")
_FORMULA_STARTS = ("=", "+", "-", "@")


def main_table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each combination of the main dimensions, and below them any rows of single nodes."""
    view = View(result)
    dims = ("theory",) if view.kind == "threshold" and view.theories else _ROWS[view.kind]
    if not result.sizes.get("theory", 1):
        result = result.drop_dims("theory")
    names = [str(name) for name in result.data_vars if not str(name).startswith("network_")]
    frame = _frame(result, [name for name in names if set(result[name].dims) <= set(dims)], dims)
    if "node" in result.dims and result.attrs["verb"] in ("abm.stationary", "validation.compare"):
        by_node = [name for name in names if "node" in result[name].dims]
        frame = frame.astype({name: object for name in frame if frame[name].dtype.kind in "bi"})
        frame = pd.concat([frame, _frame(result, by_node, (*dims, "node"))] if by_node else [frame])
    return frame


def _frame(result: xr.Dataset, names: list[str], dims: tuple[str, ...]) -> pd.DataFrame:
    keys = [name for name in result.coords if name in dims or not result[name].ndim]
    keys.sort(key=lambda name: dims.index(name) if name in dims else -1)
    sizes = {dim: result.sizes[dim] for dim in dims if dim in result.dims}
    columns = {name: result[name].variable.set_dims(sizes).values.ravel() for name in [*keys, *names]}
    return pd.DataFrame(columns | ({"node": columns["node"].astype(object)} if "node" in columns else {}))


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    texts = [name for name in frame if frame[name].dtype.kind not in "biuf"]
    safe = frame.assign(**{name: frame[name].astype(object).map(_as_cell) for name in texts})
    return safe.rename(columns=_as_cell).to_csv(index=False, lineterminator="\n")


def _as_cell(value: Any) -> str:
    if isinstance(value, int | float | np.number | np.bool_):
        return "" if value != value else str(value)
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def to_json(dataset: xr.Dataset, extra: Mapping[str, Any] | None = None) -> str:
    """Attributes, coordinates and variables in one object. What is not finite is null."""
    document = {
        key: json.loads(value) if key in _JSON_ATTRIBUTES else value for key, value in dataset.attrs.items()
    }
    document |= extra or {}
    document["dimensions"] = {name: array.dims for name, array in dataset.items() if array.ndim}
    document |= {name: dataset[name].values for name in (*dataset.coords, *dataset.data_vars)}
    return json.dumps(_strict(document), allow_nan=False)


def _strict(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {str(key): _strict(value) for key, value in data.items()}
    if isinstance(data, np.ndarray | np.generic):
        return _strict(data.tolist())
    if isinstance(data, list | tuple):
        return [_strict(item) for item in data]
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    return data if data is None or isinstance(data, str | int) else str(data)
