"""Orders that come from the broker. Each is answered, on the reply topic of its action."""

import json
import re
from collections import deque
from functools import partial

from edge.control.orders import ACTIONS
from edge.errors import InputError, WorkError
from edge.model.json_type import Json
from edge.mqtt.connection import Answer, Connection
from edge.mqtt.messages import Message, Subscription
from edge.mqtt.stay_pages import stays_page
from edge.mqtt.topics import encode, root_of
from edge.prices.reader import MOST_SENT_BYTES
from edge.rate_limit import RateLimit, TooOftenError
from edge.service import Hub
from edge.text import decode_text, shown
from edge.typed.json_keys import each_key_once
from firmware_protocol.image import MOST_IMAGE_BYTES

MOST_BYTES = 4096
# Each order is a write to the SD card and a new plan.
MOST_AT_ONCE, MOST_A_SECOND = 200, 1.0
_MOST_ID_CHARACTERS = 100
_MOST_WAITING_REPLIES = 1000
_ACTION = re.compile("[a-z_]{1,40}")
# Its payload is the image itself.
_IMAGE_ACTION = "firmware_image"
# Its payload is the document itself, in any shape that prices come in.
_PRICES_ACTION = "prices"
# It only reads, so it is answered though commands are off.
_STAYS_ACTION = "stays"
# Counted apart, so that no runaway script crowds out a grid operator's signal or a bill.
_ALLOWANCES = {"limit": "grid", "clear_limit": "grid", _STAYS_ACTION: "billing"}


class Commands:
    def __init__(self, hub: Hub, *, are_on: bool) -> None:
        self._hub, self._are_on, self._root = hub, are_on, root_of(hub.site)
        self._replies: deque[tuple[str, Json]] = deque(maxlen=_MOST_WAITING_REPLIES)
        self._rate_limit = RateLimit(MOST_AT_ONCE, 1 / MOST_A_SECOND)
        most_bytes = MOST_BYTES
        if are_on:
            most_bytes = MOST_IMAGE_BYTES if hub.site.firmware else MOST_SENT_BYTES
        self.subscription = Subscription(
            f"{self._root}/command/+",
            self._handle,
            most_bytes,
            is_needed=are_on,
            must_know_retained=True,
        )

    @property
    def has_replies(self) -> bool:
        return bool(self._replies)

    def send(self, connection: Connection) -> None:
        while self._replies and connection.has_room:
            topic, reply = self._replies.popleft()
            shorten = partial(self._shorten, topic, reply)
            connection.publish(topic, encode(reply), retain=False, on_answer=shorten)

    def _shorten(self, topic: str, reply: Json, answer: Answer) -> None:
        """A page of stays that is too large for the broker is halved until it fits."""
        stays = reply.get("stays", ())
        if answer is Answer.TOO_LARGE and len(stays) > 1:
            self._replies.append((topic, reply | {"stays": stays[: len(stays) // 2], "more": True}))

    def _handle(self, message: Message) -> None:
        if message.retained and not message.payload:
            # How a retained message is cleared; brokers pass that on like any other.
            return
        action, command_id = message.topic.rpartition("/")[2], None
        try:
            is_json = bool(message.payload) and action not in (_IMAGE_ACTION, _PRICES_ACTION)
            fields = _fields(message.payload, MOST_BYTES) if is_json else {}
            if action == _PRICES_ACTION:
                fields = _price_fields(message.payload)
            command_id = _take_id(fields)
            self._admit(action, fields, message)
            outcome = {"ok": True} | self._obey(action, fields, message)
        except (InputError, WorkError) as error:
            outcome = {"ok": False, "message": str(error)}
        topic = f"{self._root}/reply/{action if _ACTION.fullmatch(action) else 'unknown'}"
        self._replies.append((topic, {"id": command_id} | outcome))

    def _admit(self, action: str, fields: Json, message: Message) -> None:
        if not (self._are_on or action == _STAYS_ACTION):
            raise InputError("commands are off; set commands = true under [mqtt] in the site file")
        if message.retained:
            raise InputError(
                "a retained command is never obeyed; clear it from the broker, and send it without "
                "the retain flag"
            )
        if not message.payload:
            # Where the flag is lost on the way, this is what clearing a retained one looks like.
            raise InputError("expected a payload, if only {}, found an empty one")
        # The broker's ACL sees only the topic, so the payload must not choose another action.
        if fields.setdefault("action", action) != action:
            raise InputError("action: expected the one that the topic names, found another")
        try:
            self._rate_limit.spend(_ALLOWANCES.get(action, "others"))
        except TooOftenError as error:
            raise InputError(
                f"expected at most {MOST_AT_ONCE} commands at once and {MOST_A_SECOND:g} a second "
                "after that, found more; send it again later"
            ) from error

    def _obey(self, action: str, fields: Json, message: Message) -> Json:
        if action == _STAYS_ACTION:
            return stays_page(self._hub, fields)
        if action == _IMAGE_ACTION and self._hub.firmware:
            return {"message": self._hub.firmware.take_image_from_broker(message.payload)}
        known = list(dict.fromkeys([*ACTIONS, _STAYS_ACTION, *self._hub.actions]))
        if action not in known:
            known += [_IMAGE_ACTION] if self._hub.firmware else []
            raise InputError(f"action: expected one of {', '.join(known)}, found {shown(action)}")
        return {"message": self._hub.submit(fields)}


def _price_fields(payload: bytes) -> Json:
    """An object may have an `id`, as in any other command, and CSV under the key `prices`."""
    _check_size(payload, MOST_SENT_BYTES)
    try:
        document = _fields(payload, MOST_SENT_BYTES)
    except InputError:
        return {"prices": decode_text(payload, "prices")}
    fields = {key: document.pop(key) for key in ("id", "action") if key in document}
    text = document.get("prices")
    return fields | {"prices": text if isinstance(text, str) else document}


def _check_size(payload: bytes, most_bytes: int) -> None:
    if len(payload) > most_bytes:
        raise InputError(f"expected at most {most_bytes} bytes, found {len(payload)}")


def _fields(payload: bytes, most_bytes: int) -> Json:
    _check_size(payload, most_bytes)
    try:
        fields = json.loads(payload, object_pairs_hook=each_key_once)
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
