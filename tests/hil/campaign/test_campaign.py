"""A quick share of the campaign, and proof that it notices each safety rule being broken."""

from dataclasses import replace
from math import inf

import pytest

from edge.control.dormant_offers import DormantOffers
from edge.devices.modbus.heidelberg import HeidelbergDriver
from edge.devices.ocpp import profiles
from edge.devices.ocpp.driver import ChargerDriver
from edge.devices.ocpp.grants import Grants
from edge.devices.ocpp.transactions import Transactions
from edge.model.balance import gaps_of, on_lines
from edge.model.plan import LimitStep
from edge.safety import guard
from edge.safety.draw import Draw
from edge.safety.entry import Entry
from edge.safety.ledger import Ledger
from edge.site.circuits import FEEDER, places_of
from edge.stays.books import Books
from edge.stays.counter import Counter, Step
from edge.supply.limits import Limits
from edge.supply.meter import MeteredSupply
from edge.supply.step_test import StepTest
from edge.supply.timetable import Timetable
from firmware_protocol.registers import Verdict
from hil.campaign.cases import draw_case
from hil.campaign.chargers import FIRST_SEED
from hil.campaign.evidence import Evidence
from hil.campaign.judge import broken_promises
from hil.campaign.trial import Trial
from hil.devices.charger.quirks import Quirks
from hil.devices.master import EmulatedMaster
from hil.devices.slave import Slave
from hil.simulation import simulator


def failures_of(seed):
    return Trial(draw_case(seed), seed).failures()


@pytest.mark.parametrize("first", [*range(0, 40, 10), *range(FIRST_SEED, FIRST_SEED + 40, 10)])
def test_every_promise_is_kept(first):
    failed = {seed: found for seed in range(first, first + 10) if (found := failures_of(seed))}
    assert not failed, "replay with: python -m benchmarks.campaign --seed N"


@pytest.mark.parametrize(
    "seed",
    [161, 284, 396, 463, 551, 1050, 1443, 1588, 2547, 4486, 4620, 4708, 7010, 8655, 9325, 9665],
)
def test_a_run_with_a_rare_coincidence(seed):
    assert not failures_of(seed)


@pytest.mark.parametrize("seed", [100790, 100919, 101376, 101933, 102278, 102339, 104963])
def test_a_run_with_a_late_queue_or_a_clock_that_is_set_back(seed):
    assert not failures_of(seed)


@pytest.mark.parametrize("seed", [101784, 103195])
def test_a_run_with_a_foreign_default_at_only_one_of_two_connectors(seed):
    assert not failures_of(seed)


@pytest.mark.parametrize(
    "seed", [101814, 101999, 102089, 102238, 102961, 103622, 104145, 104542, 104717]
)
def test_a_run_with_messages_that_cannot_be_believed_at_once(seed):
    assert not failures_of(seed)


def test_a_standby_current_is_excused_from_the_balance_only_where_it_is_not_told():
    trial = Trial(case := draw_case(103930), 103930)
    assert not trial.failures()
    telling = replace(case, quirks=dict.fromkeys(case.quirks, Quirks()))
    evidence = Evidence(telling, trial.flows(), trial.park.referee.plug_ins)
    assert "imbalance" in " ".join(broken_promises(evidence))


def test_a_run_in_which_resting_cars_could_be_paused_for_ever():
    assert not failures_of(101159)


def test_a_seed_replays_exactly():
    first, second = Trial(draw_case(2), 2), Trial(draw_case(2), 2)
    assert first.failures() == second.failures()
    assert first.flows() == second.flows() != []


def after(patch, owner, name, spoil):
    original = getattr(owner, name)

    def spoilt(self, *arguments, **keywords):
        result = original(self, *arguments, **keywords)
        spoil(self)
        return result

    patch.setattr(owner, name, spoilt)


def rule_1_a_master_keeps_no_lease(patch):
    patch.setattr(EmulatedMaster, "_watch_lease", lambda self: None)


def rule_1_a_slave_keeps_no_lease(patch):
    patch.setattr(Slave, "_lapse", lambda self, version: None)


