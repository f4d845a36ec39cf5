"""`chargepark run`: the daemon."""

import argparse
import logging
import sys
import time

from edge.bus.crowding import check_crowding
from edge.daemon.daemon import TICK_S, Daemon
from edge.daemon.state_dir import add_site_options, locked, state_dir_of
from edge.signals import ENDING, SignalFlag
from edge.site.reader import read_site

_log = logging.getLogger("chargepark")


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    site = read_site(arguments.config)
    check_crowding(site, arguments.config)
    state_dir = state_dir_of(arguments, site)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    _log.setLevel(logging.INFO)
    # A bus thread must not wait long for the interpreter while another thread is busy.
    sys.setswitchinterval(0.0005)
    ending = SignalFlag(*ENDING)
    with locked(state_dir), Daemon(site, state_dir) as daemon:
        _log.info("Running %s: %d spaces, state in %s", site.name, len(site.space_lines), state_dir)
        while not ending.raised:
            daemon.tick()
            time.sleep(TICK_S)
    _log.info("Stopped. Points that are on go off when their leases end.")
    return 0
