"""Finds the best terms that a broker takes: the protocol's version, QoS and retained messages."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Terms:
    is_mqtt_5: bool = True
    qos: int = 1
    retains: bool = True

    def without(self, refusal: str) -> "Terms | None":
        """Less what the broker has named, if that is something that can be given up."""
        lesser = {
            "Unsupported protocol version": replace(self, is_mqtt_5=False),
            "QoS not supported": replace(self, qos=0),
            "Retain not supported": replace(self, retains=False),
        }.get(refusal, self)
        return None if lesser == self else lesser

    def limits_in_words(self) -> str:
        limits = []
        if not self.qos:
            limits.append("takes only QoS 0, so a client that is away misses stays")
        if not self.retains:
            limits.append("keeps no retained messages, so the state is sent again every minute")
        return ", and ".join(limits)


class BrokerError(Exception):
    """Why there is no connection, in words for the operator."""


class HungUpError(BrokerError):
    """With no reason given. It is how a broker of MQTT 3.1.1 refuses a will that it cannot keep."""


class SilentError(BrokerError):
    """At the login. Some brokers of MQTT 3.1.1 take a newer one for unfinished."""


class TermsError(BrokerError):
    def __init__(self, text: str, lesser: Terms) -> None:
        super().__init__(text)
        self.lesser = lesser


# What to try after a hang-up, from the best to the least.
_GUESSES = (
    Terms(is_mqtt_5=False),
    Terms(is_mqtt_5=False, qos=0),
    Terms(is_mqtt_5=False, retains=False),
    Terms(is_mqtt_5=False, qos=0, retains=False),
)
_MOST_ROUNDS = 3


class Negotiation:
    """Every connection starts from the best terms, since the broker may have been changed."""

    def __init__(self) -> None:
        self._last_guessed: Terms | None = None
        self.start_over()

    def start_over(self) -> None:
        self._rounds = 0
        self._start_round()

    def give_way(self, error: BrokerError) -> None:
        """Moves on to lesser `terms`. Raises the error if none could help."""
        if isinstance(error, TermsError):
            self.terms = error.lesser
            return
        may_be_terms = isinstance(error, HungUpError) or (
            isinstance(error, SilentError) and self.terms.is_mqtt_5
        )
        tried = _GUESSES.index(self.terms) + 1 if self.terms in _GUESSES else 0
        if not may_be_terms or tried == len(_GUESSES):
            raise error
        self.terms, self._is_guess = _GUESSES[tried], True

    def settle(self) -> bool:
        """After a login. False if it is to be done again from the best terms.

        A broker that was only just starting would else be held to poor terms for months, so a guess
        must come out the same twice.
        """
        if not self._is_guess or self.terms == self._last_guessed or self._rounds == _MOST_ROUNDS:
            self._last_guessed = None
            return True
        self._last_guessed = self.terms
        self._start_round()
        return False

    def _start_round(self) -> None:
        self.terms, self._is_guess = Terms(), False
        self._rounds += 1
