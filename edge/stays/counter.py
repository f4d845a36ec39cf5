"""Holds a point's energy counter against what can have flowed there."""

from math import inf
from typing import NamedTuple

from edge.model.reports import PointReport
from edge.site.circuits import Point

# The counter is believed up to this many times what the currents, or the offers, allow.
_ALLOWANCE = 1.5
# A lower current may be a standby current, which carries next to no energy.
_COUNTED_FROM_A = 2.0
# What such a current may carry all the same. It is not saved up from one report to the next.
_TRICKLE_W = 500.0
_ROUNDING_WH = 2
# Real seconds. A counter may lag this far behind the current, and a car may draw unseen that long.
_LAG_S, _BETWEEN_POLLS_S = 60.0, 4.0
# Real seconds. A device that reports by itself may show its counter this seldom.
_SELDOM_S = 600.0
# Site time. A counter that has gone on from a jump for this long will not come back.
_COMES_BACK_WITHIN_S = 600.0
# A counter that has not moved while this much flowed has stuck.
_STUCK_WH = 200


class Step(NamedTuple):
    billed_wh: int
    # Negative when a counter takes its leap back.
    doubtful_wh: int


class Gap(NamedTuple):
    """The site time before a report."""

    # Nothing is known of this much of it, and current may have flowed in this much of that.
    unread_s: float
    flowing_s: float
    # A simulation has left out the polls of this much more, since no current changed.
    skipped_s: float = 0.0
    # It is no outage, only the usual time between the reports of a device that is not polled.
    is_routine: bool = False


_NO_STEP = Step(0, 0)