def rule_2_only_measured_current_is_booked(patch):
    measured = property(lambda self: max(self.draw.steady_a) or 1e-3 * bool(self.offer_a))
    patch.setattr(Entry, "booked_a", measured)
    patch.setattr(Entry, "staying_a", measured)


def rule_2_a_silent_device_counts_as_off(patch):
    after(patch, Entry, "lose_touch", lambda self: self._keep({}))


def rule_2_only_the_feeder_is_booked(patch):
    places = property(lambda self: places_of((FEEDER,), self.draw.booked_lines))
    patch.setattr(Entry, "places", places)


def rule_2_only_a_points_first_line_is_booked(patch):
    places = property(lambda self: places_of(self.point.circuits, self.point.lines[:1]))
    patch.setattr(Entry, "places", places)


def rule_2_a_car_that_appears_on_another_line_is_not_booked_there(patch):
    follow = Draw._follow_lines

    def forgetful(self, site_s):
        booked = self.booked_lines
        follow(self, site_s)
        self.booked_lines = booked

    patch.setattr(Draw, "_follow_lines", forgetful)


def rule_3_amperes_are_handed_over_unconfirmed(patch):
    patch.setattr(Entry, "booked_a", property(lambda self: self.staying_a or 1e-3 * self.held_a))


def rule_4_any_token_is_accepted(patch):
    judge = EmulatedMaster._judge

    def lenient(self, command):
        self._issued_s[command.token] = self._timeline.mono_s
        return judge(self, command) if command.boot_id else Verdict.PROBED

    patch.setattr(EmulatedMaster, "_judge", lenient)


def believe_only(patch, current_a):
    believe = Entry.believe

    def blind(self, report, now_s, *, obeyed):
        currents_a = tuple(current_a(report, own_a) for own_a in report.currents_a)
        believe(self, report._replace(currents_a=currents_a), now_s, obeyed=obeyed)

    patch.setattr(Entry, "believe", blind)


def rule_5_a_weld_is_not_believed(patch):
    believe_only(patch, lambda report, own_a: own_a * report.closed)


def rule_5_an_overdraw_is_not_believed(patch):
    believe_only(patch, lambda report, own_a: min(own_a, report.offer_a or inf))


def rule_6_an_offer_counts_as_ballast(patch):
    def offered(entry, offer_a, held_a):
        return gaps_of((on_lines(entry.draw.lines or entry.point.lines, offer_a),), 0, (), ())

    patch.setattr(guard, "_gaps", offered)


def rule_7_start_up_does_not_wait_to_read(patch):
    after(patch, Ledger, "__init__", lambda self: setattr(self, "_unread_until_s", -inf))


def rule_8_a_meter_is_never_tested(patch):
    patch.setattr(StepTest, "take", lambda *_: None)


def the_meter_is_ignored(patch):
    patch.setattr(MeteredSupply, "profile", lambda self, line, now: [LimitStep(now.site_s, 999)])


def the_timetable_is_ignored(patch):
    patch.setattr(Timetable, "profile", lambda self, line, now: [LimitStep(now.site_s, 999)])


def a_lowered_limit_is_ignored(patch):
    patch.setattr(Limits, "lowered", property(lambda _: None, lambda *_: None), raising=False)


def books_miss_the_energy_before_a_departure(patch):
    def forget(self, space, stay, departure_s):
        stay.delivered_wh = 0
        close(self, space, stay, departure_s)

    close = Books.close
    patch.setattr(Books, "close", forget)


def books_lose_a_stay_that_got_nothing(patch):
    save = Books.save
    patch.setattr(Books, "save", lambda self, stay: stay.delivered_wh and save(self, stay))


def books_believe_any_counter(patch):
    patch.setattr(Counter, "_jump", lambda self, step_wh, **_: Step(step_wh, 0))


def records_stay_with_the_name(patch):
    patch.setattr(simulator, "follow_names", lambda site, memory: [])


def a_car_that_took_nothing_is_given_up(patch):
    patch.setattr(DormantOffers, "add_to", lambda self, wanted, *_: wanted)


