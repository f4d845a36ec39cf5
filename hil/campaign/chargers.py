"""The campaign's sites with OCPP chargers, and the quirks that those are given."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from random import Random
from typing import Any

from edge.site.model import Site
from edge.site.ocpp import Charger, Ocpp
from hil.campaign.sites import adjustable_site
from hil.devices.charger.quirks import Quirks
from hil.faults.fault import Fault
from hil.model.visit import Visit

# The seeds from this one on have chargers.
FIRST_SEED = 100_000
# Each quirk, with the keys that the manual gives for it.
_QUIRKS: tuple[tuple[dict[str, Any], dict[str, Any]], ...] = (
    ({"starts_by_itself": True}, {}),
    ({"counts_from_zero": True}, {}),
    ({"sends_twice": True}, {}),
    ({"refuses_connector_0": True}, {}),
    ({"cuts_answers_off": True}, {}),
    ({"labels_kwh_as_wh": True}, {}),
    ({"names_ended_transaction": True}, {}),
    ({"reboots_offline": True}, {}),
    ({"fixed_sample_s": 300.0}, {}),
    ({"hands_in_queue_after_s": 45.0}, {}),
    ({"own_clock_s": -5.0}, {}),
    ({"own_clock_s": 20.0}, {}),
    ({"transaction_id": -1}, {}),
    ({"transaction_id": 2**63 - 1}, {}),
    ({"applies_after_s": 3.0}, {"applies_within_s": 4}),
    ({"takes_first_period_only": True}, {"lease_form": "duration"}),
    ({"forgets_profiles_offline": True}, {"when_silent": "full"}),
    ({}, {"profile": "default"}),
)
# Each leaves a current that a total power does not show.
_HIDDEN_BY_POWER = ("car_overdraws", "car_adds_phases", "readings_jitter", "welded")


def site_with_chargers(random: Random) -> tuple[Site, dict[str, Quirks]]:
    """Chargers take the place of most wallboxes, and on half of the sites of every bus."""
    site = adjustable_site(random)
    has_buses = random.random() < 0.5
    kept = site.wallboxes[: random.randint(0, 1) * has_buses]
    chargers, quirks = [], {}
    for box in site.wallboxes[len(kept) :]:
        name, chosen = box.space.replace("W", "C"), random.sample(_QUIRKS, random.randint(0, 2))
        keys: dict[str, Any] = {"when_silent": random.choice(("holds", "stops"))}
        keys |= {key: value for _, needed in chosen for key, value in needed.items()}
        own = {key: value for quirk, _ in chosen for key, value in quirk.items()}
        if {"counts_from_zero", "labels_kwh_as_wh"} <= own.keys():
            keys["energy_unit"] = "kWh"
        # Where two connectors count from zero, a stop with no id cannot be told apart.
        is_twin = random.random() < 0.3 and not {"counts_from_zero", "transaction_id"} <= own.keys()
        charger = Charger(
            id=name,
            spaces=tuple(f"{name}P{n}" for n in range(1 + is_twin)),
            lines=box.wired_lines,
            circuit=box.circuit,
            min_current_a=box.min_current_a,
            max_current_a=box.max_current_a or random.choice((16, 32)),
            **keys,
        )
        chargers.append(charger)
        quirks[name] = Quirks(**own)
    server = Ocpp(lease_s=random.choice((20, 20, 60, 60, 600)), sample_s=random.choice((None, 3)))
    site = replace(site, wallboxes=kept, chargers=tuple(chargers), ocpp=server)
    if not has_buses:
        site = replace(site, buses=(), masters=(), meter=None)
    return site, quirks


def with_odd_samples(
    site: Site,
    quirks: Mapping[str, Quirks],
    visits: Sequence[Visit],
    faults: Sequence[Fault],
    random: Random,
) -> dict[str, Quirks]:
    """Each shape of sample is drawn only where docs/safety.md promises as much with it."""
    needs_lines = bool(site.meter) or site.imbalance_limit_a < inf
    odd = {}
    for charger in site.chargers:
        kinds = {fault.kind for fault in faults if fault.target in charger.spaces}
        overdraws = any(v.habits.overdraw_a for v in visits if v.space in charger.spaces)
        shapes = ["splits_samples"]
        shapes += ["omits_current_while_suspended"] * ("welded" not in kinds)
        # After an outage, the last of a car's energy comes only when it leaves, and some never do.
        if not any(fault.target in ("", charger.id, *charger.spaces) for fault in faults):
            shapes.append("is_quiet_while_suspended")
        shapes += ["gives_first_phase_only"] * (not needs_lines)
        if not (needs_lines or overdraws or kinds.intersection(_HIDDEN_BY_POWER)):
            shapes.append("gives_power_only")
        chosen: dict[str, Any] = {shape: True for shape in shapes if random.random() < 0.15}
        odd[charger.id] = replace(quirks[charger.id], **chosen)
    return odd


def foreign_defaults(site: Site, random: Random) -> dict[str, tuple[int, int]]:
    """The connector and the stack level of a default that another back end has left."""
    return {
        charger.id: (random.randint(0, len(charger.spaces)), random.choice((0, 1, 8)))
        for charger in site.chargers
        if random.random() < 0.1
    }
