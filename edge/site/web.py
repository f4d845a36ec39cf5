"""The site file's `[web]` table."""

import re
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from edge.site.keys import key
from edge.text import shown

_ORIGIN = re.compile(r"https?://([a-z0-9_.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?/?", re.I | re.A)


@dataclass(frozen=True, kw_only=True)
class Web:
    listen: str = key(
        "The IP address to listen on; `0.0.0.0` opens the page to the network.",
        default="127.0.0.1",
    )
    port: int = key("The TCP port; 0 takes any free one.", default=8080, least=0, most=65535)
    url: str | None = key(
        "Where phones reach the page, such as `http://192.168.1.20:8080`. It goes into the QR "
        "codes.",
        default=None,
    )
    cert_file: Path | None = key(
        "The page's [certificate](install.md#https), as PEM. With it, the page is served over TLS.",
        default=None,
    )
    key_file: Path | None = key("Its unencrypted key.", default=None)

    def __post_init__(self) -> None:
        check_listen(self.listen)
        if self.url is not None and not _ORIGIN.fullmatch(self.url):
            raise ValueError(
                "url: expected an address with no path, such as https://charge.example.org, "
                f"found {shown(self.url)}"
            )
        check_pair(self.cert_file, self.key_file)
        if self.cert_file and self.url and self.url.lower().startswith("http:"):
            raise ValueError("url: expected https://, since a certificate is given, found http://")

    @property
    def origin(self) -> str | None:
        """`url` as a browser spells it."""
        if self.url is None:
            return None
        url = self.url.lower().rstrip("/")
        return url.removesuffix(":443" if url.startswith("https") else ":80")


def check_pair(cert_file: Path | None, key_file: Path | None) -> None:
    if (cert_file is None) != (key_file is None):
        found = "cert_file" if cert_file else "key_file"
        raise ValueError(f"expected both cert_file and key_file, found only {found}")


def check_listen(listen: str) -> None:
    try:
        ip_address(listen)
    except ValueError:
        raise ValueError(
            f"listen: expected an IP address such as 127.0.0.1 or 0.0.0.0, found {shown(listen)}"
        ) from None
