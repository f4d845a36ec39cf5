import pytest

from edge.model.stay import Phase
from hil.devices.wallbox import FAIL_SAFE, LIMIT, STANDBY, WATCHDOG
from tests.support.mixed import mixed_site, play
from tests.support.parks import alarm_kinds, fault, flowing, peak_cars, stretches, visit

BOX = "main:11"


def one_slot(*faults, first_needs_s=3600):
    """W1 charges on line 1's only slot, and A1 waits for it from 20 s on."""
    cars = visit("W1", needs_s=first_needs_s), visit("A1", 20)
    simulation = play(mixed_site(cars=1), *cars, faults=faults)
    return simulation, simulation.park.wallboxes[BOX]


def problems(simulation):
    return " ".join(alarm.problem for alarm in simulation.controller.alarms.active.values())


def test_wallboxes_and_a_master_share_one_slot_and_the_books_are_right():
    cars = [visit(space, needs_s=1800) for space in ("W1", "A1", "W2")]
    simulation = play(mixed_site(cars=1), *cars)
    simulation.run()
    simulation.controller.books.checkpoint()
    simulation.step()
    assert simulation.park.is_done and peak_cars(simulation) == 1
    assert simulation.trace()[-1].end_s - simulation.trace()[0].start_s < 3 * 1800 + 5
    assert [stay.delivered_wh for stay in simulation.stays.values()] == [1840] * 3
    assert not alarm_kinds(simulation)


def test_it_is_set_up_before_it_is_switched_on():
    simulation, box = one_slot()
    box.holding |= {WATCHDOG: 0, FAIL_SAFE: 100}
    simulation.run_for(10)
    assert flowing(simulation) == {"W1"}
    assert [box.holding[at] for at in (WATCHDOG, STANDBY, LIMIT, FAIL_SAFE)] == [15000, 4, 160, 0]


@pytest.mark.parametrize(
    ("register", "value", "words"),
    [(WATCHDOG, 0, "watchdog stays at 0 ms"), (WATCHDOG, 60000, "60000"), (FAIL_SAFE, 60, "6 A")],
)
def test_nothing_is_switched_on_where_the_lease_cannot_be_set(register, value, words):
    simulation, box = one_slot()
    box.holding[register] = value
    box.stuck.add(register)
    simulation.run_for(100)
    assert stretches(simulation, "W1") == []
    assert words in problems(simulation)
    # With a fail-safe current it would start by itself once the server is gone, so it has the slot.
    assert flowing(simulation) == (set() if register == FAIL_SAFE else {"A1"})


def test_the_lease_is_read_again_just_before_an_on():
    simulation = play(mixed_site(), visit("A1"), visit("W1", 10))
    simulation.run_for(9)
    box = simulation.park.wallboxes[BOX]
    box.set(WATCHDOG, 0)
    box.stuck.add(WATCHDOG)
    simulation.run_for(30)
    assert stretches(simulation, "W1") == []


def test_the_watchdog_ends_charging_when_the_server_dies():
    simulation, _ = one_slot(fault("server_crashes", at_s=10))
    simulation.run_for(40)
    assert stretches(simulation, "W1")[-1][1] == pytest.approx(10 + 15 + 2.5, abs=0.7)


@pytest.mark.parametrize("kind", ["mute", "deaf"])
def test_a_silent_box_gets_only_offs_then_silence_and_then_loses_its_slot(kind):
    simulation, box = one_slot(fault(kind, BOX, at_s=100))
    simulation.run_for(102)
    sent = []
    simulation.wires["main"].request_mischief.insert(
        0, lambda address, frame: [(0.0, frame)] if address != 11 else note(frame)
    )

    def note(frame):
        sent.append((simulation.timeline.mono_s, frame[:-2]))
        return [(0.0, frame)]

    simulation.run_for(60)
    assert {frame for _, frame in sent} == {bytes.fromhex("0b 10 0105 0001 02 0000")}
    handed_over_s = stretches(simulation, "A1")[0][0]
    assert not [at_s for at_s, _ in sent if handed_over_s - 21 < at_s < handed_over_s - 1.5]
    assert handed_over_s < 100 + 40 and peak_cars(simulation) == 1
    assert box.holding[LIMIT] == (160 if kind == "deaf" else 0)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_box_that_comes_back_is_not_revived_by_a_read(restarts):
    faults = [fault("deaf", BOX, at_s=100, for_s=70)]
    faults += [fault("server_crashes", at_s=168, for_s=3)] * restarts
    simulation, _ = one_slot(*faults)
    simulation.run_for(200)
    assert flowing(simulation) == {"A1"} and peak_cars(simulation) == 1
    assert not alarm_kinds(simulation)


