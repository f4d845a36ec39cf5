"""Finds the smallest line limit that delivers a given share of the energy on time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from edge.site.circuits import FEEDER
from edge.site.model import Site
from edge.text import counted
from hil.study.changes import (
    describe_circuits,
    limits_imbalance,
    needed_a,
    other_limits,
    steps_for,
    with_steps_a_line,
    without_circuit_limits,
    without_line_limit,
)
from hil.study.replay import Replay, Replayer, Variant

# Lifting the circuits' limits must win more than this for them to be named.
_NEGLIGIBLE_PERCENT = 0.05


@dataclass(frozen=True)
class Size:
    policy: str
    percent: float
    # By the line limit, in steps of `step_a`.
    tried: Mapping[int, Replay]
    # With no line limit and no circuit's, if no line limit was enough and a circuit was full.
    without_circuits: Replay | None = None

    @property
    def smallest(self) -> Replay | None:
        """None if no line limit is enough."""
        enough = [steps for steps, replay in self.tried.items() if replay.reaches(self.percent)]
        return self.tried[min(enough)] if enough else None

    @property
    def largest(self) -> Replay:
        return self.tried[max(self.tried)]

    def describe(self) -> str:
        name = self.largest.variant.policy_name
        if replay := self.smallest:
            site = replay.variant.site
            cars = f" ({counted(site.cars_per_line, 'car')})" if site.has_equal_points else ""
            return (
                f"With {name}, {needed_a(site):g} A a line{cars} "
                f"delivers {replay.on_time_percent:.1f} % on time."
            )
        best = max(replay.on_time_percent for replay in self.tried.values())
        cause = " or the ".join(self._limits_in_the_way(best)) or "policy"
        verb = "hold" if cause.startswith("circuits") else "holds"
        return f"With {name}, no line limit is enough: the {cause} {verb} it to {best:.1f} %."

    def _limits_in_the_way(self, best_percent: float) -> list[str]:
        site, lifted = self.largest.variant.site, self.without_circuits
        others = ["imbalance limit"] * limits_imbalance(site) + other_limits(site)
        circuits = [describe_circuits(self.largest.tight_circuits)]
        if lifted and lifted.reaches(self.percent):
            return circuits
        if lifted and lifted.on_time_percent > best_percent + _NEGLIGIBLE_PERCENT:
            return circuits + others
        return others


def find_sizes(site: Site, policies: Sequence[str], percent: float, run: Replayer) -> list[Size]:
    """The searches advance together, so that their replays can run side by side."""
    tried: dict[str, dict[int, Replay]] = {policy: {} for policy in policies}
    while wanted := {
        policy: steps
        for policy, replays in tried.items()
        if (steps := _next_steps(site, replays, percent))
    }:
        variants = [Variant(with_steps_a_line(site, n), policy) for policy, n in wanted.items()]
        for (policy, steps), replay in zip(wanted.items(), run(variants), strict=True):
            tried[policy][steps] = replay
    return [_with_circuits_tried(Size(p, percent, replays), run) for p, replays in tried.items()]


def _with_circuits_tried(size: Size, run: Replayer) -> Size:
    if size.smallest or not size.largest.tight_circuits:
        return size
    site = without_line_limit(size.largest.variant.site)
    site = without_circuit_limits(site, [circuit.name for circuit in site.circuits])
    return replace(size, without_circuits=run([Variant(site, size.policy)])[0])


def _next_steps(site: Site, tried: Mapping[int, Replay], percent: float) -> int | None:
    """Strides away from the site's limit, doubling, until the answer is enclosed; then bisects."""
    start = steps_for(site, needed_a(site))
    if not tried:
        return start
    enough = [steps for steps, replay in tried.items() if replay.reaches(percent)]
    too_few = max(tried.keys() - enough, default=0)
    stride = steps_for(site, site.least_a) * 2 ** (len(tried) - 1)
    if not enough:
        return too_few + stride if tried[too_few].has_filled_feeder else None
    least = min(enough)
    # Below this, some point could never start, and the site file would be refused.
    lowest = steps_for(site, max(point.min_a for point in site.points.values()))
    if least <= max(too_few + 1, lowest):
        return None
    if too_few:
        return (too_few + least) // 2
    return max(lowest, min(least - stride, steps_for(site, tried[least].peak_offered_a(FEEDER))))
