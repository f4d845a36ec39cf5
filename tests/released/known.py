"""The park of `park/` in its first minutes: A1, A2 and B1 charge, and A3 waits."""

from tests.released.matching import like, near


def shortly_after(hour):
    """Within ten minutes, to the second, with the site's offset."""
    return like(hour[:-1] + r"\d:\d\d\+01:00")


NOW, TIME = shortly_after("2026-01-12T18:00"), like(r"2026-01-1\dT\d\d:\d\d:\d\d\+01:00")
ADDRESS = like(r"http://127\.0\.0\.1:\d+")


def _rows(keys, *rows):
    return [dict(zip(keys.split(), row, strict=True)) for row in rows]


def _stay(space, due, energy_kwh):
    return {
        "id": near(1768237200000, 600000),
        "space": space,
        "arrival": NOW,
        "due": shortly_after(due),
        "departure": None,
        "energy_kwh": energy_kwh,
        "delivered_kwh": near(0, 0.6),
        "source": "point",
        "pauses": 0,
        "priority": False,
    }


STAYS = {
    "A1": _stay("A1", "2026-01-12T20:30", 7.36),
    "A2": _stay("A2", "2026-01-12T21:30", 11.04),
    "A3": _stay("A3", "2026-01-13T07:00", 3.68),
    "B1": _stay("B1", "2026-01-12T19:00", 9.2),
}
SPACES = [
    space | {"stay": STAYS.get(space["space"]), "habit": None}
    for space in _rows(
        "space line device state waiting_for current_a promised_start promised_finish",
        ("A1", 1, "main:1", "charging", None, 16, NOW, shortly_after("2026-01-12T20:00")),
        ("A2", 1, "main:1", "charging", None, 16, NOW, shortly_after("2026-01-12T21:00")),
        ("A3", 1, "main:1", "waiting", "line_full", 0, TIME, TIME),
        ("A4", 1, "main:1", "empty", None, 0, None, None),
        ("B1", 2, "main:2", "charging", None, 16, NOW, shortly_after("2026-01-12T20:30")),
        ("B2", 2, "main:2", "empty", None, 0, None, None),
        ("Box 1", 3, "main:3", "empty", None, 0, None, None),
    )
]
LINES = _rows(
    "line current_a limit_a limit_cars charging waiting slots_taken",
    (1, 32, 32, 2, 2, 1, 2),
    (2, 16, 32, 2, 1, 0, 1),
    (3, 0, 32, 2, 0, 0, 0),
)
DEVICES = _rows(
    "device line online points points_online firmware trouble",
    ("main:1", 1, True, 4, 4, "1.0.0", None),
    ("main:2", 2, True, 2, 2, "1.0.0", None),
    ("main:3", 3, True, 1, 1, None, None),
)
METER = {
    "device": "main:4",
    "believed": True,
    "trouble": None,
    "supply_limit_a": 100,
    "lines": _rows(
        "line supply_a building_a limit_cars",
        (1, near(42, 1), near(10, 1), 2),
        (2, near(36, 1), near(20, 1), 2),
        (3, near(30, 1), near(30, 1), 2),
    ),
}
BUS = {"bus": "main", "cycle_s": near(0, 20), "polls": int, "failures": int, "trouble": None}
PLANNER = {
    "pausing": False,
    "using_fallback": bool,
    "plans": int,
    "fallback_plans": int,
    "last_plan_s": float,
}
LIMITS = {"line_limit_a": 40, "lowered_limit": None, "imbalance_a": 32, "max_imbalance_a": 48}
VIEW = LIMITS | {
    "site": "oak-yard",
    "time": NOW,
    "timezone": "Europe/Madrid",
    "point_kw": 3.68,
    "lines": LINES,
    "meter": METER,
    "spaces": SPACES,
    "devices": DEVICES,
    "buses": [BUS],
    "alarms": list,
    "planner": PLANNER,
    "firmware": {"versions": list, "rollout": None},
    "web": {"address": ADDRESS},
}
# Of park/master.bin, which is signed with park/vendor.pem.
IMAGE = {
    "sha256": "ae6da262705db5d5bee1ca2b6e59a62d640efa788f9fb966a8194934dbbfb414",
    "version": "2.1.3+4",
    "hardware": 1,
    "security_counter": 5,
    "size_bytes": 294,
    "key": "851eac0b12635007",
}
