"""What the guard offers, whatever the plan wants."""

import pytest

from edge.model.reports import Silence
from edge.site.circuits import Circuit
from tests.support.by_hand import HOLDS, STOPS, TELLS, Yard, point_on

L1, L2, L3, THREE = point_on(1), point_on(2), point_on(3), point_on(1, 2, 3)
ON_OFF = point_on(1, min_a=16)


@pytest.mark.parametrize(
    ("limit_a", "offers_a"), [(32, [16, 16]), (31.9, [16, 15]), (22, [16, 6]), (21.9, [16, 0])]
)
def test_the_most_important_car_is_served_first_and_the_next_gets_what_fits(limit_a, offers_a):
    assert Yard(L1, L1).decide(16, 16, limit_a=limit_a) == offers_a


def test_no_car_gets_more_than_is_wanted_and_one_that_is_not_in_the_plan_is_stopped():
    assert Yard(L1, L1, L1, found=[0, 16, 16]).decide(10, 8, None) == [10, 8, 0]


def test_each_line_has_its_own_limit_and_the_tightest_binds_a_car_on_three():
    assert Yard(L1, L2, L3).decide(16, 16, 16, limit_a=(7, 8, 9)) == [7, 8, 9]
    assert Yard(THREE).decide(16, limit_a=(16, 8, 12)) == [8]
    assert Yard(THREE, found=[16]).decide(16, limit_a=(16, 8, 12)) == [8]


def test_a_circuit_binds_only_the_points_on_it():
    in_row = point_on(1, circuit="row")
    yard = Yard(in_row, in_row, L1, circuits=(Circuit(name="row", limit_a=24),))
    assert yard.decide(16, 16, 16) == [16, 8, 16]


def test_a_raise_takes_only_the_difference():
    assert Yard(L1, L1, found=[6, 6]).decide(10, 16, limit_a=22) == [10, 12]


def test_a_point_that_was_idle_is_sent_its_offer():
    yard = Yard(L1)
    yard.decide(16)
    assert yard.ledgers[0].send(0) == (16,)


def test_amperes_move_only_once_the_lower_offer_is_confirmed():
    yard = Yard(L1, L1, found=[16, 0])
    assert yard.decide(8, 8, limit_a=16) == [8, 0]
    yard.read(0, 8)
    assert yard.decide(8, 8, limit_a=16) == [8, 8]


def test_a_point_that_is_going_off_is_not_raised_until_it_is_off():
    yard = Yard(L1, L1, found=[16, 0])
    yard.decide(0, 0)
    assert yard.decide(16, 16) == [0, 16]
    yard.read(0, 0)
    assert yard.decide(16, 16) == [16, 16]


@pytest.mark.parametrize(
    ("limit_a", "offers_a"),
    [(48, [16, 16, 16]), (47.5, [16, 16, 15]), (30, [16, 8, 6]), (18, [6, 6, 6]), (17, [6, 6, 0])],
)
def test_under_a_lower_limit_all_are_turned_down_before_any_is_stopped(limit_a, offers_a):
    assert Yard(L1, L1, L1, found=[16] * 3).decide(16, 16, 16, limit_a=limit_a) == offers_a


def test_a_lower_limit_spares_the_other_lines():
    assert Yard(L1, L2, found=[16, 16]).decide(16, 16, limit_a=(0, 16, 16)) == [0, 16]


def test_inexact_sums_stop_no_car():
    points = [point_on(1, min_a=13.3, max_a=13.3)] * 3
    yard = Yard(*points, L2, found=[13.3, 13.3, 13.3, 16])
    assert yard.decide(13.3, 13.3, 13.3, 16, limit_a=(39.9, 8, 0)) == [13.3, 13.3, 13.3, 8]


def test_the_others_make_up_for_a_point_that_is_out_of_reach():
    yard = Yard(L1, L1, found=[16, 16])
    yard.miss(1)
    assert yard.decide(16, 16, limit_a=24)[0] <= 8


def test_an_unread_device_blocks_raises_on_its_own_lines_only():
    assert Yard(L1, L1, L2, found=[None, 6, 6]).decide(16, 16, 16) == [0, 6, 16]


def test_nothing_is_raised_while_a_device_that_left_the_site_file_may_be_on():
    yard = Yard(L1, stale_s=2)
    assert yard.decide(16) == [0]
    yard.now_s = 2
    assert yard.decide(16) == [16]


