"""How risks are turned into benefit: one set for each mode, the same for every site.

They are fitted together on random draws of five kinds of park, by benchmarks/weights.py.
"""

from typing import NamedTuple


class Weights(NamedTuple):
    """Each default is the value with which the weight is as good as left out."""

    # The share of the gap that a real schedule manages to use.
    usable_gap: float = 1
    # Variance added for each hour of work, since even known work does not pack as planned.
    doubt_h: float = 0
    # A risk in standard deviations becomes a chance along a logistic curve, which a shift moves.
    relief_shift: float = 0
    # What it costs to use up ballast that will surely be lacking.
    ballast: float = 0
    ballast_slope: float = 1.7
    ballast_shift: float = 0
    # Benefit that rises steeply in the last `urgency_h` of slack, and benefit that rises slowly.
    urgency: float = 0
    urgency_h: float = 1
    waiting_cost: float = 0
    # What it costs to sit in a sure overload. A job can wait out the overloads that end within
    # `intrusion_reach` times its slack.
    intrusion: float = 0
    intrusion_shift: float = 0
    intrusion_reach: float = 1
    # What it costs to take a slot that an arrival will surely want in a quarter of an hour.
    blocking: float = 0
    # Added for a running job, so that it is not paused for a small gain.
    carry_on: float = 0


WITHOUT_PAUSES = Weights(
    usable_gap=0.6,
    doubt_h=0.07,
    relief_shift=-0.9,
    ballast=0.33,
    ballast_slope=0.8,
    ballast_shift=-0.5,
    urgency=0.28,
    urgency_h=0.9,
    waiting_cost=0.09,
    intrusion=0.45,
    intrusion_shift=1.8,
    intrusion_reach=1.2,
    blocking=0.3,
)
WITH_PAUSES = Weights(
    usable_gap=0.72,
    doubt_h=0.11,
    relief_shift=1.3,
    ballast=0.57,
    ballast_slope=1.4,
    ballast_shift=1.4,
    urgency=0.23,
    urgency_h=0.8,
    waiting_cost=0.2,
    carry_on=0.11,
)
