"""What e-mail and the webhook have in common."""

import os
import ssl
from collections.abc import Callable
from typing import Protocol

from edge.notices.incidents import Notice

# For all of one try, however slowly the server answers.
SEND_WITHIN_S = 15.0


class SendError(Exception):
    """Its words go into an alarm and the log, so they hold no secret."""


class PartlySentError(SendError):
    """Some have got the message. `send_rest` is for those who were put off, as by greylisting."""

    def __init__(self, reason: str, send_rest: Callable[[], None] | None) -> None:
        super().__init__(reason)
        self.send_rest = send_rest


class Channel(Protocol):
    name: str
    host: str
    least_severity: str

    def send(self, notice: Notice) -> None:
        """Raises SendError."""


def network_failure(error: OSError) -> SendError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return SendError(f"its certificate is not trusted ({error.verify_message})")
    if isinstance(error, ssl.SSLError):
        return SendError("TLS failed; it may not speak TLS on this port")
    if isinstance(error, TimeoutError):
        return SendError(f"it did not answer within {SEND_WITHIN_S:g} s")
    reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
    return SendError(reason or "it hung up")
