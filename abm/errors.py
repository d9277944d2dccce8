"""What sisnet raises and warns."""


class InputError(ValueError):
    """The input is wrong. The message names the cause and, where there is one, the cure."""


class UnsupportedError(InputError):
    """Each part of the input is fine, but this combination of them is not supported."""


class NotConvergedError(RuntimeError):
    """A solver did not reach its tolerance, so it has no number to give."""


class SisnetWarning(UserWarning):
    """A result needs care: a rate has not settled, a run died out, an input was cleaned."""
