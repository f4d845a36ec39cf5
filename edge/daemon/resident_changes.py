"""The orders about who has a space, which reach beyond the controller into the records."""

import unicodedata
from collections.abc import Mapping

from edge.control.order_fields import Order
from edge.control.orders import apply_order, check_fields
from edge.daemon.hub import ControllerHub
from edge.errors import InputError
from edge.model.accounts import HandOver, Naming
from edge.model.calendar import day_at
from edge.model.records import StoredValue
from edge.model.stored_keys import ERASED, HANDED_OVER, LINK, MOVED_IN, READINGS
from edge.store.erasure import Erasure

_MOST_NAME_CHARACTERS = 100
# Persian and Indic names need these, though they do not print.
_JOINERS = dict.fromkeys((0x200C, 0x200D))


class ResidentChanges:
    def __init__(self, hub: ControllerHub) -> None:
        self._hub = hub
        hub.actions |= {
            "new_resident": self._hand_over,
            "name_resident": self._name,
            "erase_residents": self._erase,
        }

    def _hand_over(self, fields: Mapping[str, object]) -> str:
        check_fields(fields, ("space", "name"))
        name, store = _name_in(fields), self._hub.store
        with self._hub.controller() as (controller, now):
            space = Order(fields, controller, now).space().name
            outcome = apply_order(controller, {"action": "new_resident", "space": space}, now)
            records, stored = controller.take_records(), store.memory().values
            after_id, _ = dict(r for r in records if isinstance(r, StoredValue))[
                HANDED_OVER + space
            ]
            links = [key for key in stored if key.startswith(LINK) and stored[key] == space]
            # In one transaction, so that no crash leaves the old link with the new stays.
            self._hub.keep(
                [
                    *records,
                    *(StoredValue(key, None) for key in links),
                    HandOver(space, after_id, day_at(now.site_s, controller.site.zone), name),
                ]
            )
        return f"{outcome} The old code no longer works, so print the new one"

    def _name(self, fields: Mapping[str, object]) -> str:
        check_fields(fields, ("space", "name"))
        if fields.get("name") is None:
            raise InputError("name: expected text, which may be empty, found nothing", field="name")
        space, name = self._space(fields), _name_in(fields)
        self._hub.store.put([Naming(space, name)])
        return f"the statements of {space} carry {'that' if name else 'no'} name from this month on"

    def _erase(self, fields: Mapping[str, object]) -> str:
        check_fields(fields, ("space",))
        space, store = self._space(fields), self._hub.store
        stored = store.memory().values
        # An older format kept only the id, which is a time in milliseconds.
        old_id = stored.get(MOVED_IN + space)
        if not (moved := stored.get(HANDED_OVER + space, old_id and [old_id, old_id / 1000])):
            raise InputError(f"{space} has no former resident; hand it to a new one first")
        # Or the store would write them again after a repair.
        readings = [StoredValue(key, None) for key in stored if key.startswith(READINGS)]
        store.put([Erasure(space, *moved), StoredValue(ERASED + space, moved), *readings])
        return (
            f"the names, stays and timelines of the former residents of {space} are erased, and "
            "each month's sums are kept. The nightly backups follow within minutes. It cannot "
            "reach copies made by hand, folders of damaged or replaced records, the log, e-mails, "
            "or what others have taken from MQTT"
        )

    def _space(self, fields: Mapping[str, object]) -> str:
        with self._hub.controller() as (controller, now):
            return Order(fields, controller, now).space().name


def _name_in(fields: Mapping[str, object]) -> str:
    """The refusal does not quote it, since refusals may be logged."""
    given = "" if fields.get("name") is None else fields["name"]
    if isinstance(given, str):
        name = " ".join(unicodedata.normalize("NFC", given).split())
        if len(name) <= _MOST_NAME_CHARACTERS and name.translate(_JOINERS).isprintable():
            return name
    raise InputError(
        f"name: expected text of up to {_MOST_NAME_CHARACTERS} printable characters, found "
        "something else",
        field="name",
    )
