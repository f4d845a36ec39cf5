import re
import subprocess

import pytest

from edge.model.clock import Now
from firmware_protocol import registers as layout
from firmware_protocol.modbus import read, write
from firmware_protocol.registers import Header, Verdict
from hil.devices.park import EmulatedPark
from hil.model.small_site import small_site
from hil.model.timeline import Timeline
from tests.support.parks import START_S, visit


@pytest.fixture
def park():
    park = EmulatedPark(small_site(), [visit("A1")], Timeline(Now(START_S, 0)))
    park.timeline.run_until(1)
    return park


def status(park):
    return Header.decode(park.masters["main:1"].handle(read(1, layout.STATUS_AT, 6)))


def command(park, header, wish):
    values = 1, header.boot_id, header.token, wish
    park.masters["main:1"].handle(write(1, layout.COMMAND_AT, values))
    return status(park).verdict


def test_the_lease_runs_from_the_token_and_reads_do_not_renew_it(park):
    header = status(park)
    park.timeline.run_until(9)
    assert command(park, header, 1) == Verdict.ACCEPTED
    park.timeline.run_until(30.9)
    assert status(park).wish == 1 and park.outlets["A1"].flowing
    park.timeline.run_until(31.1)
    assert not park.outlets["A1"].flowing


def test_an_old_token_is_refused(park):
    header = status(park)
    park.timeline.run_until(11.1)
    assert command(park, header, 1) == Verdict.STALE_TOKEN


def test_an_on_cannot_act_after_a_newer_off(park):
    earlier, later = status(park), status(park)
    assert command(park, later, 0) == Verdict.ACCEPTED
    assert command(park, earlier, 1) == Verdict.STALE_TOKEN
    assert command(park, later, 1) == Verdict.STALE_TOKEN


def test_a_command_from_before_a_boot_is_refused(park):
    header = status(park)
    park.masters["main:1"].boot()
    assert command(park, header, 1) == Verdict.WRONG_BOOT_ID


def test_a_slave_is_not_settled_until_it_has_switched(park):
    command(park, status(park), 1)
    assert status(park).settled == 0b10
    park.timeline.run_until(1.2)
    assert status(park).settled == 0b11


def test_mbpoll_reads_and_switches_a_master(make_live):
    live = make_live()
    live.plug("A2")

    def mbpoll(at, *words):
        line = ["mbpoll", "-m", "rtu", "-b", "19200", "-P", "none", "-a", "1", "-o", "5", "-0"]
        line += ["-1", "-t", "4:hex", "-r", str(at), live.site.buses[0].port, *map(str, words)]
        output = subprocess.run(line, capture_output=True, text=True, check=True).stdout
        return [int(word, 16) for word in re.findall(r"\]:\s+(0x\w+)", output)]

    assert mbpoll(layout.IDENTITY_AT, "-c", 2) == [0x4350, 1]
    boot_id, token = mbpoll(layout.STATUS_AT + 2, "-c", 2)
    mbpoll(layout.COMMAND_AT, 77, boot_id, token, 0b10)
    live.wait_for(lambda: live.charging() == {"A2"})
    words = mbpoll(layout.STATUS_AT, "-c", 10)
    assert words[:2] == [77, Verdict.ACCEPTED]
    assert (words[8] & 0b111, words[8] >> 6) == (0b111, 160)