def test_a_point_that_is_offline_is_offered_nothing():
    yard = Yard(L1)
    yard.read(0, 0, online=False)
    assert yard.decide(16) == [0]


def test_a_weld_takes_its_room_until_it_is_cleared():
    yard = Yard(L1, L1)
    yard.decide(0, 0)
    yard.guard.set_welded(yard.entries[0], welded=True)
    assert yard.decide(16, 16, limit_a=24) == [0, 8]
    yard.guard.set_welded(yard.entries[0], welded=False)
    assert yard.decide(16, 16, limit_a=24) == [16, 8]


def test_a_silent_device_that_holds_its_offer_keeps_its_room_for_good():
    yard = Yard(L1, L1, found=[10, 0], traits=HOLDS)
    yard.now_s = 1000
    yard.read(1, 0)
    assert yard.decide(16, 16, limit_a=18) == [0, 8]


@pytest.mark.parametrize(("limit_a", "offers_a"), [(32, [0, 16]), (24, [0, 8])])
def test_others_are_lowered_at_once_for_a_silent_device_that_goes_to_full(limit_a, offers_a):
    yard = Yard(L1, L1, found=[0, 16], traits=TELLS)
    yard.ledgers[0].fall_silent(Silence("d", "gone", (16,)))
    assert yard.decide(0, 16, limit_a=limit_a) == offers_a


def test_raises_can_be_held_back_and_a_shorter_wait_does_not_end_a_longer_one():
    yard = Yard(L1)
    yard.guard.hold_raises_until(5)
    yard.guard.hold_raises_until(2)
    yard.now_s = 4.9
    assert yard.decide(16) == [0]
    yard.now_s = 5
    assert yard.decide(16) == [16]


def test_nothing_is_raised_while_current_may_flow_unbooked():
    yard = Yard(L1)
    assert yard.guard.may_flow_unbooked is False
    yard.guard.may_flow_unbooked = True
    assert yard.decide(16) == [0]
    yard.guard.may_flow_unbooked = False
    assert yard.decide(16) == [16]


def test_a_silent_device_that_is_not_polled_is_not_waited_for_when_another_answers():
    yard = Yard(L1, L2, traits=TELLS)
    for ledger in yard.ledgers:
        ledger.fall_silent(Silence("d", "gone", (0,)))
    yard.guard.note_answer()
    assert all(ledger.tried for ledger in yard.ledgers)


def test_a_car_that_overdraws_is_made_up_for_never_raised_and_stopped_after_15_s():
    yard = Yard(L1, L1, found=[10, 16])
    yard.read(0, 10, 14)
    assert yard.decide(16, 16) == [10, 16]
    assert yard.decide(16, 16, limit_a=26) == [10, 12]
    yard.now_s = 15
    yard.read(0, 10, 14)
    assert yard.decide(16, 0) == [0, 0]
    yard.read(0, 0)
    assert yard.decide(16, 0) == [0, 0]


def test_a_car_that_is_shed_for_its_overdraw_is_stopped_in_the_same_decision():
    yard = Yard(L1, found=[10])
    yard.read(0, 10, 14)
    assert yard.decide(10, limit_a=10) == [0] and yard.guard.overdraws.stopped


@pytest.mark.parametrize(("gap_a", "offer_a"), [(16, 16), (15.9, 15), (6, 6), (5.9, 0)])
def test_a_lone_car_is_offered_no_more_than_the_imbalance_allowed(gap_a, offer_a):
    assert Yard(L1, max_imbalance_a=gap_a).decide(16) == [offer_a]


def test_a_car_is_ballast_only_once_it_draws_and_only_for_that():
    yard = Yard(L1, L2, L3, max_imbalance_a=8)
    assert yard.decide(16, 16, 16) == [8, 8, 8]
    for index, current_a in enumerate((8, 8, 4)):
        yard.read(index, 8, current_a)
    assert yard.decide(16, 8, 8) == [12, 8, 8]


def test_cars_that_start_together_share_the_imbalance_allowed():
    assert Yard(L1, L1, max_imbalance_a=22).decide(16, 16) == [16, 6]


def test_a_car_counts_for_the_worst_until_it_is_seen_on_all_three_lines():
    yard = Yard(THREE, max_imbalance_a=8)
    assert yard.decide(16) == [8]
    yard.read(0, 8)
    assert yard.decide(16) == [16]


