import json

from edge.notices import wording
from edge.notices.incidents import Incidents, Notice

DAY_S = 86400


def alarm(subject="A1", severity="warning", spaces=1, **more):
    return {
        "kind": "kind",
        "subject": subject,
        "severity": severity,
        "spaces": [f"P{n}" for n in range(spaces)],
        "problem": f"{subject} is broken.",
        "remedy": "Mend it.",
        "raised": "2026-01-12T18:00:00+01:00",
        "acknowledged": None,
    } | more


def play(alarms_at, until_s, works_at=lambda _: True, incidents=None):
    """Each try: its time, and the subjects that are raised and cleared."""
    incidents, tries = incidents or Incidents((), 0), []
    for now_s in range(0, until_s, 10):
        incidents.follow(alarms_at(now_s), now_s)
        if notice := incidents.due(now_s):
            tries.append((now_s, *([one["subject"] for one in part] for part in notice[:2])))
            if works_at(now_s):
                incidents.note_sent(notice, now_s)
            else:
                incidents.note_failure(now_s)
    return tries


def test_an_alarm_is_told_once_and_so_is_its_end():
    assert play(lambda s: [alarm()] * (s <= 3000), 9000) == [(30, ["A1"], []), (3600, [], ["A1"])]


def test_a_blip_and_an_acknowledged_alarm_are_not_told():
    assert play(lambda s: [alarm()] * (s < 20) + [alarm("B1", acknowledged="then")], 2000) == []


def test_an_alarm_that_flaps_in_short_bits_is_told_once():
    tries = play(lambda s: [alarm()] * (s % 300 < 20 and s < DAY_S), DAY_S + 1000)
    assert [each[1:] for each in tries] == [(["A1"], []), ([], ["A1"])]


def test_an_alarm_is_told_again_when_it_spreads_and_not_when_it_wavers():
    tries = play(lambda s: [alarm(spaces=2 if s < 500 or s % 200 < 100 else 4)], 3000)
    assert [time_s for time_s, *_ in tries] == [30, 500]


def test_a_storm_is_one_notice_with_the_worst_first():
    storm = [alarm("worst", "critical"), *(alarm(f"S{n}") for n in range(1800))]
    ((_, raised, _),) = play(lambda s: storm if s else storm[1:], 300)
    assert (raised[0], len(raised)) == ("worst", 1801)
    notice = Notice(storm, (), len(storm))
    assert wording.title(notice, "oak") == "oak: critical (and 1,800 more): worst is broken."
    text = wording.text(notice, "oak", None)
    assert "And 1,771 more raised." in text and len(text) < 5000


def test_a_day_of_ever_new_alarms_is_about_a_hundred_notices_and_none_is_left_out():
    tries = play(lambda s: [alarm(f"S{s // 60}")] * (s < DAY_S), DAY_S + 2000)
    assert len(tries) <= 105
    assert len({subject for _, raised, _ in tries for subject in raised}) == 1440


def test_an_outage_is_tried_ever_more_seldom_and_what_came_and_went_is_told_afterwards():
    tries = play(lambda s: [alarm()] * (s < 100), 6000, works_at=lambda s: s > 3000)
    assert [time_s for time_s, *_ in tries] == [30, 60, 120, 240, 480, 960, 1860, 2760, 3660]
    assert tries[-1][1:] == (["A1"], ["A1"])


def test_a_long_outage_keeps_only_the_newest():
    tries = play(lambda s: [alarm(f"S{s // 60}")], 30_000, works_at=lambda _: False)
    assert len(tries[-1][1]) < 115 and "S490" in tries[-1][1]


def test_a_restart_repeats_nothing_and_tells_of_what_has_gone_meanwhile():
    first = Incidents((), 0)
    play(lambda _: [alarm(), alarm("B1")], 100, incidents=first)
    second = Incidents(json.loads(json.dumps(first.told)), 0)
    assert play(lambda s: [alarm()] * (s > 60), 2000, incidents=second) == [(600, [], ["B1"])]
