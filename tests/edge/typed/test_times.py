import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.typed.clock import read_time_of_day
from edge.typed.dates import settle_order
from edge.typed.durations import read_duration_s
from edge.typed.future import next_occurrence_s, read_instants_s
from edge.typed.moments import read_date, read_moment
from edge.typed.spelling import UnreadableError
from edge.typed.zones import read_zone, read_zone_or_offset

BERLIN = ZoneInfo("Europe/Berlin")
seeded = settings(derandomize=True, deadline=None, max_examples=200)


def at(text):
    return datetime.fromisoformat(text).timestamp()


def instants(text):
    return read_moment(text).instants_s(BERLIN)


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-13 20.45",
        "2026-01-13t20:45:00.000",
        "2026-1-13, 8:45 p.m.",
        "2026-01-13 8:45\u202fPM",
        "2026-01-13_20h45",
        "20260113T2045",
        "20260113204500",
        "2026-W03-2T20:45",
        "2026. 01. 13. 20:45",
        "13.01.2026 - 20:45 Uhr",
        "13.01.26 kl. 20.45",
        "\u200e1/\u200e13/\u200e2026 20:45",
        "13-Jan-26 20:45",
        "13. Januar 2026 um 20:45",
        "13 de enero de 2026 20:45",
        "Tuesday, January 13th, 2026 at 8:45pm",
        "Tue, 13 Jan 2026 19:45:00 GMT",
        "Tue Jan 13 20:45:00 CET 2026",
        "Tue Jan 13 2026 20:45:00 GMT+0100 (Central European Standard Time)",
        "2026-01-13 14:45:00 -0500 EST",
        "2026-01-13T20:45+01:00[Europe/Berlin]",
        "2026-01-13 21:45 UTC+2",
        "1768333500",
        "1768333500000",
        "2026-01-13 20:45".translate({code: code + 0xFEE0 for code in range(0x21, 0x7F)}),
    ],
)
def test_spellings_of_one_moment(text):
    assert instants(text) == (at("2026-01-13T20:45+01:00"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-01-13 20.5", "no time of day"),
        ("2026-01-13 20:45.5", "no time of day"),
        ("2026-01-13 7", "no time of day"),
        ("2026-01-13+01:00", "no time of day"),
        ("2026-01-13 20:45 or so", "no time of day"),
        ("2026-01-13 20:45-21:00", "no time of day"),
        ("2026-01-13 08:45+01:00 pm", "no time of day"),
        ("2026-01-13 08:45+01:00 maybe", "no time of day"),
        ("2026-01-13 24:01", "no clock shows"),
        ("2026-01-13 13:00 pm", "hours 1 to 12"),
        ("2026-02-30 07:00", "no such day"),
        ("Mon 2026-01-13 07:00", "another weekday"),
        ("13 Jui 2026 07:00", "month's name"),
        ("01/02/2026 07:00", "2 January 2026 or 1 February 2026"),
        ("46035,86", "serial number"),
        ("20:45", "no date"),
    ],
)
def test_nothing_of_a_moment_is_dropped(text, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_moment(text)


def test_a_weekday_settles_the_order_and_an_abbreviation_the_repeated_hour():
    assert read_date("Sun 01/02/2026") == date(2026, 2, 1)
    assert instants("2026-10-25 02:30 CET") == (at("2026-10-25T02:30+01:00"),)
    assert instants("2026-10-25 02:30 CEST") == (at("2026-10-25T02:30+02:00"),)
    with pytest.raises(ValueError, match="is CET then"):
        instants("2026-01-13 20:45 PST")


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["07:30", "7:30", " 07:30:00 ", "7.30", "0730", "7:30 AM", "07h30"], time(7, 30)),
        (["24:00", "0:00", "12 am", "midnight"], time(0)),
        (["12 pm", "noon", "12 Uhr", "12:00h"], time(12)),
    ],
)
def test_spellings_of_a_time_of_day(texts, expected):
    assert {read_time_of_day(text) for text in texts} == {expected}


