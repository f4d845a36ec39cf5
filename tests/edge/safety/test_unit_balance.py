"""What one car adds to the gaps between the lines: rule 6."""

import pytest

from edge.model.balance import NO_GAPS, NOTHING, PAIRS, gaps_of


def excesses(*args):
    """By the two lines, such as 12 for the excess of line 1 over line 2. Zeros are left out."""
    pairs = zip(PAIRS, gaps_of(*args), strict=True)
    return {10 * busy + light + 11: gap for (busy, light), gap in pairs if gap}


@pytest.mark.parametrize("draw", [NOTHING, (16, 16, 16)])
def test_an_even_draw_adds_nothing(draw):
    assert gaps_of((draw,), 0, (1, 2, 3), ()) == NO_GAPS


def test_a_car_on_two_lines_cancels_out_between_them():
    assert excesses(((10, 10, 0),), 0, (), ()) == {13: 10, 23: 10, 31: -10, 32: -10}


def test_a_car_that_has_not_drawn_may_use_its_first_one_two_or_three_lines():
    assert excesses((NOTHING,), 16, (2, 3, 1), ()) == {21: 16, 23: 16, 31: 16}
    assert excesses((NOTHING,), 16, (2, 3), ()) == {21: 16, 23: 16, 31: 16}


def test_a_rising_car_loads_its_line_in_full_and_is_ballast_only_for_what_it_draws():
    assert excesses(((6, 0, 0),), 16, (1, 2, 3), (1,)) == {12: 16, 13: 16, 21: -6, 31: -6}


def test_a_car_on_standby_is_ballast_for_its_standby_current():
    assert excesses(((2, 0, 0),), 16, (1,), ()) == {12: 16, 13: 16, 21: -2, 31: -2}
