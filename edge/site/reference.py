"""Prints the site file's reference page: `python -m edge.site.reference > docs/site-file.md`."""

from collections.abc import Iterator

from edge.site.checks import MOST_BUSES, MOST_CIRCUITS, MOST_SPACES
from edge.site.model import Site
from edge.site.names import MOST_NAME_CHARACTERS
from edge.site.reader import MOST_BYTES
from edge.site.schema import SITE_TABLE, Entry, keys_of, tables_of
from edge.site.values import expected
from edge.site.writer import toml_value

_INTRODUCTION = """\
<!-- Generated: python -m edge.site.reference > docs/site-file.md -->
# The site file

One [TOML](https://toml.io) file describes a site. This is a whole one:

```toml
[site]
name = "oak-yard"
timezone = "Europe/Oslo"
voltage_v = 230
point_current_a = 16
line_limit_a = 50        # three cars of 16 A fit
max_imbalance_a = 32     # lines may differ by two cars

[[bus]]
name = "garage"
port = "/dev/ttyUSB0"

[[master]]
bus = "garage"
address = 1
line = 1
spaces = ["A1", "A2", "A3", "A4"]

[[master]]
bus = "garage"
address = 2
line = 2
spaces = ["B1", "B2", "B3", "B4"]

[[master]]
bus = "garage"
address = 3
line = 3
spaces = ["C1", "C2", "C3", "C4"]
```

Three-phase wallboxes whose current is adjusted, on a sub-board with a fuse of its own, are written
like this:

```text
[[circuit]]
name = "level-1"
limit_a = 32

[[wallbox]]
bus = "garage"
address = 11
space = "D1"
lines = [2, 3, 1]        # the site's lines at the box's L1, L2 and L3
max_current_a = 16
circuit = "level-1"
```

`chargepark check --config site.toml` validates a file without touching a bus. It prints what
the limits allow, and notes on what is valid but doubtful; `--json` gives the same to a script. A
mistake gets exit status 2 and one message that names the key. Without `--config`, commands
take `/etc/chargepark/site.toml`.
"""

_RULES = f"""\
## Rules for the whole file

- **Limits** hold for each of the three lines. `line_limit_a`, `max_imbalance_a` and every circuit's
  `limit_a` must leave room for the least current of each point under them.
- **Circuits** form a tree under the feeder: a `parent` must exist, and may not lead back to itself.
- **Names** of the site, circuits, buses and spaces have 1 to {MOST_NAME_CHARACTERS} printable \
characters in any script, without
  `/`, `+` or `#`. Two names that differ only in letter case count as the same.
- **Once each:** a space, a circuit's name, a bus's name, a bus's port, and an address on its bus.
- **Times of day** may be written `"7:30"`, `"07.30"`, `"7:30 pm"` or `"24:00"`.
- **The time zone** is that of a city. An offset such as `GMT+1` is refused, since it says
  nothing of summer time.
- **Paths** of files are relative to the site file's folder.
- **Size:** at most {MOST_SPACES:,} spaces, {MOST_CIRCUITS} circuits, {MOST_BUSES} buses and
  {MOST_BYTES:,} bytes.
- **Encoding:** UTF-8 or UTF-16, with any line ends. Windows-1252 is read with a warning, because a
  file does not say which code page it is in; text that does not fit it is refused.
- **Letter case** is free in keys, table names, choices and the time zone. An unknown key is an
  error, which suggests the nearest known one.
"""


def reference_page() -> str:
    parts = [_INTRODUCTION, _section(f"[{SITE_TABLE}]", "The feeder and its points.", Site)]
    for table in tables_of(Site):
        meaning = table.key.meaning if table.required else f"Optional. {table.key.meaning}"
        parts.append(_section(table.header, meaning, table.kind))
    return "\n".join([*parts, _RULES])


def _section(header: str, meaning: str, kind: type) -> str:
    return "\n".join([f"## `{header}`", "", meaning, "", *_rows(kind), ""])


def _rows(kind: type) -> Iterator[str]:
    yield "| key | value | default | meaning |"
    yield "|---|---|---|---|"
    for key in keys_of(kind):
        value = f"a list, each {expected(key)}" if key.repeated else expected(key)
        cells = (f"`{key.name}`", value, _default(key), key.key.meaning.replace("|", "\\|"))
        yield f"| {' | '.join(cells)} |"


def _default(key: Entry) -> str:
    if key.required:
        return "required"
    return "none" if key.default is None else f"`{toml_value(key.default)}`"


if __name__ == "__main__":
    print(reference_page(), end="")
