"""The bases of everything that wcsgraph raises or warns on purpose."""


class WcsError(ValueError):
    """An input that can't give a right coordinate. The message names the cause and the remedy."""


class WcsWarning(UserWarning):
    """An input that was repaired by a guess."""