@pytest.mark.parametrize("text", ["7", "07", "7.5", "2h30", "7h", "7:60", "07:30Z", 730, None, ""])
def test_what_is_no_time_on_the_sites_clock(text):
    with pytest.raises(UnreadableError, match="expected a time of day"):
        read_time_of_day(text)


@pytest.mark.parametrize(
    ("now", "text", "expected"),
    [
        ("01-12T18:00+01:00", "24:00", "01-13T00:00+01:00"),
        ("01-12T18:00+01:00", "06:30Z", "01-13T07:30+01:00"),
        ("01-12T18:00+01:00", "Tomorrow at 19:00", "01-13T19:00+01:00"),
        ("01-12T18:00+01:00", "7pm tomorrow", "01-13T19:00+01:00"),
        ("01-12T18:00+01:00", "Fri 7:30", "01-16T07:30+01:00"),
        ("01-12T18:00+01:00", "mon 7:30", "01-19T07:30+01:00"),
        ("01-12T18:00+01:00", "2026-01-14", "01-14T00:00+01:00"),
        ("01-12T18:00+01:00", 1768333500, "01-13T20:45+01:00"),
        ("10-25T02:10+02:00", "02:30", "10-25T02:30+02:00"),
        ("10-25T02:10+01:00", "02:30", "10-25T02:30+01:00"),
        ("10-25T02:10+01:00", "2026-10-25 02:30", "10-25T02:30+01:00"),
        ("03-29T01:00+01:00", "02:30", "03-29T03:30+02:00"),
    ],
)
def test_the_next_instant(now, text, expected):
    now_s = at(f"2026-{now}")
    ahead_s = [each_s for each_s in read_instants_s(text, now_s, BERLIN) if each_s > now_s]
    assert ahead_s[0] == at(f"2026-{expected}")


def test_a_weekly_time_comes_in_the_repeated_hour_too():
    now_s = at("2026-10-25T02:10+01:00")
    assert next_occurrence_s({"sun": time(2, 30)}, now_s, BERLIN) == now_s + 1200


@pytest.mark.parametrize(
    ("texts", "orders"),
    [
        (["26-02-13", "26-02-14"], ["ymd"]),
        (["25/12/31", "26/01/01"], ["ymd"]),
        (["26.02.13", "26.02.14"], ["ymd"]),
        (["13-02-26", "14-02-26"], ["dmy"]),
        (["13/02/26"], ["dmy"]),
        (["2/13/26", "2/3/26"], ["mdy"]),
        (["26-02-13"], ["dmy", "ymd"]),
        (["01/02/2026", "13.02.2026"], ["dmy", "mdy"]),
        (["13/01/2026", "14/01/2026", "01/15/2026", "31/31/2026"], ["dmy"]),
    ],
)
def test_a_files_dates_settle_their_order(texts, orders):
    assert settle_order(f"{text} 08:00" for text in texts).orders == orders


@pytest.mark.parametrize(
    "text",
    [
        *("26:30", "26:30:00", "26:30 h", "1 day, 2:30:00", "1.02:30:00", "1:02:30:00"),
        *("26,5 h", "1590 min", "26h 30min", "26h30m0s", "1 day and 2.5 hours", "P1DT2H30M"),
    ],
)
def test_spellings_of_a_duration(text):
    assert read_duration_s(text) == 26.5 * 3600


@pytest.mark.parametrize("text", ["90", "-1:00", "2h30", "5 min 2 h", "2 months", "P1M", "1:75"])
def test_what_is_no_duration(text):
    with pytest.raises(UnreadableError, match="expected a duration"):
        read_duration_s(text)


@pytest.mark.parametrize("text", ["GMT+1", "UTC+01:00", "gmt -5", "+0100", "CEST", "Etc/GMT+13"])
def test_a_zone_that_is_no_place_asks_for_a_city(text):
    with pytest.raises(UnreadableError, match="a city near the site") as refusal:
        read_zone(text)
    assert "did you mean" not in str(refusal.value)


