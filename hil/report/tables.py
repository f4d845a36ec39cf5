"""The report's tables."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from edge.site.advice import spaces_per_line
from edge.site.model import LINES
from hil.referee.figures import CHARGED_WITHIN_KWH
from hil.report.axis import Axis
from hil.report.markup import Child, bar, table, tag
from hil.study.causes import Causes
from hil.study.replay import POLICY_NAMES, Replay, StayResult
from hil.study.sizing import Size, needed_a

_CARS_SHOWN = 10
_MOST_CARS_LISTED = 1000


def policy_table(replays: Sequence[Replay], chosen: str) -> Element:
    worst_kwh = max(replay.overdue_kwh for replay in replays)
    headings = ["Policy", "Not there by the due time", "On time", "Missing", "Tardiness"]
    rows: Iterator[list[Child]] = (
        [
            POLICY_NAMES[replay.variant.policy].capitalize(),
            bar(replay.overdue_kwh, worst_kwh, f"{replay.overdue_kwh:,.0f} kWh"),
            f"{replay.on_time_percent:.1f} %",
            f"{replay.figures.missing_kwh:,.1f} kWh",
            f"{replay.figures.tardiness_h:,.1f} h",
            f"{replay.figures.short_or_late:,}",
            f"{replay.figures.pauses:,}",
        ]
        for replay in replays
    )
    marked = [replay.variant.policy for replay in replays].index(chosen)
    return table([*headings, "Short or late", "Pauses"], rows, marked=marked)


def cause_table(causes: Causes) -> Element:
    replay = causes.as_built
    site = replay.variant.site
    costs = [
        ("The line limit", f"{site.line_limit_a:g} A", causes.line_limit_kwh),
        ("The imbalance limit", f"{site.max_imbalance_a:g} A", causes.imbalance_kwh),
        ("Stays too short", f"even at {site.point_kw:.3g} kW throughout", replay.out_of_reach_kwh),
    ]
    if others := causes.other_limits_name:
        costs.insert(2, (f"The {others}", "with both limits lifted", causes.other_limits_kwh))
    rows = (
        [_explained(name, detail), bar(kwh, replay.overdue_kwh, f"{kwh:,.0f} kWh")]
        for name, detail, kwh in costs
    )
    return table(["Cause", "Not there by the due time"], rows)


def remedy_table(causes: Causes) -> Element:
    overdue_kwh = causes.as_built.overdue_kwh
    rows: list[list[Child]] = []
    for remedy in sorted(causes.remedies, key=causes.gain_kwh, reverse=True):
        gain_kwh = causes.gain_kwh(remedy)
        gain = bar(gain_kwh, overdue_kwh, f"{round(gain_kwh):,} kWh", "gain")
        percent = f"{remedy.replay.on_time_percent:.1f} %"
        rows.append([_explained(remedy.name, remedy.detail), gain, percent])
    return table(["Change", "Won back", "On time"], rows)


def line_table(replay: Replay) -> Element:
    site = replay.variant.site
    rows: list[list[Child]] = []
    for line, spaces in zip(LINES, spaces_per_line(site), strict=True):
        own = [r for r in replay.results if site.space_lines[r.delivery.visit.space] == line]
        overdue_kwh = sum(result.overdue_kwh for result in own)
        rows.append(
            [
                f"Line {line}",
                bar(overdue_kwh, replay.overdue_kwh, f"{overdue_kwh:,.0f} kWh"),
                f"{sum(result.delivery.visit.energy_kwh for result in own):,.0f} kWh",
                f"{spaces:,}",
                f"{len(own):,}",
            ]
        )
    return table(["Line", "Not there by the due time", "Asked for", "Spaces", "Stays"], rows)


def size_table(sizes: Sequence[Size]) -> Element:
    tried = {cars: replay.variant.site for size in sizes for cars, replay in size.tried.items()}
    rows = (
        [f"{needed_a(site):g} A", str(cars), *(_size_cell(size, cars) for size in sizes)]
        for cars, site in sorted(tried.items())
    )
    names = (POLICY_NAMES[size.policy].capitalize() for size in sizes)
    return table(["Line limit", "Cars a line", *names], rows)


def _size_cell(size: Size, cars: int) -> Child:
    if cars not in size.tried:
        return ""
    text = f"{size.tried[cars].on_time_percent:.1f} %"
    return tag("mark", text) if size.tried[cars] is size.smallest else text


def short_tables(replay: Replay, axis: Axis) -> Iterator[Element]:
    short = [result for result in replay.results if result.delivery.is_short_or_late]
    if not short:
        yield tag("p", "Nobody: every car was charged on time.")
        return
    short.sort(key=lambda result: -result.overdue_kwh)
    headings = ["Space", "Line", "Arrived", "Due", "Asked for", "Lacked when due", "In the end"]
    rows = [_short_row(result, replay, axis) for result in short[:_MOST_CARS_LISTED]]
    yield table(headings, rows[:_CARS_SHOWN])
    if rest := rows[_CARS_SHOWN:]:
        which = "other" if len(rows) == len(short) else "next"
        yield tag("details", tag("summary", f"The {which} {len(rest):,}"), table(headings, rest))


def _short_row(result: StayResult, replay: Replay, axis: Axis) -> list[Child]:
    delivery = result.delivery
    visit = delivery.visit
    hours, minutes = divmod(round(delivery.tardiness_s / 60), 60)
    end = f"charged {hours} h {minutes:02} min late"
    if delivery.missing_kwh > CHARGED_WITHIN_KWH:
        end = f"left {delivery.missing_kwh:.1f} kWh short"
    if result.out_of_reach_kwh > CHARGED_WITHIN_KWH:
        end += " (stay too short)"
    return [
        visit.space,
        str(replay.variant.site.space_lines[visit.space]),
        axis.when(visit.arrival_s),
        axis.when(visit.due_s),
        f"{visit.energy_kwh:.1f} kWh",
        f"{result.overdue_kwh:.1f} kWh",
        end,
    ]


def _explained(name: str, detail: str) -> Element:
    return tag("span", name, " ", tag("small", detail))