@pytest.mark.parametrize("kind", ["late", "doubled"])
def test_an_on_that_sat_in_a_gateway_finds_its_slot_still_held(kind):
    simulation = play(mixed_site(cars=1), visit("B1"), visit("W1", 5), visit("A1", 6))
    on = bytes.fromhex("0b 10 0105 0001 02 00a0")
    late = [(0.0, on)] * (kind == "doubled") + [(60.0, on), (60.2, on), (60.4, on)]
    simulation.wires["main"].request_mischief.append(
        lambda address, frame: [(s, frame) for s, _ in late] if frame[:-2] == on else [(0.0, frame)]
    )
    simulation.run_for(15)
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(120)
    assert stretches(simulation, "W1")[-1][0] > 60
    assert flowing(simulation) == {"B1", "A1"} and peak_cars(simulation) == 1
    assert "welded_relay" not in alarm_kinds(simulation)


def test_old_replies_do_not_confirm_an_off():
    simulation = play(mixed_site(cars=1), visit("B1"), visit("W1", 5), visit("A1", 6))
    box, old = simulation.park.wallboxes[BOX], {}
    handle = box.handle
    box.handle = lambda request: old.setdefault(request[1:4], handle(request))
    simulation.run_for(4)
    box.handle = handle
    simulation.run_for(100)
    box.stuck.add(LIMIT)
    box.handle = lambda request: old.get(request[1:4], handle(request))
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(60)
    assert flowing(simulation) == {"B1", "W1"} and peak_cars(simulation) == 1


def test_a_box_that_ignores_an_off_keeps_its_slot():
    simulation, box = one_slot()
    simulation.run_for(100)
    box.stuck.add(LIMIT)
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(120)
    assert flowing(simulation) == {"W1"} and "does not switch off" in problems(simulation)


def test_a_car_that_ramps_down_is_no_weld_and_keeps_its_slot_until_it_has_stopped():
    simulation, _ = one_slot()
    simulation.run_for(100)
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(15)
    assert 0 < stretches(simulation, "A1")[0][0] - stretches(simulation, "W1")[0][1] < 1.5
    assert not alarm_kinds(simulation)


def test_a_welded_contactor_is_found_and_holds_its_slot():
    simulation, _ = one_slot(fault("welded", "W1", at_s=50))
    simulation.run_for(100)
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(60)
    assert "welded_relay" in alarm_kinds(simulation) and flowing(simulation) == {"W1"}


def test_a_box_that_restarts_is_switched_on_again_and_its_fallen_counter_books_nothing_false():
    simulation, box = one_slot()
    simulation.run_for(300)
    box.boot()
    simulation.run_for(20)
    stay = simulation.controller.spaces["W1"].stay
    assert stay.phase is Phase.CHARGING and flowing(simulation) == {"W1"}
    assert stay.delivered_wh == pytest.approx(box.outlet.energy_wh, abs=2)


def test_a_stay_goes_on_across_a_restart_of_the_server():
    simulation, box = one_slot(fault("server_crashes", at_s=100, for_s=2), first_needs_s=200)
    simulation.run()
    simulation.controller.books.checkpoint()
    simulation.step()
    assert [s.delivered_wh for s in simulation.stays.values() if s.space == "W1"] == [204]
    assert box.outlet.car.needs_wh == 0


def test_a_box_on_three_lines_is_switched_off_for_good():
    simulation, box = one_slot()
    box.lines_wired = 3
    simulation.run_for(200)
    ((start_s, end_s),) = stretches(simulation, "W1")
    assert end_s - start_s < 5 and "more than one line" in problems(simulation)


def test_a_full_bus_of_wallboxes_starts_without_an_alarm():
    cars = [visit(f"W{n}") for n in range(1, 17)]
    simulation = play(mixed_site(boxes=16, cars=16, gap=16), *cars)
    records = []
    simulation.on_record = records.append
    simulation.run_for(30)
    assert len(flowing(simulation)) == 16
    assert not [record for record in records if hasattr(record, "remedy")]


def test_a_clean_restart_interrupts_nobody():
    simulation, _ = one_slot()
    simulation.run_for(30)
    controller = simulation.controller
    controller.restart_recorder.note_stop(controller.devices.values(), simulation.timeline.now())
    simulation.step()
    simulation.crash_server()
    simulation.run_for(5)
    simulation.start_server()
    simulation.run_for(30)
    assert len(simulation.trace()) == 1 and flowing(simulation) == {"W1"}


def test_an_on_from_before_a_crash_finds_its_slot_still_held():
    faults = fault("doubled", BOX, for_s=3, delay_s=45), fault("server_crashes", at_s=21, for_s=1)
    simulation, _ = one_slot(*faults)
    simulation.run_for(25)
    simulation.controller.settings.stopped.add("W1")
    simulation.run_for(75)
    assert 90 < stretches(simulation, "A1")[0][0] < 95 and peak_cars(simulation) == 1


def test_a_car_that_stops_short_is_offered_power_again_later():
    faults = [fault("car_sleeps", "W1", at_s=100, for_s=20)]
    simulation = play(mixed_site(), visit("W1", needs_s=200), faults=faults)
    simulation.run()
    assert simulation.park.is_done and not alarm_kinds(simulation)
