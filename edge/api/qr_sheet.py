"""The sheet of QR codes: one HTML file that prints twelve to a page, on A4 or Letter."""

from html import escape
from importlib.resources import files
from typing import Any

import segno

UNREACHABLE = (
    "These codes work on this computer only. Before you print them, set listen and url "
    "under [web] in the site file."
)
_LONG_NAME_CHARACTERS = 10


def sheet_html(answer: dict[str, Any]) -> str:
    """From the answer of `GET /api/links`."""
    site, style = escape(answer["site"]), (files("edge.web") / "sheet.css").read_text()
    cards = "\n".join(_card(site, link["space"], link["url"]) for link in answer["links"])
    warning = "" if answer["reachable"] else f'<p class="warning">{UNREACHABLE}</p>'
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Codes for {site}</title>
<style>{style}</style>
<header>
<h1>Codes for {site}</h1>
<p>Print, cut along the lines, and put each code at its space. Whoever has a code can see and
change that space's charging.</p>
</header>
{warning}
<main>
{cards}
</main>
</html>
"""


def _card(site: str, space: str, url: str) -> str:
    # Trying all eight masks takes most of the time, and a random token needs no choosing.
    code = segno.make_qr(url, error="q", mask=2).svg_inline(omitsize=True, light="#fff")
    size = ' class="long"' if len(space) > _LONG_NAME_CHARACTERS else ""
    return (
        f"<section><h2{size}>{escape(space)}</h2>"
        f'<a href="{escape(url)}" aria-label="The page of {escape(space)}">{code}</a>'
        f"<p>Scan to say when you leave</p><small>{site}</small></section>"
    )
