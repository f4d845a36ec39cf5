"""Why a car was not full, in one sentence.

Each span of the timeline has cost the car what it could have taken meanwhile, less what it got.
The answer is the cause that cost most, unless the car stopped by itself, left early, or asked for
more than it could have had anyway. The sentence tells of this stay alone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from edge.model.records import Moment
from edge.model.stay import Phase, Source, Stay
from edge.reports.words import Words

# Counters and cars never agree exactly on when the requested energy is in.
_NEARLY_ALL = 0.98
_EARLY_S, _LATE_S, _WORTH_TELLING_S = 300.0, 300.0, 300.0
_HOUR_S = 3600
_BY_STATE = {
    "starting": "car_slept",
    "resting": "car_slept",
    "asleep": "car_slept",
    "full": "car_slept",
    "charging": "car_slow",
    "down": "daemon_down",
    "offline": "point_offline",
    "welded": "point_broken",
}
_HIDE_THE_CAR = ("down", "offline", "stopped", "welded")
_BY_REASON = {"operator": "stopped", "served": "asked_later"}
# The plan has no say in these, so more time would not have been used to make up for them.
_FAULTS = ("car_slept", "daemon_down", "point_offline", "point_broken", "stopped", "overdraw")


class Why(NamedTuple):
    cause: str
    # It had less than was asked for when it left, or at its due time.
    is_short: bool
    sentence: str


class _Span(NamedTuple):
    moment: Moment
    length_s: float
    gained_kwh: float

    @property
    def cause(self) -> str:
        reason = self.moment.reason
        return _BY_REASON.get(reason, reason) if reason else _BY_STATE[self.moment.state]


class _Loss(NamedTuple):
    cause: str
    energy_kwh: float
    length_s: float


def explain(
    stay: Stay,
    timeline: Sequence[Moment],
    now_s: float,
    zone: tzinfo,
    words: Words,
    *,
    is_handed_over: bool = False,
) -> Why:
    """`is_handed_over` is for a stay that was ended by a change of resident, and not by its car."""
    end_s = max(stay.arrival_s, now_s if stay.departure_s is None else stay.departure_s)
    got_kwh, enough_kwh = stay.delivered_wh / 1000, _NEARLY_ALL * stay.energy_kwh
    amounts = {"got": words.kwh(got_kwh), "asked": words.kwh(stay.energy_kwh)}
    due = f"{datetime.fromtimestamp(stay.due_s, zone):%H:%M}"
    states = [moment.state for moment in timeline if moment.state not in _HIDE_THE_CAR]
    # `has_filled` alone is also true of a car that fell asleep.
    has_stopped = states[-1:] == ["full"] and (stay.has_filled or stay.phase is Phase.FULL)
    opening = "why.short_of_assumed" if stay.source is Source.DEFAULT else "why.short"
    if got_kwh >= enough_kwh:
        spans = list(_spans(stay, timeline, end_s, stay.due_s + _LATE_S))
        got_kwh = sum(span.gained_kwh for span in spans)
        is_whole = bool(timeline) and timeline[0].after_s < _LATE_S
        if got_kwh >= enough_kwh or not (is_whole and stay.has_announced_due):
            cause = "full" if has_stopped or stay.has_filled else "served"
            if cause == "served" and stay.source is Source.DEFAULT:
                cause = "served_as_assumed"
            return Why(cause, False, words.say(f"why.{cause}", **amounts))
        opening, end_s, has_stopped = "why.late", stay.due_s, False
    elif stay.departure_s is None and now_s < stay.due_s and not has_stopped:
        return Why("not_due_yet", False, words.say("why.not_due_yet", due=due, **amounts))
    elif has_stopped and stay.source is Source.DEFAULT:
        return Why("full", False, words.say("why.full", **amounts))
    spans = list(_spans(stay, timeline, end_s, end_s))
    if has_stopped:
        cause, clause = "car_stopped", words.say("why.car_stopped")
    elif is_handed_over and end_s < stay.due_s:
        cause, clause = "handed_over", words.say("why.handed_over")
    else:
        cause, clause = _cause(stay, spans, end_s, stay.energy_kwh - got_kwh, due, words)
    return Why(cause, True, words.say(opening, cause=clause, due=due, **amounts))


def _cause(
    stay: Stay, spans: Sequence[_Span], end_s: float, missing_kwh: float, due: str, words: Words
) -> tuple[str, str]:
    early_s = stay.due_s - end_s if stay.due_s - end_s >= _EARLY_S else 0.0
    key = "why.left_early" if stay.has_announced_due else "why.left_before_assumed"
    left = words.say(key, time=words.duration(early_s), due=due)
    if not spans:
        return ("left_early", left) if early_s else ("unrecorded", words.say("why.unrecorded"))
    point_kw, car_kw = spans[-1].moment.point_kw, _car_kw(spans)
    worst = _worst_loss(spans, car_kw, spans[0].moment.after_s)
    waited = words.say(f"why.{worst.cause}", time=words.duration(worst.length_s))
    stay_s = max(end_s, stay.due_s) - stay.arrival_s
    beyond_kwh, early_kwh = stay.energy_kwh - car_kw * stay_s / _HOUR_S, car_kw * early_s / _HOUR_S
    if beyond_kwh > 0 and beyond_kwh >= max(worst.energy_kwh, early_kwh):
        is_the_cars = car_kw < _NEARLY_ALL * point_kw
        cause = "too_much_for_car" if is_the_cars else "too_much_for_point"
        most, time = words.kwh(car_kw * stay_s / _HOUR_S), words.duration(stay_s)
        return cause, words.say(f"why.{cause}", most=most, time=time)
    is_fault = worst.cause in _FAULTS and worst.energy_kwh >= missing_kwh / 2
    if early_s and not is_fault and early_kwh >= min(missing_kwh, worst.energy_kwh):
        if worst.length_s >= _WORTH_TELLING_S and worst.energy_kwh >= missing_kwh / 10:
            left = words.say("why.both", first=left, second=waited)
        return "left_early", left
    return worst.cause, waited


def _spans(stay: Stay, timeline: Sequence[Moment], end_s: float, cut_s: float) -> Iterator[_Span]:
    """Those before `cut_s`. The first counts what came before it too."""
    ends = [(moment.after_s, moment.delivered_wh) for moment in timeline[1:]]
    had_wh = 0
    for moment, (until_s, until_wh) in zip(
        timeline, [*ends, (end_s - stay.arrival_s, stay.delivered_wh)], strict=False
    ):
        length_s = until_s - moment.after_s
        kept_s = min(until_s, min(end_s, cut_s) - stay.arrival_s) - moment.after_s
        gained_kwh, had_wh = max(0, until_wh - had_wh) / 1000, max(had_wh, until_wh)
        if kept_s >= 0:
            yield _Span(moment, kept_s, gained_kwh * (kept_s / length_s if length_s > 0 else 1))


def _car_kw(spans: Sequence[_Span]) -> float:
    """As it was known for the longest time while the car charged."""
    lengths_s: defaultdict[float, float] = defaultdict(float)
    for span in spans:
        if span.moment.state == "charging":
            lengths_s[span.moment.car_kw] += span.length_s
    return max(lengths_s, key=lengths_s.__getitem__, default=spans[-1].moment.point_kw)


def _worst_loss(spans: Sequence[_Span], car_kw: float, unrecorded_s: float) -> _Loss:
    losses = {"unrecorded": _Loss("unrecorded", car_kw * unrecorded_s / _HOUR_S, unrecorded_s)}
    for span in spans:
        _, energy_kwh, length_s = losses.get(span.cause, ("", 0.0, 0.0))
        energy_kwh += car_kw * span.length_s / _HOUR_S - span.gained_kwh
        losses[span.cause] = _Loss(span.cause, energy_kwh, length_s + span.length_s)
    return max(losses.values(), key=lambda loss: loss.energy_kwh)
