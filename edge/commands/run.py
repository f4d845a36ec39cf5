"""`chargepark run`: the daemon."""

import argparse
import logging
import signal
import sys
import time
from functools import partial
from pathlib import Path

from edge.daemon.daemon import TICK_S, Daemon
from edge.daemon.logs import daemon_log
from edge.daemon.notifier import Notifier
from edge.devices.modbus.cycle_time import check_cycle_times
from edge.errors import InputError
from edge.signals import ENDING, SignalFlag
from edge.site.model import Site
from edge.site.reader import read_site
from edge.store.last_site import keep_last_site
from edge.store.state_dir import add_site_options, locked, state_dir_of

_log = logging.getLogger("chargepark")


def configure(parser: argparse.ArgumentParser) -> None:
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    ending, reloading = SignalFlag(*ENDING), SignalFlag(signal.SIGHUP)
    site = read_site(arguments.config)
    check_cycle_times(site, arguments.config)
    state_dir = state_dir_of(arguments, site)
    # A bus thread must not wait long for the interpreter while another thread is busy.
    sys.setswitchinterval(0.0005)
    with daemon_log() as log_thread:
        with locked(state_dir), Daemon(site, state_dir, [log_thread]) as daemon:
            keep_last_site(site, arguments.config, state_dir)
            spaces = len(site.points)
            _log.info("Running %s: %d spaces, state in %s", site.name, spaces, state_dir)
            notifier = Notifier()
            while not ending.raised:
                if reloading.raised:
                    reloading.raised = False
                    notifier.reloading()
                    daemon.reload(partial(_read_again, arguments, state_dir))
                    keep_last_site(daemon.hub.site, arguments.config, state_dir)
                daemon.tick()
                notifier.tick(daemon)
                time.sleep(TICK_S)
            notifier.stopping()
        _log.info("Stopped. Points that are on go off when their leases end.")
    return 0


def _read_again(arguments: argparse.Namespace, state_dir: Path) -> Site:
    site = read_site(arguments.config)
    check_cycle_times(site, arguments.config)
    if (other := state_dir_of(arguments, site)) != state_dir:
        raise InputError(
            f"{arguments.config}: the new name would leave the records behind in {state_dir}. "
            f"Stop the daemon, and move that folder to {other}."
        )
    return site
