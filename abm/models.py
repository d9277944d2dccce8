"""The diseases: frozen values that say what spreads, and know nothing of where."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from abm import checks
from abm.errors import InputError

DEFAULT_MEMORY = 50.0
_MAX_RATE = 1e100
"""Beyond this, sums and products of rates could overflow."""


class RatesByLabel(Mapping[Hashable, float]):
    """A read-only, hashable dict, so that a model with a rate for each node stays a frozen value."""

    def __init__(self, rates: Mapping[Hashable, float]) -> None:
        self._rates = dict(rates)

    def __getitem__(self, label: Hashable) -> float:
        return self._rates[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._rates)

    def __len__(self) -> int:
        return len(self._rates)

    def __hash__(self) -> int:
        return hash(frozenset(self._rates.items()))

    def __repr__(self) -> str:
        return repr(self._rates)


@dataclass(frozen=True)
class Model:
    """What all diseases share. In discrete time each rate is a probability per step."""

    beta: Any = None
    mu: Any = 1.0
    _: KW_ONLY
    discrete: bool = False

    def __post_init__(self) -> None:
        self._set("discrete", checks.flag("discrete", self.discrete))
        if self.beta is not None:
            self._set("beta", self._checked_rates("beta", self.beta))
        if isinstance(self.mu, Mapping) or type(self.mu).__name__ == "Series":
            by_label = dict(self.mu.items())
            rates = self._checked_rates("mu", list(by_label.values()))
            self._set("mu", RatesByLabel(dict(zip(by_label, np.atleast_1d(rates).tolist(), strict=True))))
        else:
            self._set("mu", self._checked_rates("mu", self.mu))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _checked_rates(self, name: str, value: Any) -> float | tuple[float, ...]:
        if getattr(value, "ndim", None) == 0:
            value = value.item()
        single = isinstance(value, str) or not hasattr(value, "__iter__")
        rates = checks.number(name, value) if single else checks.number_list(name, value)
        if self.discrete and np.max(rates) > 1:
            raise InputError(
                f"{name} is a probability per step in discrete time, so at most 1, but is {np.max(rates):g}"
            )
        if np.max(rates) > _MAX_RATE:
            raise InputError(
                f"{name} must be at most {_MAX_RATE:g}, but is {np.max(rates):g}: rescale the time"
            )
        return rates


@dataclass(frozen=True)
class SIS(Model):
    """Susceptible → infected → susceptible.

    `beta` is the infection rate per link: a number, a sequence (kept in its order), or None to let the
    verb choose. `mu` is the recovery rate: a number, a sequence in the order of the network's labels,
    or a mapping from label to rate. With `discrete`, both are probabilities per synchronous step.

    With `mitigation`, a node's attempts succeed with probability 1 − h, where h is the moving average
    of its own infected state over a time `memory` (50 unless given).
    """

    _: KW_ONLY
    mitigation: bool = False
    memory: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("mitigation", checks.flag("mitigation", self.mitigation))
        if self.mitigation:
            self._set(
                "memory", DEFAULT_MEMORY if self.memory is None else checks.positive("memory", self.memory)
            )
        elif self.memory is not None:
            raise InputError(
                "memory has no effect without mitigation: switch mitigation on, or leave memory out"
            )


@dataclass(frozen=True)
class SIR(Model):
    """Susceptible → infected → recovered for good. The arguments are those of `SIS`."""


@dataclass(frozen=True)
class SEIR(Model):
    """As `SIR`, but the infected are first exposed, and turn infectious at the rate `sigma`."""

    sigma: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("sigma", self._checked_rates("sigma", checks.positive("sigma", self.sigma)))


def as_model(model: Any) -> Model:
    if not isinstance(model, SIS | SIR | SEIR):
        raise InputError(
            f"the model must be abm.SIS(...), abm.SIR(...) or abm.SEIR(...), not {type(model).__name__}; "
            "verbs take the network first and the model second"
        )
    return model


def infection_rates(model: Model) -> np.ndarray:
    """The model's β as a vector, in the user's order."""
    if model.beta is None:
        raise InputError(f"beta is not set: give one or more rates, as in {type(model).__name__}(beta=0.3)")
    return np.atleast_1d(np.array(model.beta, dtype=float))


def is_mitigated(model: Model) -> bool:
    return isinstance(model, SIS) and model.mitigation


def has_node_rates(model: Model) -> bool:
    return not isinstance(model.mu, float)


def all_recovery_rates(model: Model) -> np.ndarray:
    """Every μ that the model holds, in no node's order."""
    return np.atleast_1d(np.array(list(model.mu.values()) if isinstance(model.mu, Mapping) else model.mu))


def require_recovery(model: Model, what: str) -> None:
    if all_recovery_rates(model).min() == 0:
        raise InputError(f"{what} needs mu above 0: with mu = 0 the infected never recover")
