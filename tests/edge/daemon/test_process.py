def test_the_daemon_charges_what_fits_and_records_every_stay(live):
    live.plug("A1", "A2", "A3", "B1")
    live.wait_for(lambda: len(live.charging()) == 3)
    assert live.stop() == 0
    assert live.peak_cars_on_a_line() == 2
    assert sorted(stay.space for stay in live.stored_stays()) == ["A1", "A2", "A3", "B1"]
