"""Recorded contacts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.networks.graph import Network


class Snapshots(NamedTuple):
    """During [bounds[s], bounds[s + 1]) the links are edges[offsets[s]:offsets[s + 1]], each once.

    `bounds` runs from 0 (the first contact) to the duration; a quiet stretch is a snapshot without links.
    """

    bounds: np.ndarray
    offsets: np.ndarray
    edges: np.ndarray


class Temporal:
    n_nodes: int
    labels: np.ndarray
    resolution: float
    duration: float
    loop: bool
    checksum: str
    notes: tuple[str, ...]
    _snapshots: Snapshots
    _origin: Mapping[str, Any]

    def aggregate(self, *, weighted: bool = False) -> Network:
        raise NotImplementedError
