"""Discrete-time runs on quenched, annealed and rewired networks."""

import math
from typing import NamedTuple

import numpy as np

from abm.compiling import kernel, lean
from abm.engines.by_class import make_classes
from abm.engines.census import add_lane_counts, count_lanes, weigh_lanes
from abm.engines.contacts import NO_LINKS, NO_VALUES, Contacts, ends, packed, thinned_entry
from abm.engines.ladder import make_ladder
from abm.engines.run import EVENTS_PER_CALL, Arena, ArenaRun, Epidemic
from abm.engines.synchronous import (
    MAX_LIGHT_CHANCE,
    Lanes,
    Transmission,
    choose_leavers,
    transmit,
    update_sis,
)

NO_STUBS = np.empty(0, np.int32)
# Events per link below which drawing the links that fire is cheaper than sweeping them all.
SWEEP_COST, WEIGHTED_SWEEP_COST = 0.7, 4.0


def plan_listed(contacts: Contacts, betas: np.ndarray, *, mitigated: bool = False) -> Transmission:
    """For a quenched graph."""
    beta, weights = float(betas[0]), contacts.weights
    sweep = Transmission(make_ladder(betas), beta, contacts.links, NO_VALUES, weights, contacts, 0.0, 0.0)
    if beta == 0:
        return sweep._replace(swept=NO_LINKS)
    if mitigated:  # it scales a link's chance, not its hazard, so it cannot thin Poisson events
        return sweep._replace(presence=(1 - (1 - beta) ** weights) / beta)
    hazard = -math.log1p(-beta) if beta < 1 else math.inf
    if hazard * contacts.total < len(contacts.links) * (WEIGHTED_SWEEP_COST if len(weights) else SWEEP_COST):
        return sweep._replace(ladder=make_ladder(-np.log1p(-betas)), swept=NO_LINKS, hazard=hazard)
    return sweep


def _plan(arena: Arena, betas: np.ndarray) -> Transmission:
    contacts, beta = arena.contacts, float(betas[0])
    if len(contacts.links) and not arena.links_are_chances:
        return plan_listed(contacts, betas, mitigated=arena.disease.memory > 0)
    nothing = Transmission(make_ladder(betas), beta, NO_LINKS, NO_VALUES, NO_VALUES, contacts, 0.0, 0.0)
    if beta == 0 or contacts.total == 0:
        return nothing
    if arena.links_are_chances:
        return nothing._replace(swept=contacts.links, presence=np.minimum(contacts.weights, 1))
    whole_degrees = arena.theta_weights is None and not contacts.thinning.m0
    if whole_degrees and len(betas) == 1 and not arena.disease.memory:
        return nothing._replace(classes=make_classes(arena.class_bounds, contacts.envelope, beta))
    limit = min(1.0, MAX_LIGHT_CHANCE / beta, float(contacts.envelope.max()) ** 2 * (1 + 1e-9))
    heavy = _heavy_pairs(contacts.envelope, limit)
    presence = np.minimum(_entries(contacts, heavy), 1)
    hazard = -math.log1p(-beta * limit) / limit
    return nothing._replace(swept=heavy, presence=presence, hazard=hazard, light_limit=limit)


def _heavy_pairs(envelope: np.ndarray, limit: float) -> np.ndarray:
    """All pairs whose envelope exceeds `limit`. There are at most (expected links) / limit of them."""
    hubs = np.flatnonzero(envelope * envelope.max() > limit)
    hubs = hubs[np.argsort(-envelope[hubs], kind="stable")]
    sizes = envelope[hubs]
    # A little too many at first: the last line makes the very comparison that the kernel makes.
    partners = np.minimum(np.searchsorted(-sizes, -limit / sizes * (1 - 1e-9)), np.arange(len(hubs)))
    one = np.repeat(hubs, partners)
    other = hubs[np.arange(len(one)) - np.repeat(np.cumsum(partners) - partners, partners)]
    return packed(np.column_stack([one, other])[envelope[one] * envelope[other] > limit])


@kernel
def _entries(contacts: Contacts, links: np.ndarray) -> np.ndarray:
    entries = np.empty(len(links))
    for i in range(len(links)):
        one, other = ends(links[i])
        if contacts.thinning.m0:
            entries[i] = max(0.0, thinned_entry(contacts.thinning, one, other))
        else:
            entries[i] = contacts.envelope[one] * contacts.envelope[other]
    return entries


class Progression(NamedTuple):
    """What happens to nodes once they are hit. The last five serve SIR and SEIR alone."""

    mu: np.ndarray
    forgetting: float
    """With mitigation: the weight of the newest step in h."""
    leavers: np.ndarray
    departures: np.ndarray
    sigma: np.ndarray
    exposed: np.ndarray
    touched: np.ndarray
    n_infected: np.ndarray
    peaks: np.ndarray


@kernel
def step_sis(rules: Transmission, lanes: Lanes, nodes: Progression, stream: np.ndarray) -> None:
    transmit(rules, lanes, stream)
    infected, caution = lanes.infected, lanes.caution
    for i in range(len(caution)):
        caution[i] += (infected[i] - caution[i]) * nodes.forgetting
    choose_leavers(stream, nodes.mu, infected, nodes.leavers)
    add_lane_counts(nodes.leavers[: len(infected)], nodes.departures)
    update_sis(infected, lanes.hit, nodes.leavers)


