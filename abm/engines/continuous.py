"""Continuous-time runs on quenched and annealed networks, each interval by the kernel that costs less.

Both are exact and share one state, and the process has no memory, so changing between them is exact too.
"""

from functools import cached_property

import numpy as np

from abm.engines.bins import EXPOSED, bin_nodes
from abm.engines.draws import UNIFORM, alias_table
from abm.engines.gillespie import (
    INFECTED,
    PEAK,
    PEAK_TIME,
    TIME,
    Outbreak,
    Rules,
    follow_infected,
    new_outbreak,
)
from abm.engines.ladder import make_ladder
from abm.engines.mitigation import caution_of_infected
from abm.engines.neighbours import arrange_neighbours, out_strengths
from abm.engines.run import EVENTS_PER_CALL, Arena, ArenaRun, Epidemic
from abm.engines.uniformised import uniformise, uniformise_mitigated

MAX_NESTED_RATES = 255
GILLESPIE_COST = 10.0
"""What one of its events costs, in uniformised events."""
FEW_EVENTS = 20_000
"""An interval this cheap is not worth a choice."""


class GillespieRun(ArenaRun, Epidemic):
    """Follows the infected throughout, which suits SIR and SEIR. They run one rate at a time."""

    def __init__(
        self, arena: Arena, betas: np.ndarray, infected: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(arena, betas, rng)
        self.state = infected.astype(np.uint8) * np.uint8(len(betas))
        self.ladder = arena.derived(("ladder", betas.tobytes()), lambda: make_ladder(betas))
        self._recoveries = np.zeros(len(betas), np.int64)
        self._followed_recoveries = np.zeros(len(betas), np.int64)
        self._caution = np.zeros((arena.n_nodes if arena.disease.memory else 0, 2))
        self._outbreak: Outbreak | None = None

    def departures(self) -> np.ndarray:
        return self._recoveries + self._followed_recoveries[::-1].cumsum()[::-1]

    def n_exposed(self) -> np.ndarray:
        return self.outbreak.counts[EXPOSED : EXPOSED + 1]

    def caution(self) -> np.ndarray:
        return caution_of_infected(self._caution, self.time, self.arena.disease.memory)

    def is_over(self) -> bool:
        return not (self.outbreak.counts[INFECTED] or self.outbreak.counts[EXPOSED])

    def touched_nodes(self) -> np.ndarray:
        return self.outbreak.touched[None].astype(bool)

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        return self.outbreak.clock[[PEAK]], self.outbreak.clock[[PEAK_TIME]]

    @property
    def strengths(self) -> np.ndarray:
        return self.arena.derived("strengths", lambda: out_strengths(self.arena.contacts, self.arena.n_nodes))

    @cached_property
    def rules(self) -> Rules:
        arena, disease, beta = self.arena, self.arena.disease, float(self.betas[0])
        neighbours = arena.derived("neighbours", lambda: arrange_neighbours(arena.contacts, arena.n_nodes))
        bins = arena.derived(
            ("bins", beta), lambda: bin_nodes(disease.mu + beta * self.strengths, disease.sigma)
        )
        rates = (beta, disease.mu, disease.sigma, disease.memory, disease.immunity)
        extras = (len(arena.contacts.weights), len(arena.contacts.envelope), len(disease.mu) > 1, *rates[2:])
        return Rules(arena.contacts, neighbours, self.ladder, bins, *rates, any(extras) or None)

    @property
    def outbreak(self) -> Outbreak:
        if self._outbreak is None:
            self._outbreak = new_outbreak(
                self.rules.bins,
                self.state,
                self.time,
                self.rules.immunity,
                self._caution,
                self._followed_recoveries,
            )
        return self._outbreak

    def _advance_towards(self, until: float, max_events: int = EVENTS_PER_CALL) -> None:
        if not self.is_over():
            follow_infected(self.rules, self.outbreak, until, max_events, self.stream)
        self.time = until if self.is_over() else float(self.outbreak.clock[TIME])


class NestedRun(GillespieRun):
    """SIS at many rates (one, if mitigated), uniformised while enough are infected to pay for it."""

    def __init__(
        self, arena: Arena, betas: np.ndarray, infected: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(arena, betas, infected, rng)
        mu = arena.disease.mu
        self._link_rate = float(betas[0] * arena.contacts.total)
        self._recovery_rate = float(mu.mean() * arena.n_nodes)
        link_share = self._link_rate / (self._link_rate + self._recovery_rate or 1.0)
        self._event_ladder = arena.derived(
            ("events", betas.tobytes()), lambda: make_ladder(betas, link_share)
        )
        self._next_choice = 0.0
        self._cost = GILLESPIE_COST / (3 if arena.disease.memory else 1)
        self._slowest_recovery = float(mu.min())
        self._recovery_table = arena.derived("recovery", lambda: alias_table(mu) if np.ptp(mu) else UNIFORM)

    def _advance_towards(self, until: float, max_events: int = EVENTS_PER_CALL) -> None:
        total_rate = self._link_rate + self._recovery_rate
        # Long enough to outweigh the choice, which looks at every node.
        stretch = min(max(8 * self.arena.n_nodes, 10 * FEW_EVENTS), 2 * max_events)
        is_cheap = (until - self.time) * total_rate <= FEW_EVENTS
        if self._outbreak is None and (is_cheap or until <= self._next_choice):
            self._uniformise(until)
        elif self._outbreak is None and not self.state.any():
            self.time = until
        elif self._few_are_infected(total_rate):
            super()._advance_towards(until, int(stretch / self._cost) + FEW_EVENTS)
        else:
            self._outbreak, self._next_choice = None, self.time + stretch / total_rate
            self._uniformise(min(until, self._next_choice))

    def _few_are_infected(self, total_rate: float) -> bool:
        if self._outbreak is not None:
            # Reluctant to leave, so that a run on the border does not rebuild its lists all the time.
            sparse_rate = self._outbreak.counts[:INFECTED] @ self.rules.bins.caps
            return bool(sparse_rate * self._cost <= 1.5 * total_rate)
        if np.count_nonzero(self.state) * self._slowest_recovery * self._cost > total_rate:
            return False
        infected, mu = np.flatnonzero(self.state), self.arena.disease.mu
        rates = (mu[infected] if len(mu) > 1 else mu) + self.betas[0] * self.strengths[infected]
        return bool(rates.sum() * self._cost <= total_rate)

    def _uniformise(self, until: float) -> None:
        span, memory = until - self.time, self.arena.disease.memory
        state = (self.state, self._recoveries, self.stream)
        if memory:
            rates = (self._link_rate, self._recovery_table, self._recovery_rate)
            uniformise_mitigated(self.arena.contacts, *rates, *state, self._caution, memory, self.time, until)
        else:
            mean_events = (self._link_rate + self._recovery_rate) * span
            uniformise(self.arena.contacts, self._event_ladder, self._recovery_table, mean_events, *state)
        self.time = until
