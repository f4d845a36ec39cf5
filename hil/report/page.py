"""Puts the report together: one file, with no script and nothing to fetch."""

from bisect import bisect_left
from collections.abc import Iterator
from importlib import metadata, resources
from itertools import accumulate
from xml.etree.ElementTree import Element, tostring

from edge.site.model import LINES, Site
from edge.site.totals import point_kinds
from edge.text import counted
from hil.logs.foreign_log import describe_skipped
from hil.report import tables
from hil.report.axis import Axis
from hil.report.gantt import gantt
from hil.report.load_chart import load_chart
from hil.report.markup import Child, tag
from hil.study.causes import Remedy
from hil.study.replay import Replay
from hil.study.summary import (
    Study,
    describe_out_of_reach,
    describe_policy,
    warnings,
)

_MARGIN_S = 1800
_WEEK_S = 7 * 86400
# Beyond this a night is a few pixels wide, so the charts zoom in on one week.
_LONGEST_IN_FULL_S = 16 * 86400
_EQUAL_ON_OFF = (
    "On/off points cannot split a share, so equal shares here serves first the car that has had "
    "least."
)
_BOOKED_ON_ALL = (
    "A car is booked on all the lines of its point, also those that it does not use, so a limit "
    "can be reached while the load is below it. The site file's count_lines decides this."
)
_LOCKED_DOWN = "default-src 'none'; style-src 'unsafe-inline'"


def report_page(study: Study) -> str:
    site = study.replay.variant.site
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name_="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_LOCKED_DOWN),
        tag("title", f"{site.name}: charging report"),
        tag("style", (resources.files(__package__) / "style.css").read_text(encoding="utf-8")),
    )
    page = tag("html", head, tag("body", tag("main", *_sections(study))), lang="en")
    # A file name that is not valid Unicode must not make the page unwritable.
    text = tostring(page, encoding="unicode", method="html").encode(errors="replace").decode()
    return f"<!doctype html>\n{text}\n"


def _sections(study: Study) -> Iterator[Element]:
    replay = study.replay
    whole = _whole_log(replay)
    yield _header(study, whole)
    if causes := study.causes:
        yield _section(
            "Which limit cost the energy",
            tag("p", causes.verdict(), class_="verdict"),
            tag("div", tables.cause_table(causes), tables.remedy_table(causes), class_="pair"),
            _note(
                "Every figure comes from replaying the log with a limit eased or lifted. Energy "
                "that each of several limits would have cost on its own is shared equally."
            ),
            _moved_spaces(replay.variant.site, causes.moved_spaces),
        )
    if study.sizes:
        yield _section(
            f"The smallest line limit for {study.sizes[0].percent:g} % on time",
            tag("p", " ".join(size.describe() for size in study.sizes), class_="verdict"),
            tables.size_table(study.sizes),
            _note("The share of the energy on time, at each limit that the search replayed."),
        )
    if study.policies:
        yield _section(
            "Policies side by side",
            tables.policy_table(study.policies, replay.variant.policy),
            _note(
                "The same log under the same limits. Missing is what cars lacked when they left; "
                "tardiness is how long after their due times the others were charged."
            ),
            _note(_EQUAL_ON_OFF) if replay.variant.site.has_equal_points else None,
        )
    detail = _hardest_week(replay, whole)
    zoomed = None if detail == whole else _note(f"The hardest week: {detail.dates()}.")
    yield _section(
        "Load on each line",
        load_chart(replay, whole),
        zoomed,
        None if zoomed is None else load_chart(replay, detail),
        _note(_BOOKED_ON_ALL) if _books_idle_lines(replay) else None,
        tables.line_table(replay),
    )
    if replay.variant.site.circuits:
        charts = _circuit_charts(replay, detail)
        yield _section("Load on each circuit", tables.circuit_table(replay), zoomed, *charts)
    yield _section("Who left short or late", *tables.short_tables(replay, whole))
    yield _section("Every stay", zoomed, *gantt(replay, detail))
    yield tag("footer", *map(_note, _assumptions(study)))


