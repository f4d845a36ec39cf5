"""The two kinds of failure that a user sees as one message and no traceback."""


class InputError(Exception):
    """Bad input or usage: exit status 2. Names the place, what was expected and what was found."""


class WorkError(Exception):
    """The input was fine but the work failed: exit status 1. Names the cause and the remedy."""
