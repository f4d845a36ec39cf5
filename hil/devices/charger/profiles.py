"""A charger's stored profiles, and the limit that they give, as OCPP 1.6 lays down."""

from datetime import datetime
from math import inf
from typing import Any, NamedTuple

Json = dict[str, Any]
MAX, DEFAULT, TRANSACTION = "ChargePointMaxProfile", "TxDefaultProfile", "TxProfile"


def seconds_of(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


class Profile(NamedTuple):
    """Times are by the charger's clock."""

    id: int
    connector: int
    purpose: str
    level: int
    is_in_watts: bool
    # When each limit begins. None is no limit from this profile.
    steps: tuple[tuple[float, float | None], ...]

    @classmethod
    def read(cls, request: Json, *, first_period_only: bool) -> "Profile":
        given = request["csChargingProfiles"]
        schedule = given["chargingSchedule"]
        start_s = seconds_of(schedule["startSchedule"])
        periods = schedule["chargingSchedulePeriod"][: 1 if first_period_only else None]
        valid_s = seconds_of(given["validFrom"]) if "validFrom" in given else -inf
        steps: list[tuple[float, float | None]] = [
            (max(valid_s, start_s + period["startPeriod"]), period["limit"]) for period in periods
        ]
        if "duration" in schedule:
            steps.append((start_s + schedule["duration"], None))
        return cls(
            given["chargingProfileId"],
            request["connectorId"],
            given["chargingProfilePurpose"],
            given["stackLevel"],
            schedule["chargingRateUnit"] == "W",
            tuple(steps),
        )

    def limit(self, now_s: float) -> float | None:
        return next((limit for from_s, limit in reversed(self.steps) if from_s <= now_s), None)


class Profiles:
    def __init__(self) -> None:
        self.stored: list[Profile] = []
        # Each may cost a real charger a write to its flash.
        self.writes = 0

    def store(self, new: Profile) -> None:
        self.stored = [p for p in self.stored if p.id != new.id and p[1:4] != new[1:4]] + [new]
        self.writes += 1

    def clear(self, request: Json) -> bool:
        """Returns whether any profile matched."""
        before = self.stored
        self.stored = [
            p
            for p in before
            if request.get("chargingProfilePurpose", p.purpose) != p.purpose
            or request.get("stackLevel", p.level) != p.level
        ]
        return before != self.stored

    def end_transaction(self, connector: int) -> None:
        self.stored = [p for p in self.stored if p[1:3] != (connector, TRANSACTION)]

    def limit_a(
        self, connector: int, now_s: float, watts_an_ampere: float, purposes: tuple[str, ...]
    ) -> float:
        """The first of `purposes` that gives a limit decides."""
        for purpose in purposes:
            own = [p for p in self.stored if p.purpose == purpose and p.connector in (0, connector)]
            for profile in sorted(own, key=lambda p: (p.level, p.connector), reverse=True):
                if (limit := profile.limit(now_s)) is not None:
                    return limit / watts_an_ampere if profile.is_in_watts else limit
        return inf

    def next_change_s(self, now_s: float) -> float:
        return min((s for p in self.stored for s, _ in p.steps if s > now_s), default=inf)