def test_an_offset_means_what_people_mean():
    assert read_zone_or_offset("GMT+1").utcoffset(None) == timedelta(hours=1)
    assert read_zone_or_offset("america/new york").key == "America/New_York"


FORMATS = st.tuples(
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%Y/%m/%d", "%a, %d %b %Y", "%B %d, %Y", "%G-W%V-%u"]),
    st.sampled_from(["T", " ", ", ", " at "]),
    st.sampled_from(["%H:%M:%S", "%H.%M.%S", "%I:%M:%S %p", "%H%M%S", "%H:%M:%S.%f"]),
    st.sampled_from(["", "%z", " %z", " %Z"]),
).map("".join)
MOMENTS = st.integers(10**9, 4 * 10**9).map(lambda time_s: datetime.fromtimestamp(time_s, BERLIN))


@seeded
@given(MOMENTS, FORMATS, st.sampled_from([str, str.upper, str.lower]))
def test_any_moment_reads_back(moment, form, case):
    assert moment.timestamp() in instants(case(moment.strftime(form)))


@seeded
@given(MOMENTS, FORMATS, st.data())
def test_every_digit_counts(moment, form, data):
    text = moment.strftime(form.replace(".%f", ""))
    place = data.draw(st.sampled_from([digit.start() for digit in re.finditer(r"\d", text)]))
    other = data.draw(st.sampled_from("0123456789".replace(text[place], "")))
    try:
        changed = instants(text[:place] + other + text[place + 1 :])
    except ValueError:
        return
    assert changed != instants(text)


@seeded
@given(st.integers(0, 400 * 24 * 60), st.times())
def test_a_time_of_day_is_never_more_than_a_day_ahead(minutes, wanted):
    now_s = at("2026-01-01T00:00Z") + 60 * minutes
    found = read_instants_s(f"{wanted:%H:%M}", now_s, BERLIN)
    next_s = min(each_s for each_s in found if each_s > now_s)
    assert next_s - now_s <= 25 * 3600
    assert datetime.fromtimestamp(next_s, UTC).minute == wanted.minute


PIECES = ["2026", "01", "13", "7", "24", "-", "/", ".", ":", " ", "T", "Z", "+", "pm", "h", "mon"]


@settings(seeded, max_examples=500)
@given(st.lists(st.sampled_from([*PIECES, "jan", "٣", "²", "\x1b"])).map("".join) | st.text())
def test_any_text_is_read_or_refused_in_one_printable_line(text):
    readers = (read_moment, read_time_of_day, read_duration_s)
    for read in (*readers, lambda text: read_instants_s(text, 1.7e9, BERLIN)):
        try:
            read(text)
        except UnreadableError as error:
            assert str(error).isprintable()


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-30 7:30-8", "2026-03-30 06:00-09:00", "30.03.2026 6:00 -9:00", "7:30-8"),
        *("2026-03-30T7:30-8", "2026-03-30 06-09", "2026-03-30 0600-0900", "tomorrow 7am-8"),
        *("2026-03-30 22:00-00:00", "2026-03-30 06:00:00-09:00:00", "30.03.26 06.00-09"),
    ],
)
def test_a_range_is_not_an_offset(text):
    with pytest.raises(UnreadableError, match="looks like a range"):
        read_instants_s(text, at("2026-03-29T12:00Z"), BERLIN)


@pytest.mark.parametrize(
    "rest", ["T06:00-09:00", "T06-09", " 06:00:00-09:00", " 06:00 -0900", " 6:00 UTC-9", " 16:00+1"]
)
def test_a_true_offset_is_not_a_range(rest):
    found = read_instants_s(f"2026-03-30{rest}", at("2026-03-29T12:00Z"), BERLIN)
    assert found == [at("2026-03-30T15:00Z")]
