"""The two kinds of failure that a user sees as one message and no traceback."""


class InputError(Exception):
    """Bad input or usage: exit status 2. Names the place, what was expected and what was found."""

    def __init__(self, message: str = "", code: str = "invalid", **details: object) -> None:
        """`code` and `details` let a page say it in another language, so they stay for good."""
        super().__init__(message)
        self.code, self.details = code, details


class WorkError(Exception):
    """The input was fine but the work failed: exit status 1. Names the cause and the remedy."""
