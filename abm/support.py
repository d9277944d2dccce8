"""The one table of which disease runs on which substrate, in which kind of time."""

from abm.errors import UnsupportedError
from abm.models import Model, has_node_rates, is_mitigated
from abm.networks.substrates import Growth
from abm.networks.where import Substrate, Where, substrate_of

CONTINUOUS, DISCRETE = "continuous", "discrete"
_BOTH = (CONTINUOUS, DISCRETE)

SUPPORT: dict[str, dict[Substrate, tuple[str, ...]]] = {
    "SIS": {
        "quenched": _BOTH,
        "annealed": _BOTH,
        "rewired": (DISCRETE,),
        "temporal": _BOTH,
        "growth": _BOTH,
        "adaptive": (CONTINUOUS,),
    },
    "mitigated SIS": {"quenched": _BOTH, "annealed": _BOTH, "rewired": (DISCRETE,)},
    "SIR": {"quenched": _BOTH, "annealed": _BOTH, "rewired": (DISCRETE,), "temporal": _BOTH},
    "SEIR": {"quenched": _BOTH, "annealed": _BOTH, "rewired": (DISCRETE,), "temporal": _BOTH},
}

_WRONG_TIME = {
    "rewired": "Rewired matches the links anew at each step, so it needs discrete time: "
    "switch discrete on, or use Annealed in continuous time",
    "adaptive": "Adaptive rewires at a rate, so it needs continuous time: switch discrete off",
}


def disease_name(model: Model) -> str:
    return "mitigated SIS" if is_mitigated(model) else type(model).__name__


def require_support(where: Where, model: Model) -> None:
    disease, substrate = disease_name(model), substrate_of(where)
    if substrate not in SUPPORT[disease]:
        raise UnsupportedError(
            f"{disease} does not run on the {substrate} substrate: use plain SIS there, "
            f"or one of these substrates: {', '.join(SUPPORT[disease])}"
        )
    if (DISCRETE if model.discrete else CONTINUOUS) not in SUPPORT[disease][substrate]:
        raise UnsupportedError(_WRONG_TIME[substrate])
    if has_node_rates(model) and substrate in ("growth", "adaptive"):
        raise UnsupportedError(f"the {substrate} substrate takes one mu for all nodes, not one for each")
    if isinstance(where, Growth) and model.discrete and not float(where.interval).is_integer():
        raise UnsupportedError(
            f"in discrete time the interval is a whole number of steps, not {where.interval:g}"
        )
