"""A quick share of the campaign, and proof that it notices each safety rule being broken."""

from math import inf

import pytest

from edge.safety.guard import Guard
from edge.safety.ledger import Ledger
from edge.stays.books import Books
from firmware_protocol.registers import Verdict
from hil.campaign.cases import MIXED_EVERY, draw_case
from hil.campaign.trial import Trial
from hil.devices.master import EmulatedMaster
from hil.devices.slave import Slave


def failures_of(seed):
    return Trial(draw_case(seed), seed).failures()


@pytest.mark.parametrize("first", range(0, 60, 10))
def test_every_promise_is_kept(first):
    failed = {seed: found for seed in range(first, first + 10) if (found := failures_of(seed))}
    assert not failed, "replay with: python -m benchmarks.campaign --seed N"


@pytest.mark.parametrize("seed", [187, 426, 544, 1076, 1964, 2273, 2550, 4111, 4955])
def test_a_run_with_a_rare_coincidence(seed):
    assert not failures_of(seed)


def test_a_seed_replays_exactly():
    first, second = Trial(draw_case(3), 3), Trial(draw_case(3), 3)
    assert first.failures() == second.failures()
    assert first.trace() == second.trace() != []


def after(patch, owner, name, spoil):
    original = getattr(owner, name)

    def spoilt(self, *arguments, **keywords):
        original(self, *arguments, **keywords)
        spoil(self, *arguments)

    patch.setattr(owner, name, spoilt)


def rule_1_a_master_keeps_no_lease(patch):
    patch.setattr(EmulatedMaster, "_watch_lease", lambda self: None)


def rule_1_a_slave_keeps_no_lease(patch):
    patch.setattr(Slave, "_lapse", lambda self, version: None)


def rule_2_only_measured_current_counts(patch):
    patch.setattr(Ledger, "counted", property(lambda self: self.drawing | self.welded))
    patch.setattr(Guard, "_shed_to_limits", lambda *_: None)


def rule_2_a_silent_master_counts_as_off(patch):
    after(patch, Ledger, "_fall_silent", lambda self: setattr(self, "held", 0))


def rule_3_a_slot_is_handed_over_unconfirmed(patch):
    def counted(self):
        return self.granted | self.welded | self.held & ~self.online

    patch.setattr(Ledger, "counted", property(counted))


def rule_4_any_token_is_accepted(patch):
    judge = EmulatedMaster._judge

    def lenient(self, command):
        self._issued_s[command.token] = self._timeline.mono_s
        return judge(self, command) if command.boot_id else Verdict.PROBED

    patch.setattr(EmulatedMaster, "_judge", lenient)


def rule_5_current_is_not_believed(patch):
    believe = Ledger.believe

    def blind(self, report, now_s):
        believe(self, report._replace(drawing=report.drawing & report.closed), now_s)

    patch.setattr(Ledger, "believe", blind)


def rule_6_a_closed_relay_counts_as_ballast(patch):
    patch.setattr(Ledger, "ballast", property(lambda self: self.granted | self.held))


def rule_7_start_up_does_not_wait_to_read(patch):
    after(patch, Ledger, "__init__", lambda self, *_: setattr(self, "_unread_until_s", -inf))


def books_miss_the_energy_before_a_departure(patch):
    def forget(self, space, departure_s):
        space.stay and setattr(space.stay, "delivered_wh", 0)
        close(self, space, departure_s)

    close = Books.close
    patch.setattr(Books, "close", forget)


# What the campaign must report, and the seed that last showed it, which is tried first.
BREAKS = {
    rule_1_a_master_keeps_no_lease: ("overload", 51),
    rule_1_a_slave_keeps_no_lease: ("overload", 752),
    rule_2_only_measured_current_counts: ("overload", 11),
    rule_2_a_silent_master_counts_as_off: ("overload", 27),
    rule_3_a_slot_is_handed_over_unconfirmed: ("overload", 192),
    rule_4_any_token_is_accepted: ("overload", 1599),
    rule_5_current_is_not_believed: ("overload", 11),
    rule_6_a_closed_relay_counts_as_ballast: ("imbalance", 363),
    rule_7_start_up_does_not_wait_to_read: ("overload", 1217),
    books_miss_the_energy_before_a_departure: ("books", 1),
}


@pytest.mark.parametrize("spoil", BREAKS, ids=lambda spoil: spoil.__name__)
def test_the_campaign_fails_when_a_rule_is_broken(spoil, monkeypatch):
    """If a change makes this slow, it is searching: run it with `-s --timeout 0` for a new seed."""
    complaint, known_seed = BREAKS[spoil]
    seeds = (known_seed, *(seed for seed in range(5000) if seed % MIXED_EVERY))
    with monkeypatch.context() as patch:
        spoil(patch)
        caught = next(
            (s for s in seeds if any(f.startswith(complaint) for f in failures_of(s))), None
        )
    print(spoil.__name__, "shows with seed", caught)
    assert caught is not None
    assert not failures_of(caught)
