"""Orders that come from the broker. Each is answered, on the reply topic of its action."""

import json
import re
from collections import deque

from edge.errors import InputError, WorkError
from edge.model.json_type import Json
from edge.mqtt.connection import Connection, Message, Subscription
from edge.mqtt.topics import encode, root_of
from edge.rate_limit import RateLimit, TooOftenError
from edge.service import Hub
from firmware_protocol.image import MOST_IMAGE_BYTES

MOST_BYTES = 4096
# Each order is a write to the SD card and a new plan.
MOST_AT_ONCE, MOST_A_SECOND = 200, 1.0
_MOST_ID_CHARACTERS = 100
_MOST_WAITING_REPLIES = 1000
_ACTION = re.compile("[a-z_]{1,40}")
# Its payload is the image itself.
_IMAGE_ACTION = "firmware_image"
_GRID_ACTIONS = ("limit", "clear_limit")


class Commands:
    def __init__(self, hub: Hub, *, are_on: bool) -> None:
        self._hub, self._are_on, self._root = hub, are_on, root_of(hub.site)
        self._replies: deque[tuple[str, Json]] = deque(maxlen=_MOST_WAITING_REPLIES)
        self._rate_limit = RateLimit(MOST_AT_ONCE, 1 / MOST_A_SECOND)
        most_bytes = MOST_IMAGE_BYTES if are_on and hub.site.firmware else MOST_BYTES
        self.subscription = Subscription(
            f"{self._root}/command/+", self._handle, most_bytes, is_needed=are_on
        )

    @property
    def has_replies(self) -> bool:
        return bool(self._replies)

    def send(self, connection: Connection) -> None:
        while self._replies and connection.has_room:
            topic, reply = self._replies.popleft()
            connection.publish(topic, encode(reply), retain=False)

    def _handle(self, message: Message) -> None:
        if not message.payload:
            # How a retained message is cleared; brokers pass that on like any other.
            return
        action, command_id = message.topic.rpartition("/")[2], None
        try:
            fields = {} if action == _IMAGE_ACTION else _fields(message.payload)
            command_id = _take_id(fields)
            ok, said = True, self._obey(action, fields, message)
        except (InputError, WorkError) as error:
            ok, said = False, str(error)
        topic = f"{self._root}/reply/{action if _ACTION.fullmatch(action) else 'unknown'}"
        self._replies.append((topic, {"id": command_id, "ok": ok, "message": said}))

    def _obey(self, action: str, fields: Json, message: Message) -> str:
        if not self._are_on:
            raise InputError("commands are off; set commands = true under [mqtt] in the site file")
        if message.retained:
            raise InputError("a retained command is never obeyed; send it without the retain flag")
        # The broker's ACL sees only the topic, so the payload must not choose another action.
        if fields.setdefault("action", action) != action:
            raise InputError("action: expected the one that the topic names, found another")
        try:
            # Apart, so that no runaway script crowds out a grid operator's signal.
            self._rate_limit.spend("grid" if action in _GRID_ACTIONS else "others")
        except TooOftenError as error:
            raise InputError(
                f"expected at most {MOST_AT_ONCE} commands at once and {MOST_A_SECOND:g} a second "
                "after that, found more; send it again later"
            ) from error
        if action == _IMAGE_ACTION and self._hub.firmware:
            return self._hub.firmware.take_image_from_broker(message.payload)
        return self._hub.submit(fields)


def _fields(payload: bytes) -> Json:
    if len(payload) > MOST_BYTES:
        raise InputError(f"expected at most {MOST_BYTES} bytes, found {len(payload)}")
    try:
        fields = json.loads(payload)
    except json.JSONDecodeError as error:
        raise InputError(f"expected a JSON object, found a mistake: {error}") from None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("expected a JSON object, found something else")
    return fields


def _take_id(fields: Json) -> str | int | None:
    command_id = fields.pop("id", None)
    if command_id is None:
        return None
    if not isinstance(command_id, str | int) or len(str(command_id)) > _MOST_ID_CHARACTERS:
        raise InputError(
            f"id: expected text or a whole number of at most {_MOST_ID_CHARACTERS} characters, "
            "found something else"
        )
    return command_id
