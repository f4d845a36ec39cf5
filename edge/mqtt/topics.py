"""A site's names on the broker. The site file's checks keep `/`, `+` and `#` out of names."""

import hashlib
import json
import re

from edge.site.model import Site

_NOT_PLAIN = re.compile("[^A-Za-z0-9-]+")


def root_of(site: Site) -> str:
    return f"chargepark/{site.name}"


def identifier(name: str) -> str:
    """A name in the few characters that every broker and Home Assistant take, and still unique."""
    if not _NOT_PLAIN.search(name):
        return name
    return f"{_NOT_PLAIN.sub('-', name)}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def client_id_of(site: Site) -> str:
    return f"chargepark-{identifier(site.name)}"


def encode(value: object) -> bytes:
    # A lone surrogate, which JSON can carry and UTF-8 cannot, goes out as its escape.
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")
