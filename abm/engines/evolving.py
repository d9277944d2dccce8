"""What the runs share whose network changes with the disease."""

from abc import abstractmethod

import numpy as np

from abm.compiling import lean
from abm.engines.contacts import ends, unpacked
from abm.engines.run import Course, Run, Watcher


@lean
def link_census(links: np.ndarray, state: np.ndarray, degrees: np.ndarray) -> tuple[int, int, float]:
    """S–I links, I–I links, and the sum over nodes of their neighbours' infected share."""
    infected_ends, both, shares = 0, 0, 0.0
    for link in links:
        one, other = ends(link)
        infected_ends += np.int64(state[one]) + np.int64(state[other])
        both += np.int64(state[one] & state[other])
        shares += (state[one] * degrees[one] + state[other] * degrees[other]) / (
            degrees[one] * degrees[other]
        )
    return infected_ends - 2 * both, both, shares


class EvolvingRun(Run):
    """One rate of SIS on a list of links that the run itself rewrites."""

    state: np.ndarray
    degrees: np.ndarray
    links: np.ndarray
    measures: tuple[str, ...]

    @abstractmethod
    def _measure(self) -> tuple[float, ...]:
        """The present values of `measures`."""

    def size(self) -> tuple[int, int]:
        """The nodes and links that exist now."""
        return len(self.state), len(self.links)

    def edges(self) -> np.ndarray:
        return unpacked(self.links[: self.size()[1]]).copy()

    def infected_nodes(self) -> np.ndarray:
        return self.state[None].astype(bool)

    def record(self, times: np.ndarray, watch: Watcher | None = None) -> Course:
        rows = []
        for time in times.tolist():
            self.advance(time)
            rows.append(self._measure())
            if watch:
                watch(self.infected_nodes())
        return {name: column[:, None] for name, column in zip(self.measures, np.array(rows).T, strict=True)}

    def local_theta(self) -> float:
        shares = link_census(self.links[: self.size()[1]], self.state, self.degrees)[2]
        return shares / (int(np.count_nonzero(self.degrees)) or 1)

    def degree_census(self) -> np.ndarray:
        """Nodes [healthy or infected, degree]."""
        n_nodes = self.size()[0]
        degrees = self.degrees[:n_nodes]
        counts = np.bincount(2 * degrees + self.state[:n_nodes], minlength=2 * degrees.max() + 2)
        return counts.reshape(-1, 2).T