def test_a_car_that_has_settled_below_its_offer_counts_for_what_it_draws():
    yard = Yard(L1, L1, found=[16, 0], max_imbalance_a=16)
    yard.read(0, 16, 7)
    assert yard.decide(16, 16) == [16, 9]


def test_a_car_on_its_way_down_still_loads_its_line_and_is_no_longer_ballast():
    yard = Yard(L1, L1, found=[16, 0], max_imbalance_a=16)
    assert yard.decide(6, 16) == [6, 0]
    yard = Yard(L1, point_on(2, 3), found=[6, 16], max_imbalance_a=8, wait_s=4)
    assert yard.decide(16, 6) == [14, 6]


def test_a_higher_offer_that_may_still_act_counts_against_others_and_is_not_made_again():
    yard = Yard(L1, L1, found=[6, 0], max_imbalance_a=12)
    yard.read(0, 6, may_flow_a=16)
    assert yard.decide(6, 16) == [6, 0]
    assert yard.decide(16, 0) == [12, 0]


def test_a_raise_under_a_higher_offer_that_may_still_act_leaves_that_one_counted():
    yard = Yard(L1, L1, found=[6, 0], max_imbalance_a=22)
    yard.read(0, 6, may_flow_a=16)
    assert yard.decide(8, 16) == [8, 6]


def test_an_imbalance_gets_its_wait_in_which_a_start_may_mend_it():
    yard = Yard(L1, L2, found=[16, 0], max_imbalance_a=10, wait_s=2)
    yard.now_s = 1
    assert yard.decide(16, 16) == [16, 10] and yard.guard.unbalanced_since_s == 1
    yard.now_s = 2.9
    assert yard.decide(16, 0) == [16, 0]
    yard.now_s = 3
    assert yard.decide(16, 0) == [10, 0]
    yard.decide(16, 0)
    assert yard.guard.unbalanced_since_s is None


@pytest.mark.parametrize(("measured_a", "offer_a"), [(16, 6), (10, 10)])
def test_a_second_wait_is_given_only_once_the_lines_were_measured_even(measured_a, offer_a):
    yard = Yard(L1, L1, found=[16, 0], max_imbalance_a=10, wait_s=2)
    yard.decide(16, 0)
    yard.now_s = 2
    yard.decide(16, 0)
    yard.read(0, 10, measured_a, settled=False)
    yard.decide(16, 0)
    yard.read(1, 0, 4)
    assert yard.decide(16, 0) == [offer_a, 0]


@pytest.mark.parametrize(
    ("gap_a", "offers_a"),
    [(32, [16, 16, 6]), (31.5, [16, 15, 6]), (14, [8, 6, 6]), (11, [6, 0, 6])],
)
def test_the_least_important_cars_on_the_busy_line_are_lowered(gap_a, offers_a):
    yard = Yard(L1, L1, L2, found=[16, 16, 6], max_imbalance_a=gap_a)
    assert yard.decide(16, 16, 6) == offers_a


def test_a_car_that_draws_evenly_is_not_lowered_for_the_balance():
    assert Yard(L1, THREE, found=[16, 16], max_imbalance_a=10).decide(16, 16) == [10, 16]


def test_a_point_that_draws_nothing_is_stopped_first():
    yard = Yard(ON_OFF, ON_OFF, found=[16, 16], max_imbalance_a=16)
    yard.read(0, 16, 0)
    assert yard.decide(16, 16) == [0, 16]


def test_a_car_below_its_offer_is_lowered_from_what_it_draws():
    yard = Yard(L1, found=[16], max_imbalance_a=10)
    yard.read(0, 16, 12)
    assert yard.decide(16) == [10]


def test_an_overdraw_counts_in_full_for_the_balance():
    yard = Yard(L1, L1, found=[6, 10], max_imbalance_a=18)
    yard.read(0, 6, 10)
    assert yard.decide(6, 10) == [6, 8]


@pytest.mark.parametrize(("misses", "offer_a"), [(0, 16), (1, 8), (3, 8)])
def test_a_point_that_is_out_of_reach_loads_its_line_whatever_it_is_offered(misses, offer_a):
    yard = Yard(L1, L1, found=[16, 10], max_imbalance_a=18)
    yard.miss(1, misses)
    assert yard.decide(16, 0) == [offer_a, 0]


