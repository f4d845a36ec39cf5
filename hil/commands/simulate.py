"""`chargepark simulate`: replays a charging log through the controller in virtual time."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from edge.errors import InputError
from edge.planning.policies import POLICIES
from edge.prices.reader import read_price_file
from edge.prices.spans import PriceSpan, laid_over
from edge.prices.tariff import tariff_spans
from edge.site.model import Site
from edge.site.options import add_config_option
from edge.site.reader import read_site
from edge.typed.dates import ORDERS
from edge.typed.numbers import Quantity, read_number, read_whole
from edge.typed.options import option
from edge.typed.spelling import UnreadableError
from edge.typed.zones import read_zone_or_offset
from hil.commands.outputs import add_flow_options, check_outputs, write_flows, write_output
from hil.faults.reader import read_faults
from hil.logs.building_load import describe_gap, read_building
from hil.logs.charging_log import read_log
from hil.logs.foreign_log import (
    ROLES,
    ForeignLog,
    describe_skipped,
    parse_columns,
    read_foreign_log,
)
from hil.logs.odd_dates import describe_odd_dates
from hil.logs.stay_reader import Times
from hil.referee.cost import Cost, cost_of
from hil.report.page import report_page
from hil.study.causes import eased_variants, find_causes
from hil.study.imperfect import Errors
from hil.study.replay import Replay, Variant
from hil.study.runner import Runner
from hil.study.sizing import find_sizes
from hil.study.summary import Study, as_json, as_lines, share_of_log, warnings_on_replayed

_WEEK_S = 7 * 86400


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="CSV", help="the charging log")
    add_config_option(parser)
    add("--policy", choices=POLICIES, default="plan", help="who goes first (default: plan)")
    add("--pausing", action="store_true", help="let the plan interrupt cars")
    add(
        "--seed",
        type=option(read_whole),
        default=0,
        metavar="N",
        help="the same seed gives the same replay",
    )
    add(
        "--columns",
        metavar="ROLE=HEADING,...",
        help=f"read another system's log; the roles are {', '.join(ROLES)}",
    )
    add(
        "--log-timezone",
        type=option(read_zone_or_offset),
        metavar="ZONE",
        help="the zone of the log's times that have no offset, such as UTC (default: the site's)",
    )
    add(
        "--date-order",
        type=str.lower,
        choices=ORDERS,
        help="the order of day, month and year in dates such as 01/02/26",
    )
    add("--building", type=Path, metavar="CSV", help="what the rest of the building draws")
    add("--prices", type=Path, metavar="CSV", help="what a kWh costs; JSON is read too")
    add("--faults", type=Path, metavar="TOML", help="things that go wrong")
    add = parser.add_argument_group("results").add_argument
    add_flow_options(add)
    add("--report", type=Path, metavar="HTML", help="write a page that compares and explains")
    add(
        "--size",
        type=_percent(least=1),
        metavar="PERCENT",
        help="find the smallest line limit that delivers this share of the energy on time",
    )
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("imperfect cars").add_argument
    for flag, meaning in (
        ("--due-error", "announced stays are too long or too short by up to this much"),
        ("--energy-error", "announced energies are too high or too low by up to this much"),
        ("--silent", "this share of the drivers announce nothing"),
    ):
        add(flag, type=_percent(least=0), default=0.0, metavar="PERCENT", help=meaning)


def run(arguments: argparse.Namespace) -> int:
    if arguments.faults and (arguments.report or arguments.size):
        raise InputError(
            "--faults cannot go with --report or --size, which replay other versions of the site"
        )
    site = read_site(arguments.config)
    if arguments.pausing:
        site = replace(site, planner=replace(site.planner, pausing=True))
    log = _read_log(arguments, site)
    inputs = arguments.log, arguments.config, arguments.faults, arguments.building, arguments.prices
    check_outputs(arguments, *inputs)
    for line in describe_skipped(log.skipped):
        print(line, file=sys.stderr)
    study = _study(arguments, site, log)
    write_flows(arguments, study.replay.flows, site.zone)
    if arguments.report:
        page = report_page(study)
        write_output(arguments.report, lambda file: file.write(page))
    if arguments.json:
        # The skipped rows have been told already.
        for warning in warnings_on_replayed(study):
            print(f"Warning: {warning}", file=sys.stderr)
    print(json.dumps(as_json(study)) if arguments.json else "\n".join(as_lines(study)))
    return 0


def _percent(least: float) -> Callable[[str], float]:
    percentage = Quantity(least, 100, {"%": 1}, "a percentage from 1 to 100, such as 25")

    def read(text: str) -> float:
        # 0.25 is far more likely to mean a quarter than a quarter of a percent.
        if 0 < (percent := read_number(text, percentage)) < 1:
            raise UnreadableError(percentage.expected, text)
        return percent

    return option(read)


def _read_log(arguments: argparse.Namespace, site: Site) -> ForeignLog:
    times = Times(arguments.log_timezone, arguments.date_order)
    if arguments.columns is None:
        return ForeignLog(read_log(arguments.log, site, times), [])
    return read_foreign_log(arguments.log, site, parse_columns(arguments.columns), times)


def _cost(replay: Replay, prices: Sequence[PriceSpan]) -> Cost | None:
    site, flows = replay.variant.site, replay.flows
    if not (prices or site.tariff):
        return None
    if not flows:
        return Cost(0.0, 0.0)
    # From a week earlier, so that a tariff with gaps has a price before each of them.
    tariff = tariff_spans(site, flows[0].start_s - _WEEK_S, max(flow.end_s for flow in flows))
    return cost_of(flows, laid_over(prices, tariff))


def _study(arguments: argparse.Namespace, site: Site, log: ForeignLog) -> Study:
    errors = Errors(arguments.due_error / 100, arguments.energy_error / 100, arguments.silent / 100)
    visits = [errors.visit(stay, arguments.seed) for stay in log.stays]
    faults = read_faults(arguments.faults, site) if arguments.faults else []
    demands = read_building(arguments.building, site) if arguments.building else []
    prices = read_price_file(arguments.prices, site) if arguments.prices else []
    runner = Runner(visits, arguments.seed, faults, demands, prices)
    share = share_of_log(log)

    def run(variants: Sequence[Variant]) -> list[Replay]:
        replays = runner(variants)
        return replays if share == 1 else [replace(each, share_of_log=share) for each in replays]

    variant = Variant(site, arguments.policy)
    sizes, policies, causes = [], [], None
    if arguments.report:
        rivals = [variant._replace(policy=policy) for policy in POLICIES]
        # Asked for at once, they run side by side; the runner then answers from memory.
        run([variant, *eased_variants(variant, visits), *rivals])
        policies, causes = run(rivals), find_causes(run([variant])[0], run)
    if arguments.size:
        compared = ["plan" if variant.policy == "fcfs" else variant.policy, "fcfs"]
        sizes = find_sizes(site, compared, arguments.size, run)
    (replay,) = run([variant])
    return Study(
        replay=replay,
        log_name=arguments.log.name,
        seed=arguments.seed,
        errors=errors,
        skipped=log.skipped,
        skipped_kwh=log.skipped_kwh,
        sizes=sizes,
        policies=policies,
        causes=causes,
        input_warnings=[
            describe_odd_dates(log.stays, site.zone),
            describe_gap(demands, log.stays, site.zone),
        ],
        cost=_cost(replay, prices),
    )
