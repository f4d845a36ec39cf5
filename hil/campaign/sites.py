"""The campaign's small sites: of equal points, or with circuits and adjustable wallboxes."""

from dataclasses import replace
from random import Random

from edge.site.circuits import Circuit
from edge.site.model import LINES, Bus, Master, PlannerSettings, Site, Wallbox
from edge.site.supply import Meter

# A strong point, so that a second of charging shows in the books.
_STRONG_A = 63
_WALLBOX_A = 16
_MARGIN_A = 2
_WIRINGS = ((1, 2, 3), (2, 3, 1), (3, 1, 2), (1, 3, 2), (2, 1), (3,))


def masters_site(random: Random, point_a: float = _STRONG_A) -> Site:
    ports = random.choice([["/dev/a"]] * 4 + [["tcp://gateway"], ["/dev/a", "/dev/b"]])
    buses = tuple(Bus(name=f"bus{number}", port=port) for number, port in enumerate(ports, 1))
    lines = [*LINES, *random.choices(LINES, k=random.randint(0, 2))]
    masters = tuple(
        Master(
            bus=random.choice(buses).name,
            address=address,
            line=line,
            spaces=tuple(f"M{address}P{point}" for point in range(random.randint(2, 4))),
        )
        for address, line in enumerate(lines, 1)
    )
    return Site(
        name="campaign",
        timezone="UTC",
        voltage_v=230,
        point_current_a=point_a,
        line_limit_a=point_a * random.randint(1, 3),
        max_imbalance_a=point_a * random.randint(1, 3),
        buses=buses,
        masters=masters,
        planner=PlannerSettings(pausing=random.random() < 0.3, least_on_min=0.1, least_off_min=0.1),
    )


def mixed_site(random: Random) -> Site:
    """Equal points under masters and wallboxes, and a meter."""
    site = masters_site(random, _WALLBOX_A)
    wallboxes = tuple(
        Wallbox(
            bus=_any_bus(site, random), address=10 + n, line=random.choice(LINES), space=f"W{n}"
        )
        for n in range(1, random.randint(2, 4) + 1)
    )
    # With fewer points under masters, more of the room goes to the wallboxes.
    masters = tuple(replace(master, spaces=master.spaces[:2]) for master in site.masters[:3])
    return _with_meter(replace(site, masters=masters, wallboxes=wallboxes), random)


def adjustable_site(random: Random) -> Site:
    """Wallboxes on one to three lines beside masters of any current, on a tree of circuits."""
    site = masters_site(random, _WALLBOX_A)
    circuits: list[Circuit] = []

    def any_circuit() -> str | None:
        return random.choice([None, *(circuit.name for circuit in circuits)])

    for number in range(random.randint(0, 3)):
        limit_a = random.choice((16, 20, 25, 32))
        circuits.append(Circuit(name=f"board{number}", limit_a=limit_a, parent=any_circuit()))
    masters = tuple(
        replace(
            master,
            spaces=master.spaces[:2],
            circuit=any_circuit(),
            max_current_a=random.choice((10, 13.5, 16)),
        )
        for master in random.sample(site.masters, random.randint(0, 2))
    )
    wallboxes = tuple(
        Wallbox(
            bus=_any_bus(site, random),
            address=10 + n,
            lines=random.choice(_WIRINGS),
            space=f"W{n}",
            circuit=any_circuit(),
            min_current_a=random.choice((None, None, 8)),
            max_current_a=random.choice((None, None, 12)),
        )
        for n in range(1, random.randint(2, 5) + 1)
    )
    site = replace(
        site,
        line_limit_a=random.choice((16, 20, 25, 32, 40)),
        max_imbalance_a=random.choice((None, 16, 16, 20)),
        count_lines=random.choice(("wired", "seen")),
        circuits=tuple(circuits),
        masters=masters,
        wallboxes=wallboxes,
    )
    return _with_meter(site, random) if random.random() < 0.4 else site


def _with_meter(site: Site, random: Random) -> Site:
    meter = Meter(
        bus=_any_bus(site, random),
        address=30,
        supply_limit_a=site.line_limit_a + _WALLBOX_A + _MARGIN_A,
        margin_a=_MARGIN_A,
        fallback_limit_a=_WALLBOX_A,
    )
    return replace(site, meter=meter)


def _any_bus(site: Site, random: Random) -> str:
    return random.choice(site.buses).name
