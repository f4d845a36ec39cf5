"""Turns signals into flags, so that a command can finish its work before it ends."""

import signal

ENDING = (signal.SIGTERM, signal.SIGINT)


class SignalFlag:
    """A plain attribute, because taking a lock in a signal handler can deadlock."""

    def __init__(self, *numbers: signal.Signals) -> None:
        self.raised = False
        for number in numbers:
            signal.signal(number, self._raise)

    def _raise(self, *_: object) -> None:
        self.raised = True
