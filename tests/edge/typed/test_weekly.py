import pytest

from edge.typed.spelling import UnreadableError
from edge.typed.weekly import read_weekly_times


def read(text):
    times = read_weekly_times(entry.split("=") for entry in text.split())
    return " ".join(f"{day}={at:%H}" for day, at in times.items())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mon-wed=7:00 tue=9:00", "mon=07 tue=09 wed=07"),
        ("tue-wed=9:00 mon-wed=7:00", "mon=07 tue=09 wed=09"),
        ("mon=7:00 mon=07:00", "mon=07"),
        ("fri-sat=7:00 sat=24:00", "fri=07 sun=00"),
    ],
)
def test_the_narrower_entry_is_the_exception(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mon=7:30 mon=9:00", "mon has two, 07:30 and 09:00"),
        ("mon-wed=7:30 wed-thu=9:00", "wed has two"),
        ("sun=24:00 mon=7:30", "since 24:00 on sun is 00:00 on mon"),
        ("tue=24:00 wed=7:30", "since 24:00 on tue is 00:00 on wed"),
    ],
)
def test_two_times_for_a_day_are_refused(text, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(text)
