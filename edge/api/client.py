"""How commands talk to the running daemon: its JSON API, over the state folder's socket."""

import argparse
import json
from collections.abc import Mapping
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, Self

from edge.api import local
from edge.errors import InputError, WorkError
from edge.store.last_site import find_state_dir

_ANSWER_WITHIN_S = 20.0
_BAD_INPUT = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)


class Client:
    """Raises InputError for what the daemon refuses, and WorkError if it cannot be asked."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        """For a command whose parser has had `add_site_options`."""
        return cls(find_state_dir(arguments))

    def view(self) -> dict[str, Any]:
        return self.call("GET", "/api/view")

    def order(self, order: Mapping[str, object]) -> str:
        """Says what was done."""
        return str(self.call("POST", "/api/orders", order)["outcome"])

    def call(
        self, method: str, path: str, body: Mapping[str, object] | bytes | None = None
    ) -> dict[str, Any]:
        answer: dict[str, Any] = json.loads(self.fetch(method, path, body))
        return answer

    def fetch(
        self, method: str, path: str, body: Mapping[str, object] | bytes | None = None
    ) -> bytes:
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        data = json.dumps(body).encode() if isinstance(body, Mapping) else body
        try:
            with closing(HTTPConnection("localhost")) as connection:
                connection.sock = local.connect(self._state_dir, _ANSWER_WITHIN_S)
                connection.request(method, path, data, {"Content-Type": kind})
                response = connection.getresponse()
                answer = response.read()
        except (OSError, HTTPException) as error:
            raise self._unreachable(error) from error
        if response.status == HTTPStatus.OK:
            return answer
        if response.status == HTTPStatus.UNAUTHORIZED:
            raise self._unreachable(PermissionError())
        reason = json.loads(answer)["error"] if answer.startswith(b"{") else response.reason
        raise (InputError if response.status in _BAD_INPUT else WorkError)(reason)

    def _unreachable(self, error: Exception) -> WorkError:
        if isinstance(error, FileNotFoundError | NotADirectoryError | ConnectionRefusedError):
            return WorkError(
                f"no daemon is running on {self._state_dir}. "
                "Start it with `chargepark run`, or name its folder with --state-dir."
            )
        if isinstance(error, PermissionError):
            return WorkError(
                f"only the daemon's own user and root may ask the daemon on {self._state_dir}. "
                "Try again with sudo."
            )
        return WorkError(f"the daemon on {self._state_dir} did not answer: {error}")