def test_balance_is_not_judged_until_every_device_has_had_its_turn():
    yard = Yard(L1, L2, found=[16, None], max_imbalance_a=10)
    assert yard.decide(16, 0) == [16, 0]
    yard.miss(1)
    assert yard.decide(16, 0) == [10, 0]


def test_when_the_buses_come_back_each_device_gets_a_turn_and_then_there_is_no_wait():
    yard = Yard(L1, L2, found=[16, 0], max_imbalance_a=10, wait_s=4)
    yard.miss(0, 3)
    yard.miss(1, 3)
    yard.guard.note_answer()
    yard.read(0, 16)
    assert yard.decide(16, 0) == [16, 0]
    yard.guard.note_answer()
    yard.read(1, 0)
    assert yard.decide(16, 0) == [10, 0]


def test_a_single_ampere_counts_for_the_balance():
    assert Yard(point_on(1, min_a=1, max_a=1), max_imbalance_a=0.5).decide(1) == [0]
    yard = Yard(ON_OFF, ON_OFF, found=[16, 16], max_imbalance_a=16)
    yard.read(1, 16, 1)
    assert yard.decide(16, 16) == [16, 0]


def test_an_imbalance_that_the_last_device_to_come_back_reveals_gets_no_wait():
    yard = Yard(L1, L1, found=[8, 8], max_imbalance_a=16, wait_s=4)
    yard.miss(0, 3)
    yard.miss(1, 3)
    yard.guard.note_answer()
    yard.read(0, 8)
    assert yard.decide(8, 8) == [8, 0]
    yard.read(1, 8, 10)
    assert yard.decide(8, 8) == [6, 6]


@pytest.mark.parametrize(
    ("traits", "welded", "offer_a"),
    [(STOPS, False, 16), (STOPS, True, 0)],
)
def test_a_point_that_cannot_be_kept_off_counts_on_all_lines_for_its_next_car(
    traits, welded, offer_a
):
    yard = Yard(THREE, L2, found=[None, 0], traits=traits, count_lines="seen")
    yard.read(0, 16, 16, 0, 0)
    yard.guard.set_welded(yard.entries[0], welded=welded)
    yard.read(0, 16, 0, 0, 0, plugged=False)
    assert yard.decide(0, 16, limit_a=16) == [0, offer_a]


def test_a_car_on_every_line_is_turned_down_last_for_the_balance():
    yard = Yard(point_on(1), point_on(1, 2, 3), found=[16, None], max_imbalance_a=16)
    yard.read(1, 16, 16, 16, 13)
    assert yard.decide(16, 16) == [13, 16]


def test_a_paused_car_starts_again_on_the_lines_that_it_is_known_to_use():
    yard = Yard(point_on(1), point_on(1, 2, 3), found=[16, 16], max_imbalance_a=16)
    yard.decide(16, 0)
    yard.read(1, 0)
    assert yard.decide(16, 16) == [16, 16]


def test_a_car_that_has_settled_below_its_offer_adds_only_what_it_draws_to_a_gap():
    yard = Yard(point_on(1), point_on(1), found=[16, 0], max_imbalance_a=16)
    yard.read(0, 16, 9)
    assert yard.decide(16, 16) == [16, 7]


def test_a_silent_device_that_goes_to_full_counts_in_full_for_the_balance():
    yard = Yard(point_on(1), point_on(1), found=[6, 10], traits=TELLS, max_imbalance_a=22)
    yard.ledgers[0].fall_silent(Silence("d", "gone", (16,)))
    assert yard.decide(None, 10) == [0, 6]


def test_a_limit_takes_no_more_from_a_car_than_it_must():
    assert Yard(point_on(1), found=[16]).decide(16, limit_a=15) == [15]


def test_a_car_is_not_stopped_while_one_ampere_less_would_do():
    yard = Yard(L1, found=[7])
    assert yard.decide(7, limit_a=6) == [6]


def test_a_point_of_one_ampere_is_stopped_like_any_other():
    assert Yard(point_on(1, min_a=1), found=[1]).decide(1, limit_a=0) == [0]


def test_a_device_that_is_not_polled_is_not_waited_for_anew_nor_taken_for_tried():
    yard = Yard(L1, L2, found=[16, None], traits=TELLS)
    yard.ledgers[0].fall_silent(Silence("d", "gone", (16,)))
    yard.guard.note_answer()
    assert [ledger.tried for ledger in yard.ledgers] == [True, False]
