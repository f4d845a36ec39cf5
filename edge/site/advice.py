"""What is allowed in a site file but worth a second look."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from edge.site.model import LINES, Site
from edge.site.schema import keys_of, tables_of


def spaces_per_line(site: Site) -> list[int]:
    counts = Counter(site.space_lines.values())
    return [counts[line] for line in LINES]


def advise(site: Site) -> list[str]:
    return [*_on_lines(site), *_on_buses(site), *_on_files(site), *_on_clock(site)]


def _on_lines(site: Site) -> Iterator[str]:
    counts = spaces_per_line(site)
    fewest, most = min(counts), max(counts)
    lightest = counts.index(fewest) + 1
    reachable = fewest + site.max_gap_cars
    if reachable < min(site.cars_per_line, most):
        yield (
            f"Line {lightest} has {fewest} spaces, so max_imbalance_a holds the other lines to "
            f"{reachable} cars, not the {site.cars_per_line} that line_limit_a allows."
        )
    elif most > 2 * fewest and site.max_gap_cars < min(site.cars_per_line, most):
        yield (
            f"Line {lightest} has {fewest} spaces and line {counts.index(most) + 1} has {most}. "
            "The lightest line caps the others; `chargepark simulate --report` shows the cost."
        )


def _on_buses(site: Site) -> Iterator[str]:
    for bus in site.buses:
        if not bus.port.startswith("/"):
            continue
        if not _exists(Path(bus.port)):
            yield f"Bus {bus.name}: {bus.port} does not exist on this computer."
        if re.fullmatch(r"/dev/tty(USB|ACM)\d+", bus.port):
            yield (
                f"Bus {bus.name}: {bus.port} can change when the adapter is replugged. "
                "Its path under /dev/serial/by-id/ does not."
            )


def _on_files(site: Site) -> Iterator[str]:
    for table in tables_of(Site):
        given = getattr(site, table.attribute)
        for section in given if table.repeated else filter(None, [given]):
            for key in keys_of(table.kind):
                value = getattr(section, key.attribute)
                for path in (value or ()) if key.repeated else [value]:
                    if isinstance(path, Path) and not _exists(path):
                        yield f"{table.header}, {key.name}: {str(path)!r} cannot be found."


def _on_clock(site: Site) -> Iterator[str]:
    if site.clock:
        yield "[clock] replaces the computer's time with the rig's. Remove it on a real site."


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
