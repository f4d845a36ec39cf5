"""Finds the smallest line limit that delivers a given share of the energy on time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge.site.model import Site
from edge.text import counted
from hil.study.changes import limits_imbalance, other_limits, with_cars_per_line
from hil.study.replay import POLICY_NAMES, Replay, Replayer, Variant


@dataclass(frozen=True)
class Size:
    policy: str
    percent: float
    # By the number of cars that the line limit allows.
    tried: Mapping[int, Replay]

    @property
    def smallest(self) -> Replay | None:
        """None if no line limit is enough."""
        enough = [cars for cars, replay in self.tried.items() if replay.reaches(self.percent)]
        return self.tried[min(enough)] if enough else None

    def describe(self) -> str:
        name = POLICY_NAMES[self.policy]
        if replay := self.smallest:
            site = replay.variant.site
            cars = counted(site.cars_per_line, "car")
            return (
                f"With {name}, {needed_a(site):g} A a line ({cars}) "
                f"delivers {replay.on_time_percent:.1f} % on time."
            )
        best = max(replay.on_time_percent for replay in self.tried.values())
        site = self.tried[max(self.tried)].variant.site
        limits = ["imbalance limit"] * limits_imbalance(site) + other_limits(site)
        cause = " or the ".join(limits) or "policy"
        return f"With {name}, no line limit is enough: the {cause} holds it to {best:.1f} %."


def needed_a(site: Site) -> float:
    return round(site.cars_per_line * site.least_a, 6)


def find_sizes(site: Site, policies: Sequence[str], percent: float, run: Replayer) -> list[Size]:
    """The searches advance together, so that their replays can run side by side."""
    tried: dict[str, dict[int, Replay]] = {policy: {} for policy in policies}
    while variants := [
        Variant(with_cars_per_line(site, cars), policy)
        for policy, replays in tried.items()
        if (cars := _next_cars(replays, percent, site.cars_per_line))
    ]:
        for variant, replay in zip(variants, run(variants), strict=True):
            tried[variant.policy][variant.site.cars_per_line] = replay
    return [Size(policy, percent, replays) for policy, replays in tried.items()]


def _next_cars(tried: Mapping[int, Replay], percent: float, start: int) -> int | None:
    """Strides away from `start`, doubling, until the answer is enclosed; then bisects."""
    if not tried:
        return start
    enough = [cars for cars, replay in tried.items() if replay.reaches(percent)]
    too_few = max(tried.keys() - enough, default=0)
    stride = 2 ** (len(tried) - 1)
    if not enough:
        # More room cannot help a replay that never used the room it had.
        was_filled = tried[too_few].figures.peak_cars_on_a_line >= too_few
        return too_few + stride if was_filled else None
    least = min(enough)
    if least - too_few <= 1:
        return None
    if too_few:
        return (too_few + least) // 2
    return max(1, min(least - stride, tried[least].figures.peak_cars_on_a_line))
