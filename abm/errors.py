"""What sisnet raises and warns."""

import inspect
import warnings

_OWN_MODULES = ("abm.", "meanfield.", "validation.")


class InputError(ValueError):
    """The input is wrong. The message names the cause and, where there is one, the cure."""


class UnsupportedError(InputError):
    """Each part of the input is fine, but this combination of them is not supported."""


class NotConvergedError(RuntimeError):
    """A solver did not reach its tolerance, so it has no number to give."""


class SisnetWarning(UserWarning):
    """A result needs care: a rate has not settled, a run died out, an input was cleaned."""


def warn(message: str) -> None:
    """Points at the user's line, however deep inside sisnet it is called."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OWN_MODULES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SisnetWarning, stacklevel=level)
