"""How a site-file key is declared. The reader and the reference page both work from this."""

from dataclasses import MISSING, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Key:
    meaning: str
    least: float | None = None
    most: float | None = None
    choices: tuple[object, ...] = ()


def key(
    meaning: str,
    *,
    default: object = MISSING,
    least: float | None = None,
    most: float | None = None,
    choices: tuple[object, ...] = (),
) -> Any:
    """A dataclass field that is a key of its table. Without a default, the key is required."""
    return field(default=default, metadata={"key": Key(meaning, least, most, choices)})


def table(name: str, meaning: str, *, default: object = MISSING) -> Any:
    """A field of `Site` that is the table `[name]`, or `[[name]]` if its type is a tuple."""
    return field(default=default, metadata={"table": name, "key": Key(meaning)})
