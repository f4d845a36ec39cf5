"""How risks are turned into worth: one set for each mode, the same for every site.

They were fitted together on random draws of five kinds of park, not on any one log.
"""

from typing import NamedTuple


class Weights(NamedTuple):
    # The shares of a line's capacity and of the gap that a real schedule manages to use.
    usable_capacity: float
    usable_gap: float
    # Variance added for each hour of work, since even known work does not pack as planned.
    doubt_h: float
    # A slope and a shift turn standard deviations into a chance, along a logistic curve.
    relief_slope: float
    relief_shift: float
    # What it costs to use up ballast that will surely be lacking.
    ballast: float
    ballast_slope: float
    ballast_shift: float
    # Worth that rises steeply in the last `haste_h` of slack, and worth that rises slowly.
    haste: float
    haste_h: float
    impatience: float
    # What it costs to sit in a sure overload; half of that for `intrusion_h` inside it. A job
    # can wait out the overloads that end within `intrusion_reach` times its slack.
    intrusion: float = 0
    intrusion_slope: float = 1
    intrusion_shift: float = 0
    intrusion_h: float = 1
    intrusion_reach: float = 1
    # What it costs to take a slot that an arrival will surely want in a quarter of an hour; each
    # later quarter counts `crowding_fade` times as much. Arrivals bring `fresh_ballast` too.
    crowding: float = 0
    crowding_fade: float = 0
    fresh_ballast: float = 0
    # How much ballast that a start will call for later counts, against ballast called now.
    later_call: float = 0
    # Added for a running job, so that it is not paused for a small gain.
    carry_on: float = 0


WITHOUT_PAUSES = Weights(
    usable_capacity=0.92,
    usable_gap=0.6,
    doubt_h=0.1,
    relief_slope=1.9,
    relief_shift=-0.4,
    ballast=0.42,
    ballast_slope=1.1,
    ballast_shift=0.3,
    haste=0.15,
    haste_h=1.3,
    impatience=0.11,
    intrusion=0.3,
    intrusion_slope=1.5,
    intrusion_shift=1.5,
    intrusion_h=2,
    intrusion_reach=1.15,
    crowding=0.47,
    crowding_fade=0.85,
    fresh_ballast=1.5,
    later_call=0.29,
)
WITH_PAUSES = Weights(
    usable_capacity=0.95,
    usable_gap=0.9,
    doubt_h=0.15,
    relief_slope=1.5,
    relief_shift=0,
    ballast=0.9,
    ballast_slope=1.5,
    ballast_shift=0,
    haste=0.4,
    haste_h=0.5,
    impatience=0.05,
    carry_on=0.2,
)