def no_car_is_shown_the_fault_state(patch):
    patch.setattr(HeidelbergDriver, "want_wake_up", lambda self, is_wanted: None)


def a_charger_is_sent_no_lease(patch):
    offer = profiles.offer

    def endless(connector, offer_a, now_s, form, *rest):
        return offer(connector, offer_a, now_s, form._replace(lease_form="none"), *rest)

    patch.setattr(profiles, "offer", endless)


def a_chargers_word_frees_its_amperes(patch):
    def believe(self):
        self._ends_s, self._is_shown = {self.offer_a: inf}, True

    after(patch, Grants, "accept", believe)


def a_charger_gets_no_floor(patch):
    patch.setattr(profiles, "floor", lambda *given, floor=profiles.floor: _raised(floor(*given)))


def _raised(payload):
    payload["csChargingProfiles"]["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"] = 80
    return payload


def a_restart_forgets_a_chargers_offers(patch):
    patch.setattr(ChargerDriver, "_restore", lambda *_: None)


def a_repeated_start_is_a_new_transaction(patch):
    start = Transactions.start

    def forgetful(self, new_id, *rest, **keywords):
        self._known.pop(new_id, None)
        return start(self, new_id, *rest, **keywords)

    patch.setattr(Transactions, "start", forgetful)


# What the campaign must report, and the seed that last showed it, which is tried first.
BREAKS = {
    rule_1_a_master_keeps_no_lease: ("overload", 186),
    rule_1_a_slave_keeps_no_lease: ("overload", 113),
    rule_2_only_measured_current_is_booked: ("overload", 7),
    rule_2_a_silent_device_counts_as_off: ("overload", 7),
    rule_2_only_the_feeder_is_booked: ("overload", 412),
    rule_2_only_a_points_first_line_is_booked: ("overload", 27),
    rule_2_a_car_that_appears_on_another_line_is_not_booked_there: ("overload", 824),
    rule_3_amperes_are_handed_over_unconfirmed: ("overload", 19),
    rule_4_any_token_is_accepted: ("overload", 96),
    rule_5_a_weld_is_not_believed: ("overload", 71),
    rule_5_an_overdraw_is_not_believed: ("overload", 2),
    rule_6_an_offer_counts_as_ballast: ("imbalance", 18),
    rule_7_start_up_does_not_wait_to_read: ("overload", 563),
    rule_8_a_meter_is_never_tested: ("supply", 145),
    the_meter_is_ignored: ("supply", 25),
    the_timetable_is_ignored: ("overload", 17),
    a_lowered_limit_is_ignored: ("overload", 11),
    books_miss_the_energy_before_a_departure: ("Wh, and drew", 0),
    books_lose_a_stay_that_got_nothing: ("stays, not", 0),
    books_believe_any_counter: ("Wh, and drew", 6),
    records_stay_with_the_name: ("books", 3),
    a_car_that_took_nothing_is_given_up: ("never charged", 39),
    no_car_is_shown_the_fault_state: ("never charged", 65),
    a_charger_is_sent_no_lease: ("lease", 100024),
    a_chargers_word_frees_its_amperes: ("overload", 100202),
    a_charger_gets_no_floor: ("overload", 100001),
    a_restart_forgets_a_chargers_offers: ("overload", 100075),
    a_repeated_start_is_a_new_transaction: ("books", 100001),
}


@pytest.mark.parametrize("spoil", BREAKS, ids=lambda spoil: spoil.__name__)
def test_the_campaign_fails_when_a_rule_is_broken(spoil, monkeypatch):
    """If a change makes this slow, it is searching: run it with `-s --timeout 0` for a new seed."""
    complaint, known_seed = BREAKS[spoil]
    with monkeypatch.context() as patch:
        spoil(patch)
        first = FIRST_SEED * (known_seed >= FIRST_SEED)
        seeds = (known_seed, *range(first, first + 10_000))
        caught = next((s for s in seeds if any(complaint in f for f in failures_of(s))), None)
    print(spoil.__name__, "shows with seed", caught)
    assert caught is not None
    assert not failures_of(caught)