class Counter:
    """Tell it of each report with `watch`, and then let it `read` the counter."""

    def __init__(
        self, point: Point, voltage_v: float, speed: float, wraps_wh: int, shown_wh: int
    ) -> None:
        self.shown_wh = shown_wh
        self._voltage_v, self._speed, self._wraps_wh = voltage_v, speed, wraps_wh
        self._full_w = point.max_kw * 1000
        self._power_w, self._may_trickle = 0.0, False
        self._watched_s, self._drew_s, self._found_s = inf, -inf, -inf
        # How far the counter may still go, beside the slack. Negative once it has used some slack.
        self._credit_wh = self._slack_wh = 0.0
        # What the currents have added up to since the counter last moved.
        self._expected_wh = 0.0
        self._is_read, self._is_blank, self._is_behind = True, False, False
        # By how much the counter is off its earlier track, and the part of that which is in doubt.
        self._jumped_wh = self._doubted_wh = 0
        self._jumped_s = -inf

    @property
    def is_just_found(self) -> bool:
        """Whether the last report came after a gap."""
        return self._found_s == self._watched_s

    def watch(self, report: PointReport, now_s: float, gap: Gap) -> None:
        last_w, lag_s = self._power_w, _LAG_S * self._speed
        unread_s, flowing_s, skipped_s, is_routine = gap
        current_a = sum(report.currents_a)
        self._power_w = current_a * self._voltage_v if current_a >= _COUNTED_FROM_A else 0.0
        most_w = max(self._full_w, last_w, self._power_w)
        elapsed_s, self._watched_s = max(0.0, now_s - self._watched_s), now_s
        quiet_s = now_s - max(self._drew_s, self._found_s)
        is_quiet = not last_w and quiet_s > (_SELDOM_S * self._speed if is_routine else lag_s)
        is_quiet, self._is_behind = is_quiet and not self._is_behind, report.is_counter_behind
        if self._credit_wh < 0:
            self._credit_wh = min(0.0, self._credit_wh + _TRICKLE_W * elapsed_s / 3600)
        elif is_quiet and self._is_read and not self._jumped_wh:
            self._credit_wh = 0.0
        self._credit_wh += self._may_trickle * _TRICKLE_W * skipped_s / 3600
        self._may_trickle = 0 < current_a < _COUNTED_FROM_A
        seen_wh = last_w * max(0.0, elapsed_s - unread_s) / 3600
        self._expected_wh += seen_wh + min(last_w, self._power_w) * flowing_s / 3600
        self._credit_wh += _ALLOWANCE * (seen_wh + most_w * flowing_s / 3600)
        if report.is_catching_up or (unread_s > _BETWEEN_POLLS_S * self._speed and not is_routine):
            self._found_s = now_s
        if last_w or self._power_w or (is_routine and flowing_s):
            self._drew_s, is_quiet = now_s, False
        slack_s = _BETWEEN_POLLS_S * self._speed if is_quiet else lag_s
        self._slack_wh, self._is_read = _ROUNDING_WH + most_w * slack_s / 3600, False

    def read(self, shown_wh: int, *, may_have_restarted: bool = False) -> Step:
        """`may_have_restarted` if the counter may have started from zero since it was last read."""
        step_wh = (shown_wh - self.shown_wh) % self._wraps_wh
        is_unexplained = step_wh > _ALLOWANCE * self._expected_wh
        self._is_blank = not shown_wh and (self._is_blank or is_unexplained)
        if self._is_blank:
            # Devices show zero when they have no reading. A true zero shows in the next step.
            return _NO_STEP
        self.shown_wh, self._is_read = shown_wh, True
        if not step_wh:
            return _NO_STEP
        most_wh = self._credit_wh + self._slack_wh
        if self._jumped_wh:
            back_wh = (step_wh + self._jumped_wh) % self._wraps_wh
            is_nearer = abs(back_wh - self._expected_wh) < abs(step_wh - self._expected_wh)
            if back_wh <= most_wh and is_nearer:
                return self._bill(back_wh, -self._forget_jump())
            if step_wh <= most_wh and self._watched_s - self._jumped_s > _COMES_BACK_WITHIN_S:
                self._forget_jump()
        if step_wh <= most_wh:
            return self._bill(step_wh)
        if may_have_restarted and shown_wh <= most_wh:
            self._forget_jump()
            return self._bill(shown_wh)
        return self._jump(step_wh, is_near_zero=shown_wh <= most_wh)

    def restart(self) -> None:
        """The device says that it has lost its counter."""
        self.shown_wh = 0
        self._forget_jump()

    def take_uncounted_wh(self) -> int:
        """What has flowed by the currents, if the counter has stuck."""
        if self._jumped_wh or self._expected_wh < _STUCK_WH + self._slack_wh:
            return 0
        uncounted_wh, self._expected_wh, self._credit_wh = round(self._expected_wh), 0.0, 0.0
        return uncounted_wh

    def redate(self, jump_s: float) -> None:
        self._watched_s += jump_s
        self._drew_s += jump_s
        self._found_s += jump_s
        self._jumped_s += jump_s

    def _bill(self, billed_wh: int, doubtful_wh: int = 0) -> Step:
        self._credit_wh -= billed_wh
        self._expected_wh = 0.0
        # After a gap, the first reading may be an old one, or one of several.
        if self._watched_s - self._found_s > _LAG_S * self._speed and self._credit_wh > 0:
            self._credit_wh, self._slack_wh = 0.0, self._slack_wh + self._credit_wh
        return Step(billed_wh, doubtful_wh)

    def _jump(self, step_wh: int, *, is_near_zero: bool) -> Step:
        self._jumped_wh, self._jumped_s = (
            (self._jumped_wh + step_wh) % self._wraps_wh,
            self._watched_s,
        )
        has_wrapped = self._jumped_wh < self._wraps_wh / 2 and not is_near_zero
        has_risen = self._jumped_wh <= self.shown_wh or has_wrapped
        before_wh, self._doubted_wh = self._doubted_wh, self._jumped_wh * has_risen
        return Step(0, self._doubted_wh - before_wh)

    def _forget_jump(self) -> int:
        """Returns how much of it was in doubt."""
        doubted_wh, self._jumped_wh, self._doubted_wh = self._doubted_wh, 0, 0
        return doubted_wh
