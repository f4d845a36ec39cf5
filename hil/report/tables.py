"""The report's tables."""

from collections.abc import Collection, Iterator, Sequence
from xml.etree.ElementTree import Element

from edge.site.totals import line_name, points_under, spaces_by_line
from hil.referee.figures import CHARGED_WITHIN_KWH
from hil.report.axis import Axis
from hil.report.markup import Child, bar, table, tag
from hil.study.causes import Causes
from hil.study.changes import needed_a
from hil.study.replay import Replay, StayResult
from hil.study.sizing import Size

_SERVICE = ("Not there by the due time", "Asked for", "Spaces", "Stays")
_CARS_SHOWN = 10
_MOST_CARS_LISTED = 1000


def policy_table(replays: Sequence[Replay], chosen: str) -> Element:
    worst_kwh = max(replay.overdue_kwh for replay in replays)
    headings = ["Policy", "Not there by the due time", "On time", "Missing", "Tardiness"]
    rows: Iterator[list[Child]] = (
        [
            replay.variant.policy_name.capitalize(),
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
    costs = [("The line limit", f"{site.line_limit_a:g} A", causes.line_limit_kwh)]
    if site.max_imbalance_a is not None:
        costs.append(("The imbalance limit", f"{site.max_imbalance_a:g} A", causes.imbalance_kwh))
    if tight := replay.tight_circuits:
        limits = "; ".join(f"{name}: {site.limits_a[name]:g} A" for name in tight)
        costs.append(("The circuits that were full", limits, causes.circuits_kwh))
    if others := causes.other_limits_name:
        costs.append((f"The {others}", "with the limits above lifted", causes.other_limits_kwh))
    costs.append(("Stays too short", "even at full power throughout", replay.out_of_reach_kwh))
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
    groups = spaces_by_line(replay.variant.site)
    rows: Iterator[list[Child]] = (
        [line_name(line), *_service_cells(replay, set(spaces))]
        for line, spaces in groups.items()
        if spaces or (line and not groups[None])
    )
    return table(["Spaces on", *_SERVICE], rows)


def circuit_table(replay: Replay) -> Element:
    """A circuit's row includes the circuits below it."""
    site = replay.variant.site
    rows: Iterator[list[Child]] = (
        [
            _explained(circuit.name, f"under {circuit.parent}" if circuit.parent else ""),
            *_service_cells(replay, {point.space for point in points_under(site, circuit.name)}),
            f"{round(replay.peak_a(circuit.name), 1):g} A",
            f"{circuit.limit_a:g} A",
        ]
        for circuit in site.circuits
    )
    return table(["Circuit", *_SERVICE, "Peak", "Limit"], rows)


def _service_cells(replay: Replay, spaces: Collection[str]) -> list[Child]:
    own = [result for result in replay.results if result.delivery.visit.space in spaces]
    overdue_kwh = sum(result.overdue_kwh for result in own)
    return [
        bar(overdue_kwh, replay.overdue_kwh, f"{overdue_kwh:,.0f} kWh"),
        f"{sum(result.delivery.visit.energy_kwh for result in own):,.0f} kWh",
        f"{len(spaces):,}",
        f"{len(own):,}",
    ]


def size_table(sizes: Sequence[Size]) -> Element:
    tried = {steps: replay.variant.site for size in sizes for steps, replay in size.tried.items()}
    counts_cars = sizes[0].largest.variant.site.has_equal_points
    rows = (
        [
            f"{needed_a(site):g} A",
            *[str(site.cars_per_line)] * counts_cars,
            *(_size_cell(size, steps) for size in sizes),
        ]
        for steps, site in sorted(tried.items())
    )
    names = (size.largest.variant.policy_name.capitalize() for size in sizes)
    return table(["Line limit", *["Cars a line"] * counts_cars, *names], rows)


def _size_cell(size: Size, steps: int) -> Child:
    if steps not in size.tried:
        return ""
    text = f"{size.tried[steps].on_time_percent:.1f} %"
    return tag("mark", text) if size.tried[steps] is size.smallest else text


def short_tables(replay: Replay, axis: Axis) -> Iterator[Element]:
    short = [result for result in replay.results if result.delivery.is_short_or_late]
    if not short:
        yield tag("p", "Nobody: every car was charged on time.")
        return
    short.sort(key=lambda result: -result.overdue_kwh)
    place = ["Space", "Line", *["Circuit"] * bool(replay.variant.site.circuits)]
    headings = [*place, "Arrived", "Due", "Asked for", "Lacked when due", "In the end"]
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
    point = replay.variant.site.points[visit.space]
    return [
        visit.space,
        ", ".join(map(str, point.lines)),
        *[point.circuits[0]] * bool(replay.variant.site.circuits),
        axis.when(visit.arrival_s),
        axis.when(visit.due_s),
        f"{visit.energy_kwh:.1f} kWh",
        f"{result.overdue_kwh:.1f} kWh",
        end,
    ]


def _explained(name: str, detail: str) -> Element:
    return tag("span", name, " ", tag("small", detail))
