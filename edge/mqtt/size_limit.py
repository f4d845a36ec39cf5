"""Learns the size at which a broker hangs up. Under MQTT 3.1.1 it has no way to tell us."""

from math import inf

# No broker is suspected of refusing less.
_SURE_BYTES = 512
# Well below the size that failed, so that a shrinking message costs only a few more connections.
_SHARE_TRIED_NEXT = 0.75


class SizeLimit:
    def __init__(self) -> None:
        self.most_bytes = inf
        self._borne_bytes = _SURE_BYTES
        self._suspect_bytes = inf

    def is_untried(self, size_bytes: int) -> bool:
        """Nothing may follow such a message until it is answered, so that a hang-up is its own."""
        return size_bytes > self._borne_bytes

    def note_borne(self, size_bytes: int) -> None:
        self._borne_bytes = max(self._borne_bytes, size_bytes)
        if size_bytes >= self._suspect_bytes:
            self._suspect_bytes = inf

    def note_hang_up(self, trial_bytes: int) -> None:
        """With an untried message of this size in flight, or zero. Once may be chance."""
        if trial_bytes:
            if self._suspect_bytes < inf:
                self.most_bytes = max(self._borne_bytes, _SHARE_TRIED_NEXT * trial_bytes)
            self._suspect_bytes = min(self._suspect_bytes, trial_bytes)
