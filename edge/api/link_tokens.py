"""The spaces' secret links. They go by what is stored, since a change of resident voids one too."""

import secrets
from collections.abc import Callable, Iterable

from aiohttp import web

from edge.api.keyring import fingerprint
from edge.api.stored import StoreCopy, Stored
from edge.model.records import StoredValue
from edge.model.stored_keys import LINK, values_under


class LinkTokens:
    def __init__(self, copy: StoreCopy, store: Callable[[list[StoredValue]], None]) -> None:
        self._copy, self._store = copy, store
        self._seen: Stored | None = None
        # Links are stored as they are, since a lost code must be printed again.
        self._by_token: dict[str, str] = {}
        self._by_fingerprint: dict[str, str] = {}

    def space_of(self, token: str) -> str | None:
        self._follow_store()
        return self._by_fingerprint.get(fingerprint(token))

    def tokens(self, spaces: Iterable[str]) -> dict[str, str]:
        """Each space's token, which is made when it is first asked for."""
        self._follow_store()
        known = {space: token for token, space in self._by_token.items()}
        tokens = {space: known.get(space) or secrets.token_urlsafe(16) for space in spaces}
        self._store([StoredValue(LINK + tokens[space], space) for space in tokens.keys() - known])
        return tokens

    def revoke(self, space: str) -> None:
        self._follow_store()
        own = [token for token, owner in self._by_token.items() if owner == space]
        self._store([StoredValue(LINK + token, None) for token in own])

    def _follow_store(self) -> None:
        if (stored := self._copy.now()) is not self._seen:
            self._seen, by_token = stored, values_under(LINK, stored)
            if by_token != self._by_token:
                self._by_token = by_token
                self._by_fingerprint = {fingerprint(key): name for key, name in by_token.items()}


LINKS = web.AppKey("links", LinkTokens)
