"""What the name or address of another computer may be."""

import re
from ipaddress import ip_address

from edge.text import shown

_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?")


def check_host(host: str, example: str) -> None:
    if not is_host(host):
        # A URL may hold a password, which must not reach a journal.
        found = "a URL with a login" if "@" in host else shown(host)
        raise ValueError(
            f"host: expected a bare name or address such as '{example}', found {found}"
        )


def is_host(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return bool(_HOST_NAME.fullmatch(host))
    return True


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
