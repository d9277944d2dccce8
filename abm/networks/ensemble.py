"""What every random-graph ensemble offers."""

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any

import numpy as np

from abm.networks.graph import Network, trusted_network
from abm.networks.mixing import Mixing, RankOne
from abm.seeds import generator, resolve_seed


class Ensemble(ABC):
    """A law over graphs on the nodes 0 … n−1. Subclasses are frozen dataclasses of plain values."""

    @property
    @abstractmethod
    def n_nodes(self) -> int: ...

    @abstractmethod
    def _expected_links(self) -> float:
        """Roughly, for estimates of memory and work."""

    @abstractmethod
    def _draw_edges(self, rng: np.random.Generator) -> np.ndarray:
        """The links of one simple graph, as int32 rows."""

    def _draw_degrees(self, rng: np.random.Generator) -> np.ndarray:
        """The degrees of the graph that `_draw_edges` makes from the same generator."""
        return self.sample(rng).degrees

    def _draw_mixing(self, rng: np.random.Generator) -> Mixing:
        """The annealed adjacency matrix 𝒜."""
        return RankOne(self._draw_degrees(rng))

    def _has_one_graph(self) -> bool:
        return False

    def _has_one_mixing(self) -> bool:
        return self._has_one_graph()

    def sample(self, seed: Any = None) -> Network:
        """One graph. The same seed gives the same graph."""
        origin: dict[str, Any] = {"source": "sample", "ensemble": self._description()}
        if not isinstance(seed, np.random.SeedSequence | np.random.Generator):
            seed = origin["seed"] = resolve_seed(seed)
        return trusted_network(self.n_nodes, self._draw_edges(generator(seed)), origin=origin)

    def _description(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {"kind": type(self).__name__, **values}
