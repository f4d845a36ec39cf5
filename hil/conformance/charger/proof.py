"""The checks of one charger in their order, and the keys that they earn.

A key is earned only by a measurement that could have shown the opposite. So `when_silent` is
"full" until all three kinds of gap have been measured, whatever keeps one from that.
"""

from collections.abc import Callable, Generator
from functools import cached_property, partial

from edge.devices.ocpp.setup import UNIT_KEY, keys_in, unit_in, wanted_settings
from edge.site.writer import toml_value
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.car import SAMPLE_S, Car
from hil.conformance.charger.following import Following
from hil.conformance.charger.gap import WhenSilent
from hil.conformance.charger.offers import Offers
from hil.conformance.charger.session import Session
from hil.conformance.charger.silence import DIALS_WITHIN_S, Silence
from hil.conformance.suite import CheckResult, Grade

_SMART_KEYS = (
    "ChargeProfileMaxStackLevel",
    UNIT_KEY,
    "ChargingScheduleMaxPeriods",
    "MaxChargingProfilesInstalled",
)
_GAPS = {"cut off": Silence.cut_off, "reset": Silence.reset, "power cut": Silence.power_cut}
NAME_WIDTH = max(map(len, _GAPS))
_FULL_MEANS = (
    "It is then booked at its full current while it is silent. Set the own limits of all such "
    "chargers so that together they fit the fuse."
)


class Proof:
    def __init__(self, session: Session, voltage_v: float, say: Callable[[str], None]) -> None:
        """`say` tells the person at the bench what to do."""
        self._session, self._say = session, say
        self._offers = Offers(session, voltage_v)
        self._car = Car(session, self._offers)
        self._following = Following(session, self._offers, self._car, say)
        self._outcomes: dict[str, WhenSilent] = {}
        # The check that came to no usable answer, after which the others would prove nothing.
        self._ended_by: CheckResult | None = None

    def run(self, *, may_switch: bool) -> Generator[CheckResult, None, None]:
        checks: dict[str, Callable[[], str]] = {
            "dials in": self._dials_in,
            "keys": self._keys,
            "floor": self._following.floor if may_switch else _lacks_consent,
            "offers": self._following.offers,
            "lease": self._following.lease,
            **{name: partial(self._gap, name) for name in _GAPS},
        }
        has_switched = False
        try:
            for name, check in checks.items():
                if self._ended_by:
                    detail = f"it needs the check '{self._ended_by.name}'"
                    yield CheckResult(name, Grade.SKIP, detail)
                    continue
                has_switched |= may_switch and name == "offers"
                result = self._result(name, check)
                if result.grade is not Grade.PASS and not self._has_answer(name):
                    self._ended_by = result
                yield result
        finally:
            if has_switched:
                self._offers.switch_off()

    @property
    def keys(self) -> dict[str, object]:
        """They are safe to use at any moment of the run."""
        keys = dict(self._offers.keys) if self._following.register else {}
        keys["when_silent"] = self._when_silent.name.lower()
        if self._when_silent is WhenSilent.STOPS:
            keys["proved_for"] = self._session.make
        return keys

    @property
    def notes(self) -> list[str]:
        """Why it has not earned more, and what to do."""
        if self._when_silent is not WhenSilent.FULL:
            return []
        ended_by, again = self._ended_by, "Then prove it again."
        if ended_by is None:
            why = "The checks were not finished. Prove it again to earn more."
        elif ended_by.grade is Grade.FAIL:
            why = f"It failed the check '{ended_by.name}': {ended_by.detail}."
        else:
            why = f"The check '{ended_by.name}' proved nothing: {ended_by.detail}. {again}"
        if not self._following.register:
            return [why, "It has not been seen to follow offers. Let no fuse depend on it."]
        return [why, _FULL_MEANS]

    def table(self) -> str:
        """For its `[[charger]]` table."""
        return "\n".join(f"{key} = {toml_value(value)}" for key, value in self.keys.items())

    @property
    def _when_silent(self) -> WhenSilent:
        best = WhenSilent.STOPS if self._following.has_lease else WhenSilent.HOLDS
        return min(best, *(self._outcomes.get(name, WhenSilent.FULL) for name in _GAPS))

    @cached_property
    def _silence(self) -> Silence:
        register = self._following.register
        assert register, "the gaps come after the check of offers"
        return Silence(self._session, self._offers, self._car, register, self._say)

    def _has_answer(self, name: str) -> bool:
        """A charger whose lease is known not to end can still be proved to hold its offer."""
        return self._following.has_lease is False if name == "lease" else name in self._outcomes

    def _result(self, name: str, check: Callable[[], str]) -> CheckResult:
        began_s = self._session.time.now_s()
        try:
            grade, detail = Grade.PASS, check()
        except FailedError as error:
            grade, detail = Grade.FAIL, str(error)
        except SkippedError as error:
            grade, detail = Grade.SKIP, str(error)
        return CheckResult(name, grade, detail, self._session.time.now_s() - began_s)

    def _dials_in(self) -> str:
        session = self._session
        if not session.wait_for(lambda: session.is_connected, DIALS_WITHIN_S):
            raise FailedError(session.refusal or f"it has not within {DIALS_WITHIN_S:g} s")
        if not session.wait_for(lambda: session.make, 2):
            session.ask("BootNotification")
        if not session.wait_for(lambda: session.make, 10):
            raise FailedError("it does not say what it is; restart it while the bench waits")
        return session.make

    def _keys(self) -> str:
        session = self._session
        keys = keys_in(session.call("GetConfiguration", {}))
        keys |= keys_in(session.call("GetConfiguration", {"key": list(_SMART_KEYS)}))
        self._offers.form = self._offers.form._replace(unit=unit_in(keys) or "A")
        for key, value in wanted_settings(keys, SAMPLE_S):
            session.call("ChangeConfiguration", {"key": key, "value": value})
        session.ask("Heartbeat")
        level, _, periods, count = (ascii(keys.get(key.lower(), "?")[:8]) for key in _SMART_KEYS)
        unit = {"A": "amperes", "W": "watts", None: "an unknown unit"}[unit_in(keys)]
        return f"limits in {unit}; levels {level}, periods {periods}, profiles {count}".replace(
            "'", ""
        )

    def _gap(self, name: str) -> str:
        stops = self._session.stops
        self._outcomes[name] = outcome = _GAPS[name](self._silence)
        if outcome is WhenSilent.HOLDS and self._following.has_lease:
            raise FailedError("it keeps to its last offer, but its lease does not end")
        if outcome is WhenSilent.HOLDS:
            return "it kept to its last offer, and still has its floor"
        if name == "reset" and self._session.stops > stops:
            return "it ended its transaction, which says nothing about a power cut"
        return "it stopped in time, and still has its floor"


def _lacks_consent() -> str:
    raise SkippedError("it lets a car draw; allow that with --yes")
