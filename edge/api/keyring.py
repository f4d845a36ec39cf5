"""The password, the operator's sessions and the spaces' links. All hold across restarts."""

import hashlib
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from edge.api.password import PasswordHash
from edge.model.records import StoredValue
from edge.model.stored_keys import LINK

SESSION_S = 30 * 86400
_MOST_SESSIONS = 50
_PASSWORD, _SESSIONS = "password", "sessions"


class Keyring:
    def __init__(
        self,
        stored: Mapping[str, Any],
        store: Callable[[list[StoredValue]], None],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._store, self._clock = store, clock
        self.password = PasswordHash(*stored[_PASSWORD]) if _PASSWORD in stored else None
        # By fingerprint, when each ends; the oldest first.
        self._sessions: dict[str, float] = dict(stored.get(_SESSIONS, {}))
        # Links are stored as they are, since a lost code must be printed again.
        self._tokens = {
            key.removeprefix(LINK): space for key, space in stored.items() if key.startswith(LINK)
        }
        self._spaces = {fingerprint(token): space for token, space in self._tokens.items()}

    def set_password(self, password: PasswordHash) -> None:
        """Logs everybody out."""
        self.password, self._sessions = password, {}
        self._store([StoredValue(_PASSWORD, list(password)), StoredValue(_SESSIONS, None)])

    def open_session(self) -> str:
        token = secrets.token_urlsafe(16)
        sessions = [*self._sessions.items(), (fingerprint(token), self._clock() + SESSION_S)]
        self._sessions = dict(sessions[-_MOST_SESSIONS:])
        self._store([StoredValue(_SESSIONS, dict(self._sessions))])
        return token

    def close_session(self, token: str) -> None:
        if self._sessions.pop(fingerprint(token), None):
            self._store([StoredValue(_SESSIONS, dict(self._sessions))])

    def is_session(self, token: str) -> bool:
        return self._clock() < self._sessions.get(fingerprint(token), 0)

    def space_of(self, token: str) -> str | None:
        return self._spaces.get(fingerprint(token))

    def tokens(self, spaces: Iterable[str]) -> dict[str, str]:
        """Each space's token, which is made when it is first asked for."""
        known = {space: token for token, space in self._tokens.items()}
        tokens = {space: known.get(space) or secrets.token_urlsafe(16) for space in spaces}
        new = {token: space for space, token in tokens.items() if space not in known}
        self._tokens |= new
        self._spaces |= {fingerprint(token): space for token, space in new.items()}
        self._store([StoredValue(LINK + token, space) for token, space in new.items()])
        return tokens

    def revoke(self, space: str) -> None:
        for token in [token for token, owner in self._tokens.items() if owner == space]:
            del self._tokens[token], self._spaces[fingerprint(token)]
            self._store([StoredValue(LINK + token, None)])


def fingerprint(token: str) -> str:
    """What is looked up, so that the time a look-up takes says nothing of any token."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
