"""Continuous-time runs on quenched and annealed networks, each interval by the kernel that costs less.

Both kernels are exact and share one state, and the process has no memory, so changing between them is exact too.
"""

import numpy as np

from abm.engines.draws import UNIFORM, alias_table
from abm.engines.gillespie import (
    EXPOSED,
    INFECTED,
    N_BINS,
    PEAK,
    PEAK_TIME,
    TIME,
    Outbreak,
    Rules,
    bin_nodes,
    enlist,
    follow_infected,
)
from abm.engines.ladder import make_ladder
from abm.engines.neighbours import arrange_neighbours, out_strengths
from abm.engines.run import EVENTS_PER_CALL, Arena, ArenaRun, Epidemic
from abm.engines.uniformised import uniformise

MAX_NESTED_RATES = 255
GILLESPIE_COST = 14.0
"""What one of its events costs, in uniformised events."""
FEW_EVENTS = 20_000
"""An interval this cheap is not worth a choice."""


class GillespieRun(ArenaRun, Epidemic):
    """Follows the infected throughout, as mitigation, SIR and SEIR must. They run one rate at a time."""

    def __init__(
        self, arena: Arena, betas: np.ndarray, infected: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(arena, betas, rng)
        self.state = infected.astype(np.uint8) * np.uint8(len(betas))
        self.ladder = arena.derived(("ladder", betas.tobytes()), lambda: make_ladder(betas))
        self._recoveries = np.zeros(len(betas) + 1, np.int64)
        self._outbreak: Outbreak | None = None

    def departures(self) -> np.ndarray:
        return self._recoveries[:0:-1].cumsum()[::-1]

    def n_exposed(self) -> np.ndarray:
        return self.outbreak.counts[EXPOSED:]

    def caution(self) -> np.ndarray:
        at_change, change_time = self.outbreak.caution.T
        return 1 + (at_change - 1) * np.exp((change_time - self.time) / self.arena.disease.memory)

    def is_over(self) -> bool:
        return not self.outbreak.counts[INFECTED:].any()

    def touched_nodes(self) -> np.ndarray:
        return self.outbreak.touched[None].astype(bool)

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        return self.outbreak.clock[[PEAK]], self.outbreak.clock[[PEAK_TIME]]

    @property
    def strengths(self) -> np.ndarray:
        return self.arena.derived("strengths", lambda: out_strengths(self.arena.contacts, self.arena.n_nodes))

    @property
    def rules(self) -> Rules:
        arena, disease, beta = self.arena, self.arena.disease, float(self.betas[0])
        neighbours = arena.derived("neighbours", lambda: arrange_neighbours(arena.contacts, arena.n_nodes))
        bins = arena.derived(("bins", beta), lambda: bin_nodes(disease.mu + beta * self.strengths))
        rates = (beta, disease.mu, disease.sigma, disease.memory, disease.immunity)
        return Rules(arena.contacts, neighbours, self.ladder, *rates, *bins)

    @property
    def outbreak(self) -> Outbreak:
        if self._outbreak is None:
            disease, n_nodes, infected = self.arena.disease, self.arena.n_nodes, np.flatnonzero(self.state)
            self._outbreak = Outbreak(
                levels=self.state,
                members=np.empty(n_nodes, np.uint32),
                counts=np.zeros(N_BINS + 2, np.int64),
                rate_up_to=np.zeros(N_BINS),
                touched=self.state[: n_nodes if disease.immunity else 0].copy(),
                exposed=np.empty(n_nodes if disease.sigma else 0, np.uint32),
                caution=np.zeros((n_nodes if disease.memory else 0, 2)),
                clock=np.array([self.time, 0, 0, len(infected), self.time], dtype=float),
                recoveries=self._recoveries,
            )
            enlist(self.rules, self._outbreak, infected)
        return self._outbreak

    def _advance_towards(self, until: float, max_events: int = EVENTS_PER_CALL) -> None:
        if not self.is_over():
            follow_infected(self.rules, self.outbreak, until, max_events, self.stream)
        self.time = until if self.is_over() else float(self.outbreak.clock[TIME])


class NestedRun(GillespieRun):
    """Plain SIS at many rates, uniformised while enough nodes are infected to pay for it."""

    def __init__(
        self, arena: Arena, betas: np.ndarray, infected: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(arena, betas, infected, rng)
        mu = arena.disease.mu
        self._link_rate = float(betas[0] * arena.contacts.total)
        self._recovery_rate = float(mu.mean() * arena.n_nodes)
        self._slowest_recovery = float(mu.min())
        self._recovery_table = arena.derived("recovery", lambda: alias_table(mu) if np.ptp(mu) else UNIFORM)

    def _advance_towards(self, until: float, max_events: int = EVENTS_PER_CALL) -> None:
        total_rate = self._link_rate + self._recovery_rate
        # Long enough to outweigh the choice, which looks at every node.
        stretch = min(max(8 * self.arena.n_nodes, 10 * FEW_EVENTS), 2 * max_events)
        if (until - self.time) * total_rate <= FEW_EVENTS and self._outbreak is None:
            self._uniformise(until)
        elif self._outbreak is None and not self.state.any():
            self.time = until
        elif self._few_are_infected(total_rate):
            super()._advance_towards(until, int(stretch / GILLESPIE_COST) + FEW_EVENTS)
        else:
            self._outbreak = None
            self._uniformise(min(until, self.time + stretch / total_rate))

    def _few_are_infected(self, total_rate: float) -> bool:
        if self._outbreak is not None:
            # Reluctant to leave, so that a run on the border does not rebuild its lists all the time.
            return bool(self._outbreak.rate_up_to[-1] * GILLESPIE_COST <= 1.5 * total_rate)
        if np.count_nonzero(self.state) * self._slowest_recovery * GILLESPIE_COST > total_rate:
            return False
        infected, mu = np.flatnonzero(self.state), self.arena.disease.mu
        rates = (mu[infected] if len(mu) > 1 else mu) + self.betas[0] * self.strengths[infected]
        return bool(rates.sum() * GILLESPIE_COST <= total_rate)

    def _uniformise(self, until: float) -> None:
        span = until - self.time
        uniformise(
            self.arena.contacts,
            self.ladder,
            self._link_rate * span,
            self._recovery_table,
            self._recovery_rate * span,
            self.state,
            self._recoveries,
            self.stream,
        )
        self.time = until
