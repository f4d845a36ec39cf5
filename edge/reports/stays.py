"""Stays with what they cost, what they went through, and why they came out as they did."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from edge.control.space_view import describe_stay
from edge.errors import InputError
from edge.model.calendar import day_of, days_later, midnight_s
from edge.model.clock import iso
from edge.model.json_type import Json
from edge.model.money import amount_text
from edge.model.records import Moment
from edge.model.stay import Stay
from edge.reports.why import Why, explain
from edge.reports.words import Words
from edge.site.model import Site
from edge.store.accounts import Accounts
from edge.store.reader import Reader
from edge.typed.moments import read_date
from edge.typed.spelling import UnreadableError, plain
from edge.typed.weekdays import WEEKDAYS, weekday_of

_MOST_STAYS_A_DAY = 50


def find_stays(reader: Reader, site: Site, space: str, day: str | None, now_s: float) -> list[Stay]:
    """Those that ended on that day, or else those that were there. With no day, the newest."""
    if day is None:
        return reader.stays_after(space, 0, 1)
    number = _past_day(day, datetime.fromtimestamp(now_s, site.zone))
    from_s, until_s = (midnight_s(each, site.zone) for each in (number, days_later(number, 1)))
    stays = reader.stays_between(space, from_s, until_s) if from_s <= now_s else []
    stays = [stay for stay in stays if stay.departure_s != stay.arrival_s]
    ended = [stay for stay in stays if stay.departure_s and stay.departure_s < until_s]
    return (ended or stays)[-_MOST_STAYS_A_DAY:]


def explained(
    reader: Reader,
    stays: Sequence[Stay],
    site: Site,
    now_s: float,
    words: Words,
    unwritten: Iterable[Moment] = (),
) -> list[Json]:
    """`unwritten` must have been taken from the store before the reader was opened."""
    accounts, timelines = reader.accounts(), reader.timelines([stay.id for stay in stays])
    for moment in unwritten:
        if moment.stay_id in timelines and moment not in timelines[moment.stay_id]:
            timelines[moment.stay_id].append(moment)

    def why(stay: Stay) -> Why:
        is_cut = accounts.was_ended_by_hand_over(stay)
        return explain(stay, timelines[stay.id], now_s, site.zone, words, is_handed_over=is_cut)

    return [
        describe_stay(stay, site)
        | _cost(accounts, stay)
        | {
            "why": why(stay)._asdict(),
            "timeline": [_describe(moment, stay, site) for moment in timelines[stay.id]],
        }
        for stay in stays
    ]


def _cost(accounts: Accounts, stay: Stay) -> Json:
    if (cost := accounts.cost_of(stay.id)) is None:
        return {"cost": None, "currency": None}
    amount_milli, terms = cost
    return {"cost": amount_text(amount_milli, terms.decimals), "currency": terms.currency}


def _describe(moment: Moment, stay: Stay, site: Site) -> Json:
    return {
        "time": iso(stay.arrival_s + moment.after_s, site.zone),
        "state": moment.state,
        "reason": moment.reason or None,
        "offer_a": moment.offer_a,
        "current_a": moment.current_a,
        "delivered_kwh": moment.delivered_wh / 1000,
    }


def _past_day(given: str, now: datetime) -> int:
    word = plain(given)
    if weekday := weekday_of(word):
        return day_of(now - timedelta((now.weekday() - WEEKDAYS.index(weekday)) % 7))
    if word in ("today", "yesterday"):
        return day_of(now - timedelta(word == "yesterday"))
    try:
        return day_of(read_date(given))
    except UnreadableError as error:
        expected = "a day such as tuesday, yesterday or 2026-01-13"
        raise InputError(f"day: {UnreadableError(expected, given, error.cause)}") from error
