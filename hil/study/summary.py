"""What a study found, as lines for a person and as JSON for a script."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from edge.text import counted
from hil.logs.foreign_log import SkippedRow
from hil.study.causes import Causes
from hil.study.imperfect import Errors
from hil.study.replay import POLICY_NAMES, Replay
from hil.study.sizing import Size, needed_a


@dataclass(frozen=True)
class Study:
    replay: Replay
    log_name: str
    seed: int
    errors: Errors
    skipped: Sequence[SkippedRow]
    sizes: Sequence[Size]
    # Only a report needs these.
    policies: Sequence[Replay]
    causes: Causes | None


def as_json(study: Study) -> dict[str, object]:
    replay = study.replay
    result = asdict(replay.figures) | {
        "on_time_percent": round(replay.on_time_percent, 2),
        "skipped_rows": [row._asdict() for row in study.skipped],
    }
    if study.sizes:
        result["smallest_line_limit_a"] = {
            size.policy: size.smallest and needed_a(size.smallest.variant.site)
            for size in study.sizes
        }
    return result


def as_lines(study: Study) -> Iterator[str]:
    replay = study.replay
    figures, site = replay.figures, replay.variant.site
    yield f"{site.name}: {counted(figures.stays, 'stay')} under {describe_policy(replay)}"
    yield f"  On time    {replay.on_time_percent:.1f} % of the energy"
    yield f"  Delivered  {figures.delivered_kwh:,.1f} kWh"
    yield f"  Missing    {figures.missing_kwh:,.1f} kWh"
    yield f"  Tardiness  {figures.tardiness_h:,.1f} h"
    yield f"  Let down   {counted(figures.short_or_late, 'car')} short or late"
    yield f"  Pauses     {figures.pauses:,}"
    yield f"  Peak       {figures.peak_cars_on_a_line} of {site.cars_per_line} cars on a line"
    if note := describe_out_of_reach(replay):
        yield note
    if study.causes:
        yield study.causes.verdict()
    if study.sizes:
        yield f"The smallest line limit for {study.sizes[0].percent:g} % of the energy on time:"
        yield from (f"  {size.describe()}" for size in study.sizes)


def describe_policy(replay: Replay) -> str:
    pausing = "with" if replay.variant.site.planner.pausing else "without"
    return f"{POLICY_NAMES[replay.variant.policy]}, {pausing} pausing"


def describe_out_of_reach(replay: Replay) -> str:
    if replay.out_of_reach_kwh < 1:
        return ""
    return (
        f"{replay.out_of_reach_kwh:,.0f} kWh is more than {replay.variant.site.point_kw:.3g} kW "
        "could deliver by the due time. The share on time leaves it out."
    )
