"""The energy that no books can hold, because a counter lost it before it could be read."""

from functools import partial

from hil.campaign.audit import SLAVE_BOOTS, WALLBOX_BOOTS
from hil.campaign.cases import START_S, Case
from hil.campaign.reach import Reach
from hil.devices.park import EmulatedPark
from hil.faults.fault import Fault, Target
from hil.faults.hardware import BOOT_S
from hil.faults.script import KINDS

# A counter is read a moment before the reply arrives.
_READING_LAG_S = 0.3
# A fall of a wallbox's counter is believed at the third reading.
_READINGS_FOR_A_JUMP = 3
# A wallbox that is not read goes on for no longer.
_UNREAD_S = 34.0
# A charger's energy is passed over for a minute after it has dialled in, and then sampled.
_CHARGER_UNREAD_S = 75.0
_RECORDED_WITHIN_S = 300.0


class LostEnergy:
    def __init__(self, case: Case, park: EmulatedPark) -> None:
        self._case, self._park = case, park
        # By space.
        self.wh = dict.fromkeys(case.site.points, 0.0)
        self._told_wh: dict[str, float] = {}
        # For a counter that has jumped: the energy from which on all is lost, and for how many
        # more readings.
        self._jumps: dict[str, tuple[float, int]] = {}
        self._false_until_s = dict.fromkeys(case.site.points, 0.0)
        # A crash also takes what was told since the last record.
        self._crashes = [f for f in case.faults if f.kind in ("power_cut", "server_crashes")]
        cut_offs = [fault for fault in case.faults if KINDS[fault.kind].recovery_s]
        charger_spaces = {space for charger in case.site.chargers for space in charger.spaces}
        for fault in case.faults:
            at_s = START_S + fault.at_s
            if fault.kind.startswith(("counter_", "welded")) and fault.target in charger_spaces:
                self._allow_for_charger(fault)
                continue
            if fault.kind in SLAVE_BOOTS:
                for boot_s in (at_s, START_S + fault.end_s):
                    park.timeline.at(boot_s, self.note_zeros)
            if fault.kind == "counter_resets":
                # The counter is lost at the boot, and a welded relay draws until then.
                park.timeline.at(at_s + BOOT_S - 0.001, partial(self._note_reset, fault.target))
            elif fault.kind in ("counter_leaps", "counter_falls"):
                park.timeline.at(at_s, partial(self._note_jump, fault.target))
            elif fault.kind == "counter_blips" and (
                self._passes_for_a_reset(fault) or self._hides_a_jump(fault)
            ):
                park.timeline.at(at_s, partial(self._note_jump, fault.target, fault.for_s))
            elif fault.kind in WALLBOX_BOOTS:
                for space in self._wallbox_spaces(fault):
                    park.timeline.at(at_s, partial(self._note_jump, space))
                    if any(f.end_s > fault.at_s and f is not fault for f in cut_offs):
                        park.timeline.at(at_s, partial(self._note_small_fall, space))
                    if self._crashes:
                        # A power cut in between may have started it, and it now boots once more.
                        park.timeline.at(START_S + fault.end_s, partial(self._note_jump, space))

    def note_reading(self, space: str, *, is_fresh: bool) -> None:
        """While a wallbox is being switched, its last reading is reported again."""
        flowed_wh = self._park.outlets[space].energy_wh
        if space not in self._told_wh:
            # A new site has no earlier count, and a weld may have drawn already.
            self.wh[space] += flowed_wh
        self._told_wh[space] = flowed_wh
        if space in self._jumps and self._park.timeline.site_s >= self._false_until_s[space]:
            from_wh, readings = self._jumps.pop(space)
            self.wh[space] += flowed_wh - from_wh
            if readings := readings - is_fresh:
                self._jumps[space] = flowed_wh, readings

    def _allow_for_charger(self, fault: Fault) -> None:
        """What flows between the readings on either side of a jump, which may be far apart."""
        reach, outlet = Reach(self._case), self._park.outlets[fault.target]
        from_s = START_S + fault.at_s - _CHARGER_UNREAD_S
        until_s = START_S + fault.at_s + fault.for_s * KINDS[fault.kind].lasts
        if lost := reach.lost(fault.target, from_s, START_S + fault.at_s):
            from_s = min(from_s, lost[0])
        until_s = reach.readable_s(fault.target, until_s, _CHARGER_UNREAD_S) + _CHARGER_UNREAD_S
        self.wh[fault.target] += (until_s - from_s) * outlet.point.max_kw / 3.6

    def _wallbox_spaces(self, fault: Fault) -> list[str]:
        is_all = KINDS[fault.kind].target is Target.SITE
        return [
            box.space for box in self._case.site.wallboxes if is_all or box.name == fault.target
        ]

    def _note_jump(self, space: str, for_s: float = 0.0) -> None:
        self._lose_untold(space)
        end_s = self._park.timeline.site_s + for_s
        # A crash before the next record makes the server meet the jump anew.
        soon = (f for f in self._crashes if START_S + f.at_s < end_s + _RECORDED_WITHIN_S)
        ends_s = end_s, self._false_until_s[space], *(START_S + crash.end_s for crash in soon)
        self._false_until_s[space] = max(ends_s)
        self._lose_until_read(space, _READINGS_FOR_A_JUMP)

    def _note_small_fall(self, space: str) -> None:
        """A counter that makes up for its fall while it is not read seems to have come back."""
        outlet = self._park.outlets[space]
        if outlet.energy_wh < _UNREAD_S * outlet.point.max_kw / 3.6:
            self.wh[space] += outlet.energy_wh

    def _note_reset(self, target: str) -> None:
        for space in next(m.spaces for m in self._case.site.masters if target in m.spaces):
            self._lose_untold(space)
            if self._is_reset_hidden(space):
                self._lose_until_read(space, 1)

    def note_zeros(self) -> None:
        """A counter that has gone round to exactly zero looks wiped, or has yet to be believed."""
        for master in self._park.masters.values():
            for slave in master.slaves:
                for index, outlet in enumerate(slave.outlets):
                    if outlet.energy_wh >= 1 and not slave.counter_wh(index):
                        self.wh[outlet.space] += outlet.energy_wh

    def _lose_untold(self, space: str) -> None:
        told_wh = 0.0 if self._crashes else self._told_wh.get(space, 0.0)
        lag_wh = _READING_LAG_S * self._case.site.points[space].max_kw / 3.6
        self.wh[space] += self._park.outlets[space].energy_wh - told_wh + lag_wh

    def _lose_until_read(self, space: str, readings: int) -> None:
        from_wh, earlier = self._jumps.get(space, (self._park.outlets[space].energy_wh, 0))
        self._jumps[space] = from_wh, max(readings, earlier)

    def _passes_for_a_reset(self, blip: Fault) -> bool:
        """A counter that shows zero as its slave starts, or as a new site first reads it, does."""
        reach = Reach(self._case)
        first_s = reach.readable_s(blip.target, START_S, 4 * reach.cycle_s(START_S)) - START_S
        return blip.at_s < first_s + 4 * reach.cycle_s(START_S) or any(
            fault.kind in SLAVE_BOOTS
            and fault.at_s < blip.end_s
            and blip.at_s < fault.end_s + BOOT_S
            for fault in self._case.faults
        )

    def _hides_a_jump(self, blip: Fault) -> bool:
        """A zero is no reading, so the time around the jump is that much longer."""
        return any(
            fault.kind in ("counter_leaps", "counter_falls")
            and fault.target == blip.target
            and blip.at_s <= fault.at_s <= blip.end_s
            for fault in self._case.faults
        )

    def _is_reset_hidden(self, space: str) -> bool:
        """Only the first plug-in after a boot shows a count of zero, so a later one hides it."""
        now_s, reach = self._park.timeline.site_s, Reach(self._case)
        read_s = reach.readable_s(space, now_s, 2 * reach.cycle_s(now_s))
        own = (visit for visit in self._case.visits if visit.space == space)
        cars = sum(now_s < visit.departure_s and visit.arrival_s < read_s for visit in own)
        boots = (fault for fault in self._case.faults if fault.kind in SLAVE_BOOTS)
        return cars > 1 or any(now_s < START_S + fault.at_s < read_s for fault in boots)
