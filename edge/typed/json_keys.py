"""The keys of a JSON object, of which `json` alone would keep only the last of two."""

from collections.abc import Iterable

from edge.errors import InputError
from edge.text import shown


def each_key_once(pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
    """An `object_pairs_hook` for `json.loads`."""
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"expected each key once, found {shown(key)} twice")
        fields[key] = value
    return fields
