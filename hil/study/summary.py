"""What a study found, as lines for a person and as JSON for a script."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from edge.text import counted
from hil.logs.foreign_log import ForeignLog, SkippedRow
from hil.referee.cost import Cost
from hil.referee.figures import CHARGED_WITHIN_KWH
from hil.study.causes import Causes
from hil.study.changes import needed_a
from hil.study.imperfect import Errors
from hil.study.promises import PromiseFigures
from hil.study.replay import Replay
from hil.study.sizing import Size

_FEW_ROWS = 0.1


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
    skipped_kwh: float = 0.0
    # What is wrong with the log's dates or the building's load.
    input_warnings: Sequence[str] = ()
    # None without prices.
    cost: Cost | None = None


def share_of_log(log: ForeignLog) -> float:
    """Every real log has a few rows that cannot be used, and those are left out of the figures."""
    share = len(log.stays) / (len(log.stays) + len(log.skipped))
    if log.skipped_kwh:
        used_kwh = sum(stay.energy_kwh for stay in log.stays)
        share = min(share, used_kwh / (used_kwh + log.skipped_kwh))
    return share if share < 1 - _FEW_ROWS else 1.0


def warnings(study: Study) -> list[str]:
    """Why the figures should not be taken as they stand."""
    return [*filter(None, [_on_skipped(study)]), *warnings_on_replayed(study)]


def warnings_on_replayed(study: Study) -> list[str]:
    return [*filter(None, (_on_energy(study.replay), _on_cost(study), *study.input_warnings))]


def _on_skipped(study: Study) -> str:
    if study.replay.share_of_log == 1:
        return ""
    rows = len(study.skipped) + len(study.replay.visits)
    energy = f", with {study.skipped_kwh:,.1f} kWh between them" if study.skipped_kwh else ""
    return (
        f"{len(study.skipped):,} of the log's {rows:,} rows could not be used{energy}. The share "
        "on time counts them as late, and every other figure leaves them out, so the park looks "
        "emptier than it was."
    )


def _on_cost(study: Study) -> str:
    if study.cost is None or study.cost.unpriced_kwh < CHARGED_WITHIN_KWH:
        return ""
    return (
        f"{study.cost.unpriced_kwh:,.1f} of {study.replay.figures.delivered_kwh:,.1f} kWh flowed "
        "at times that have no price. The cost counts that at the last price before it, or else "
        "at the first. Check that the prices cover the log's dates."
    )


def _on_energy(replay: Replay) -> str:
    if replay.asks_next_to_nothing:
        return (
            f"The log asks for next to nothing: {replay.asked_kwh:.2g} kWh in "
            f"{counted(len(replay.visits), 'stay')}. No share on time can be told from that, so it "
            "is given as 0. Check the unit of its energy."
        )
    if replay.counts_out_of_reach:
        part = "Next to nothing could" if replay.is_mostly_out_of_reach else "Some energy could not"
        no_length = (
            f"{replay.stays_of_no_length:,} of {counted(len(replay.visits), 'stay')} had energy "
            "but no length, and "
        ) * bool(replay.stays_of_no_length)
        return (
            f"{part} be delivered on time: {no_length}{replay.out_of_reach_kwh:,.1f} of "
            f"{replay.asked_kwh:,.1f} kWh is more than the cars could take by their due times, "
            "even at full power. The share on time counts it as late. Check the log's times, "
            "the unit of its energy and the current of the site's points."
        )
    if replay.delivers_next_to_nothing:
        return (
            f"Next to nothing was delivered: {replay.figures.delivered_kwh:,.1f} of "
            f"{replay.asked_kwh:,.1f} kWh. Check the site's limits, and that the log belongs to it."
        )
    return ""


def as_json(study: Study) -> dict[str, object]:
    replay = study.replay
    result = asdict(replay.figures) | {
        "on_time_percent": round(replay.on_time_percent, 2),
        "peak_circuit_a": {
            c.name: round(replay.peak_a(c.name), 1) for c in replay.variant.site.circuits
        },
        "promises": asdict(replay.promises),
        "skipped_rows": [row._asdict() for row in study.skipped],
        "warnings": warnings(study),
    }
    if study.cost:
        result["cost"] = round(study.cost.total, 2)
    if study.sizes:
        result["smallest_line_limit_a"] = {
            size.policy: size.smallest and needed_a(size.smallest.variant.site)
            for size in study.sizes
        }
    return result


def as_lines(study: Study) -> Iterator[str]:
    replay = study.replay
    figures, site = replay.figures, replay.variant.site
    yield from (f"Warning: {warning}" for warning in warnings(study))
    yield f"{site.name}: {counted(figures.stays, 'stay')} under {describe_policy(replay)}"
    yield f"  On time    {replay.on_time_percent:.1f} % of the energy"
    yield f"  Delivered  {figures.delivered_kwh:,.1f} kWh"
    yield f"  Missing    {figures.missing_kwh:,.1f} kWh"
    if study.cost:
        yield f"  Cost       {study.cost.total:,.2f} {site.currency or ''}".rstrip()
    yield f"  Tardiness  {figures.tardiness_h:,.1f} h"
    yield f"  Let down   {counted(figures.short_or_late, 'car')} short or late"
    yield f"  Pauses     {figures.pauses:,}"
    if not (replay.asks_next_to_nothing or replay.counts_out_of_reach or replay.share_of_log < 1):
        # They would flatter a log that was misread.
        yield from _on_promises(replay.promises)
    if site.has_equal_points:
        yield f"  Peak       {figures.peak_cars_on_a_line} of {site.cars_per_line} cars on a line"
    else:
        yield f"  Peak       {figures.peak_line_a:g} of {site.line_limit_a:g} A on a line"
    for circuit in site.circuits:
        peak_a = round(replay.peak_a(circuit.name), 1)
        yield f"             {peak_a:g} of {circuit.limit_a:g} A in circuit {circuit.name}"
    if note := describe_out_of_reach(replay):
        yield note
    if study.causes:
        yield study.causes.verdict()
    if study.sizes:
        yield f"The smallest line limit for {study.sizes[0].percent:g} % of the energy on time:"
        yield from (f"  {size.describe()}" for size in study.sizes)


def _on_promises(promises: PromiseFigures) -> Iterator[str]:
    told, timed = promises.told_in_time, promises.given_a_time
    if promises.announced:
        share = f"{100 * told / promises.announced:.1f} %"
        yield f"  Promises   {share} of drivers were told at once that they would be in time"
    if told:
        slipped = told - promises.kept
        warned = f"; {promises.warned:,} of the other {slipped:,} were warned" * bool(slipped)
        yield f"             {100 * promises.kept / told:.1f} % of those were{warned}"
    if timed:
        share = f"{100 * promises.ready_by_then / timed:.1f} %"
        yield f"             {share} of cars were ready by the time that they were first given"


def describe_policy(replay: Replay) -> str:
    pausing = "with" if replay.variant.site.planner.pausing else "without"
    return f"{replay.variant.policy_name}, {pausing} pausing"


def describe_out_of_reach(replay: Replay) -> str:
    if replay.out_of_reach_kwh < 1 or replay.counts_out_of_reach:
        return ""
    return (
        f"{replay.out_of_reach_kwh:,.0f} kWh is more than the cars could take by their due times, "
        "even at full power. The share on time leaves it out."
    )
