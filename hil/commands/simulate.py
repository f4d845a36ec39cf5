"""`chargepark simulate`: replays a charging log through the controller in virtual time."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

from edge.outputs import create_output
from edge.planning.policies import POLICIES, make_policy
from edge.site.reader import read_site
from hil.log_reader import read_log
from hil.referee import write_trace
from hil.simulator import simulate
from hil.visit import Visit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="CSV", help="the charging log")
    parser.add_argument("--config", type=Path, required=True, metavar="SITE", help="the site file")
    parser.add_argument("--policy", choices=POLICIES, default="plan", help="who goes first")
    parser.add_argument("--pausing", action="store_true", help="let the plan interrupt cars")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="replays exactly")
    parser.add_argument("--trace", type=Path, metavar="CSV", help="write when current flowed")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    visits = [Visit.as_logged(stay) for stay in read_log(arguments.log, site)]
    settings = replace(site.planner, pausing=site.planner.pausing or arguments.pausing)
    outcome = simulate(site, visits, make_policy(arguments.policy, settings, seed=arguments.seed))
    if arguments.trace:
        with create_output(arguments.trace) as file:
            write_trace(outcome.trace, site.zone, file)
    figures = asdict(outcome.figures)
    print(
        json.dumps(figures)
        if arguments.json
        else "\n".join(f"{k}: {v}" for k, v in figures.items())
    )
    return 0