def _header(study: Study, axis: Axis) -> Element:
    replay = study.replay
    site, figures = replay.variant.site, replay.figures
    tiles = [
        (f"{replay.on_time_percent:.1f} %", "of the energy on time"),
        (f"{replay.overdue_kwh:,.0f} kWh", f"of {replay.asked_kwh:,.0f} not there when due"),
        (f"{figures.short_or_late:,}", f"of {figures.stays:,} cars short or late"),
        (f"{figures.peak_line_a:g} A", f"at the peak, of {site.line_limit_a:g} A a line"),
    ]
    notes = filter(None, [describe_out_of_reach(replay)])
    return tag(
        "header",
        tag("p", "Charging report", class_="kicker"),
        tag("h1", site.name),
        *(tag("p", tag("b", "Warning: "), text, class_="warning") for text in warnings(study)),
        tag("p", f"{_spaces(site)}, {axis.dates()}, under {describe_policy(replay)}."),
        tag("ul", *(tag("li", tag("b", big), small) for big, small in tiles), class_="tiles"),
        *map(_note, notes),
    )


def _spaces(site: Site) -> str:
    spaces = counted(len(site.points), "space")
    if site.has_equal_points:
        return f"{spaces} at {site.point_kw:.3g} kW"
    kinds = (f"{count} of {kind.describe()}" for kind, count in point_kinds(site).items())
    return f"{spaces} ({'; '.join(kinds)})"


def _books_idle_lines(replay: Replay) -> bool:
    site = replay.variant.site
    return site.count_lines == "wired" and any(
        visit.phases < len(site.points[visit.space].lines) for visit in replay.visits
    )


def _circuit_charts(replay: Replay, axis: Axis) -> Iterator[Element]:
    """Those that held a car back are unfolded."""
    for circuit in replay.variant.site.circuits:
        chart = tag("details", tag("summary", circuit.name), load_chart(replay, axis, circuit.name))
        if circuit.name in replay.tight_circuits:
            chart.set("open", "")
        yield chart


def _moved_spaces(site: Site, remedy: Remedy | None) -> Element | None:
    if remedy is None:
        return None
    now = remedy.replay.variant.site.points
    notes = []
    for line in LINES:
        if spaces := [s for s, old in site.points.items() if old.lines != now[s].lines == (line,)]:
            notes.append(_note(f"To line {line}: {', '.join(spaces)}"))
    return tag("details", tag("summary", "The spaces that were moved"), *notes)


def _assumptions(study: Study) -> Iterator[str]:
    errors = study.errors
    yield (
        f"Simulated by chargepark {metadata.version('chargepark')} from {study.log_name}, with "
        f"seed {study.seed}. Times are in {study.replay.variant.site.timezone}. A car draws what "
        "it is offered, up to its own limit, until it is charged."
    )
    if errors.due or errors.energy or errors.silent:
        yield (
            f"Announced stays were off by up to {errors.due * 100:g} % and energies by up to "
            f"{errors.energy * 100:g} %; {errors.silent * 100:g} % of drivers announced nothing."
        )
    else:
        yield (
            "Every driver announced the logged due time and energy. Real drivers are less exact, "
            "so leave a margin, or replay with --due-error, --energy-error and --silent."
        )
    yield from describe_skipped(study.skipped)


def _section(heading: str, *children: Child) -> Element:
    return tag("section", tag("h2", heading), *children)


def _note(text: str) -> Element:
    return tag("p", text, class_="note")


def _whole_log(replay: Replay) -> Axis:
    """From the first arrival until the last car is charged or due; a full car may stay for days."""
    start_s = replay.visits[0].arrival_s
    ends_s = [result.left_s for result in replay.results if result.delivery.is_short_or_late]
    ends_s += [replay.visits[-1].arrival_s, *(flow.end_s for flow in replay.flows)]
    return Axis(start_s, max(ends_s) + _MARGIN_S, replay.variant.site.zone)


def _hardest_week(replay: Replay, whole: Axis) -> Axis:
    """Where the limits cost the most energy; among equals, where the most was asked for."""
    if whole.end_s - whole.start_s <= _LONGEST_IN_FULL_S:
        return whole
    arrivals_s = [visit.arrival_s for visit in replay.visits]
    lost_kwh = [0.0, *accumulate(r.overdue_kwh - r.out_of_reach_kwh for r in replay.results)]
    asked_kwh = [0.0, *accumulate(visit.energy_kwh for visit in replay.visits)]

    def hardness(first: int) -> tuple[int, float]:
        after = bisect_left(arrivals_s, arrivals_s[first] + _WEEK_S)
        return round(lost_kwh[after] - lost_kwh[first]), asked_kwh[after] - asked_kwh[first]

    start_s = arrivals_s[max(range(len(arrivals_s)), key=hardness)]
    return Axis(start_s, start_s + _WEEK_S, whole.zone)