@lean
def anyone(words: np.ndarray) -> np.uint64:
    """The rates at which any node has its bit set."""
    seen = np.uint64(0)
    for i in range(len(words)):
        seen |= words[i]
    return seen


@kernel
def _run_sis(
    rules: Transmission, lanes: Lanes, nodes: Progression, first: int, last: int, stream: np.ndarray
) -> None:
    for _ in range(first, last):
        step_sis(rules, lanes, nodes, stream)


@kernel
def _run_sir(
    rules: Transmission, lanes: Lanes, nodes: Progression, first: int, last: int, stream: np.ndarray
) -> None:
    infected, hit = lanes.infected, lanes.hit
    mu, _, leavers, departures, sigma, exposed, touched, n_infected, peaks = nodes
    for step in range(first, last):
        if anyone(infected) | anyone(exposed) == 0:
            return
        transmit(rules, lanes, stream)
        choose_leavers(stream, mu, infected, leavers)
        add_lane_counts(leavers, departures)
        for i in range(len(infected)):
            infected[i] ^= leavers[i]
            hit[i] &= ~touched[i]
            touched[i] |= hit[i]
        if len(exposed):
            choose_leavers(stream, sigma, exposed, leavers)
            for i in range(len(infected)):
                exposed[i] ^= leavers[i] | hit[i]
                hit[i] = leavers[i]
        for i in range(len(infected)):
            infected[i] |= hit[i]
            hit[i] = 0
        n_infected[:] = 0
        add_lane_counts(infected, n_infected)
        for rate in range(len(n_infected)):
            if n_infected[rate] > peaks[0, rate]:
                peaks[0, rate], peaks[1, rate] = n_infected[rate], step + 1


def new_progression(state: np.ndarray, n_rates: int, mu: np.ndarray) -> Progression:
    """For plain SIS."""
    counts, nobody = np.zeros(n_rates, np.int64), state[:0].copy()
    peaks = np.array([counts + np.count_nonzero(state), counts])
    return Progression(mu, 0.0, np.empty_like(state), counts, NO_VALUES, nobody, nobody, counts.copy(), peaks)


class DiscreteRun(ArenaRun, Epidemic):
    """One rate takes a byte for each node, and more take a word."""

    def __init__(
        self, arena: Arena, betas: np.ndarray, infected: np.ndarray, rng: np.random.Generator
    ) -> None:
        super().__init__(arena, betas, rng)
        disease = arena.disease
        if len(betas) == 1:
            self.state = infected.astype(np.uint8)
        else:
            self.state = infected * np.uint64(2 ** len(betas) - 1)
            self._count, self._weigh = count_lanes, weigh_lanes
        self.rules = arena.derived(("transmission", betas.tobytes()), lambda: _plan(arena, betas))
        stubs = NO_STUBS if arena.stubs is None else arena.stubs.copy()
        caution = np.zeros(arena.n_nodes if disease.memory else 0)
        self.lanes = Lanes(self.state, np.zeros_like(self.state), stubs, caution)
        self.nodes = new_progression(self.state, len(betas), disease.mu)
        if disease.memory:
            self.nodes = self.nodes._replace(forgetting=-math.expm1(-1 / disease.memory))
        if disease.immunity:
            self.nodes = self.nodes._replace(touched=self.state.copy())
        if disease.sigma:
            self.nodes = self.nodes._replace(
                sigma=np.array([disease.sigma]), exposed=np.zeros_like(self.state)
            )
        drawn = self.rules.hazard * arena.contacts.total
        self.step_cost = 300 + arena.n_nodes + len(self.rules.swept) + len(stubs) + drawn

    def departures(self) -> np.ndarray:
        return self.nodes.departures

    def n_exposed(self) -> np.ndarray:
        counts = np.zeros(len(self.betas), np.int64)
        add_lane_counts(self.nodes.exposed, counts)
        return counts

    def caution(self) -> np.ndarray:
        return self.lanes.caution

    def infected_nodes(self) -> np.ndarray:
        return self._by_rate(self.state)

    def is_over(self) -> bool:
        return not (anyone(self.state) or anyone(self.nodes.exposed))

    def touched_nodes(self) -> np.ndarray:
        return self._by_rate(self.nodes.touched)

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        return self.nodes.peaks[0], self.nodes.peaks[1]

    def _by_rate(self, words: np.ndarray) -> np.ndarray:
        octets = words.view(np.uint8).reshape(len(words), -1)
        return np.unpackbits(octets, axis=1, count=len(self.betas), bitorder="little").T.view(bool)

    def _advance_towards(self, until: float) -> None:
        if self.is_over():
            self.time = until
            return
        last = int(min(until, self.time + 1 + 4 * EVENTS_PER_CALL // self.step_cost))
        steps = _run_sir if self.arena.disease.immunity else _run_sis
        steps(self.rules, self.lanes, self.nodes, int(self.time), last, self.stream)
        self.time = float(last)
