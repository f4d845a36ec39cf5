"""Which limit cost the energy, found by replaying the log with each limit eased."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from statistics import mean
from typing import NamedTuple

from hil.model.visit import Visit
from hil.study.changes import (
    describe_moves,
    evening_moves,
    limits_imbalance,
    other_limits,
    with_cars_per_line,
    with_moves,
    without_imbalance_limit,
    without_line_limit,
)
from hil.study.replay import Replay, Replayer, Variant
from hil.study.sizing import needed_a

# About the step from one standard fuse to the next.
_NEXT_FUSE = 1.25
# Less than this share of the energy is not worth an electrician's visit.
_NEGLIGIBLE = 0.001


class Remedy(NamedTuple):
    name: str
    detail: str
    replay: Replay


@dataclass(frozen=True)
class Causes:
    as_built: Replay
    # Parts of what was within reach but not there by the due time; the line limit has the rest.
    imbalance_kwh: float
    other_limits_kwh: float
    bigger_fuse: Remedy
    # None where the site has no such limit, or its lines are even already.
    no_imbalance_limit: Remedy | None
    moved_spaces: Remedy | None

    @property
    def remedies(self) -> list[Remedy]:
        return [r for r in (self.bigger_fuse, self.moved_spaces, self.no_imbalance_limit) if r]

    @property
    def line_limit_kwh(self) -> float:
        return _lost_kwh(self.as_built) - self.imbalance_kwh - self.other_limits_kwh

    @property
    def other_limits_name(self) -> str:
        return " and the ".join(other_limits(self.as_built.variant.site))

    def gain_kwh(self, remedy: Remedy) -> float:
        return self.as_built.overdue_kwh - remedy.replay.overdue_kwh

    def verdict(self) -> str:
        lost_kwh = _lost_kwh(self.as_built)
        if lost_kwh <= _NEGLIGIBLE * self.as_built.asked_kwh:
            return "The limits cost next to nothing: this feeder is big enough for this log."
        limit, kwh = max(
            ("line limit", self.line_limit_kwh),
            ("imbalance limit", self.imbalance_kwh),
            (self.other_limits_name, self.other_limits_kwh),
            key=lambda x: x[1],
        )
        cause = f"The {limit} cost the most: {kwh:,.0f} of {lost_kwh:,.0f} kWh."
        fuse_kwh = max(0.0, self.gain_kwh(self.bigger_fuse))
        if not self.moved_spaces:
            return (
                f"{cause} A bigger fuse would win back {fuse_kwh:,.0f} kWh; "
                "there is no move of spaces that would make the lines more even."
            )
        move_kwh = max(0.0, self.gain_kwh(self.moved_spaces))
        if move_kwh > fuse_kwh:
            return (
                f"{cause} Moving spaces to another line would help more than a bigger fuse: "
                f"it wins back {move_kwh:,.0f} kWh against {fuse_kwh:,.0f}."
            )
        return (
            f"{cause} A bigger fuse would win back {fuse_kwh:,.0f} kWh, "
            f"and moving spaces to another line {move_kwh:,.0f}."
        )


def eased_variants(variant: Variant, visits: Sequence[Visit]) -> list[Variant]:
    """A bigger fuse, no imbalance limit, even lines. A change that is no change gives `variant`."""
    site = variant.site
    sites = (
        with_cars_per_line(site, ceil(site.cars_per_line * _NEXT_FUSE)),
        without_imbalance_limit(site),
        with_moves(site, evening_moves(site, visits)),
    )
    return [variant._replace(site=eased) for eased in sites]


def find_causes(as_built: Replay, run: Replayer) -> Causes:
    site = as_built.variant.site
    fused, unbalanced, moved = run(eased_variants(as_built.variant, as_built.visits))
    moves = evening_moves(site, as_built.visits)
    fuse = f"{needed_a(fused.variant.site):g} A a line, from {site.line_limit_a:g} A"
    other_kwh = _other_limits_kwh(as_built, run)
    imbalance_kwh = _imbalance_kwh(as_built, fused, unbalanced, other_kwh, run)
    return Causes(
        as_built,
        imbalance_kwh=imbalance_kwh,
        other_limits_kwh=other_kwh,
        bigger_fuse=Remedy("A bigger fuse", fuse, fused),
        no_imbalance_limit=(
            Remedy("No imbalance limit", "if the grid operator allows it", unbalanced)
            if limits_imbalance(site)
            else None
        ),
        moved_spaces=Remedy("Moving spaces", describe_moves(site, moves), moved) if moves else None,
    )


def _lost_kwh(replay: Replay) -> float:
    return max(0.0, replay.overdue_kwh - replay.out_of_reach_kwh)


def _other_limits_kwh(as_built: Replay, run: Replayer) -> float:
    site = as_built.variant.site
    if not other_limits(site):
        return 0.0
    (lifted,) = run(
        [as_built.variant._replace(site=without_imbalance_limit(without_line_limit(site)))]
    )
    return min(_lost_kwh(lifted), _lost_kwh(as_built))


def _imbalance_kwh(
    as_built: Replay, fused: Replay, line_only: Replay, other_kwh: float, run: Replayer
) -> float:
    """The mean of what the limit costs alone and what it adds to the line limit's cost.

    Energy that either limit would have cost on its own is thus shared equally between the two.
    """
    site = as_built.variant.site
    if not limits_imbalance(site):
        return 0.0
    imbalance_only = fused
    if fused.figures.peak_cars_on_a_line >= fused.variant.site.cars_per_line:
        (imbalance_only,) = run([as_built.variant._replace(site=without_line_limit(site))])
    lost_kwh = _lost_kwh(as_built)
    parts_kwh = (_lost_kwh(imbalance_only) - other_kwh, lost_kwh - _lost_kwh(line_only))
    return mean(min(max(0.0, kwh), lost_kwh - other_kwh) for kwh in parts_kwh)
