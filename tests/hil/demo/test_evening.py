import pytest

from hil.demo.evening import demo_evening, demo_site
from hil.model.visit import Visit
from hil.study.replay import Variant, replay
from tests.support.sub_boards import ROTATED, board_site, boxes_site


def test_the_demos_own_evening_stays_as_it_is():
    assert sum(stay.energy_kwh for stay in demo_evening(demo_site())) == pytest.approx(1444.1)


@pytest.mark.parametrize("site", [board_site(), boxes_site(*ROTATED * 5, line_limit_a=16)])
def test_any_site_gets_cars_of_both_kinds_and_is_done_by_the_morning(site):
    visits = [Visit.as_logged(stay) for stay in demo_evening(site)]
    assert {visit.phases for visit in visits} == {1, 3}
    result = replay(Variant(site, "llf"), visits, 0)
    assert result.out_of_reach_kwh == result.figures.missing_kwh == 0
    assert 2 < (max(flow.end_s for flow in result.flows) - visits[0].arrival_s) / 3600 < 14
