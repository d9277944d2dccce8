"""Models and networks as plain JSON data, and back again."""

import hashlib
import json
import math
import platform
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from abm import checks, models, networks
from abm.errors import InputError
from abm.models import Model
from abm.networks.ensemble import Ensemble
from abm.networks.graph import Network
from abm.networks.mixing import Explicit
from abm.networks.substrates import Growth, attachment_weights
from abm.networks.temporal import Temporal
from abm.networks.where import Where
from abm.version import __version__


def to_json(data: Any, strict: bool = False) -> str:
    """`strict` is for other programs: ASCII, with null for what is not finite."""
    return json.dumps(_plain(data, strict), ensure_ascii=strict, allow_nan=not strict)


def _plain(data: Any, strict: bool = False) -> Any:
    if isinstance(data, Mapping):
        return {str(key): _plain(value, strict) for key, value in data.items()}
    if isinstance(data, np.ndarray | np.generic):
        return _plain(data.tolist(), strict)
    if isinstance(data, list | tuple):
        return [_plain(item, strict) for item in data]
    if strict and isinstance(data, float) and not math.isfinite(data):
        return None
    return data if data is None or isinstance(data, str | int | float) else str(data)


@cache
def library_versions() -> dict[str, str]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "numba", "scipy", "xarray")}
    return {"sisnet": __version__, "python": platform.python_version(), **libraries}


def describe_model(model: Model) -> dict[str, Any]:
    return {
        "kind": type(model).__name__,
        **{field.name: getattr(model, field.name) for field in fields(model)},
    }


def restore_model(description: Mapping[str, Any]) -> Model:
    arguments = dict(description)
    return getattr(models, checks.choice("model", arguments.pop("kind"), ("SIS", "SIR", "SEIR")))(**arguments)


def describe_where(where: Where | Explicit) -> dict[str, Any]:
    """Its recipe where it has one; for data, its origin and checksum."""
    if isinstance(where, Ensemble):
        return where._description()
    kind = {"kind": type(where).__name__}
    if isinstance(where, Network | Temporal):
        size = {"links": where.n_edges} if isinstance(where, Network) else {"loop": where.loop}
        facts = {"nodes": where.n_nodes, **size, "checksum": where.checksum, "notes": where.notes}
        return {**kind, "origin": where._origin, **facts}
    if isinstance(where, Explicit):
        parts = (
            where.matrix.indptr.astype(np.int64),
            where.matrix.indices.astype(np.int64),
            where.matrix.data,
        )
        return {"kind": "Matrix", "nodes": where.n_nodes, "checksum": _checksum(*parts)}
    values = {field.name: getattr(where, field.name) for field in fields(where)}
    if not isinstance(where, Growth):
        values["base"] = describe_where(where.base)
    elif where.kernel is not None:
        values["kernel"] = {"checksum": _checksum(attachment_weights(where))}
    return {**kind, **values}


def restore_where(description: Mapping[str, Any], given: Where | None = None) -> Where:
    """Build a described *where* again, or check that `given` is it. Only the user can give what was made
    in memory."""
    where = _rebuild(description) if given is None else given
    if identity(describe_where(where)) != identity(description):
        raise InputError(
            "the network is not the one that this result was made on: its recipe or checksum differs"
        )
    return where


def identity(description: Mapping[str, Any]) -> dict[str, Any]:
    """What in a description decides the numbers; a moved file is still the same network."""
    return {
        key: identity(value) if key == "base" else _plain(value)
        for key, value in description.items()
        if key not in ("origin", "notes")
    }


def _rebuild(description: Mapping[str, Any]) -> Any:
    arguments = dict(description)
    kind, origin = arguments.pop("kind"), arguments.get("origin", {})
    if origin.get("source") == "file":
        reader = networks.read_contacts if kind == "Temporal" else networks.read
        return reader(origin["path"], **origin["options"])
    if origin.get("source") == "sample" and "seed" in origin:
        return _rebuild(origin["ensemble"]).sample(origin["seed"])
    if origin.get("source") == "aggregate":
        return _rebuild({"kind": "Temporal", "origin": origin["contacts"]}).aggregate(
            weighted=origin["weighted"]
        )
    if "checksum" in arguments or arguments.get("kernel"):
        raise InputError("this result's network was made in memory, so pass it again as the second argument")
    if "base" in arguments:
        arguments["base"] = _rebuild(arguments["base"])
    recipes = [name for name in networks.__all__ if hasattr(getattr(networks, name), "__dataclass_fields__")]
    return getattr(networks, checks.choice("kind of network", kind, recipes))(**arguments)


def _checksum(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
