from edge.model.stay import Source
from hil.logs.charging_log import read_log
from hil.model.small_site import small_site
from hil.model.visit import Visit
from tests.support.parks import START_S, order, simulation_of

LOG = """\
space,arrival,due,departure,energy_kwh
B1,2026-01-12T18:00,2026-01-13T06:00,,9
A1,2026-01-12T18:01,,,
A2,2026-01-12T18:01,,,
"""


def test_a_row_with_no_due_time_and_no_energy_leaves_the_habit_or_the_default(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    site = small_site()
    park = simulation_of(site, *map(Visit.as_logged, read_log(tmp_path / "log.csv", site)))
    order(park, "habit", space="A1", energy_kwh=7, leave={"daily": "07:30"})
    park.run(START_S + 120)
    assert {stay.space: (stay.source, stay.energy_kwh) for stay in park.stays.values()} == {
        "B1": (Source.POINT, 9),
        "A1": (Source.HABIT, 7),
        "A2": (Source.DEFAULT, 15),
    }
