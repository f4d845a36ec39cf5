"""The wallbox and the meter as mbpoll, an independent client, sees them."""

import re
import shutil
import subprocess

import pytest

from tests.support.mixed import METER, mixed_site

pytestmark = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")


def mbpoll(live, address, table, first, *, count=1, write=None):
    words = f"mbpoll -m rtu -b 19200 -P none -0 -B -1 -o 0.5 -a {address} -t {table} -r {first}"
    port = live.site.buses[0].port
    ending = ["-c", str(count), port] if write is None else [port, str(write)]

    def attempt():
        # The wallbox ignores a request that follows another too soon.
        done = subprocess.run([*words.split(), *ending], capture_output=True, text=True)
        return done.returncode == 0 and done.stdout

    return [
        float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", live.wait_for(attempt), re.M)
    ]


def test_mbpoll_switches_the_wallbox_and_reads_it(make_live):
    live = make_live(mixed_site())
    assert mbpoll(live, 11, 3, 4, count=2) == [0x108, 2]
    live.plug("W1")
    assert mbpoll(live, 11, 3, 5) == [4]
    assert mbpoll(live, 11, 4, 257, count=3) == [15000, 0, 1]
    mbpoll(live, 11, 4, 261, write=160)
    assert mbpoll(live, 11, 4, 261, count=2) == [160, 0]
    assert mbpoll(live, 11, 3, 5, count=10) == [7, 160, 0, 0, 250, 230, 0, 0, 1, 3680]
    assert mbpoll(live, 11, "3:int", 17) == [pytest.approx(1_000_000, abs=100)]
    mbpoll(live, 11, 4, 257, write=300)
    live.wait_for(lambda: not live.charging())
    assert mbpoll(live, 11, 3, 5) == [10]


def test_mbpoll_reads_the_meter(make_live):
    live = make_live(mixed_site(meter=METER))
    live.plug("W1")
    mbpoll(live, 11, 4, 257, write=0)
    mbpoll(live, 11, 4, 261, write=160)
    live.in_rig(lambda: live.rig.park.building.draw((4.0, 10.0, -5.0)))
    expected = [230, 230, 230, 20, 10, 5, 4600, 2300, -1150]
    assert mbpoll(live, 30, "3:float", 0, count=9) == pytest.approx(expected, abs=0.1)
    assert mbpoll(live, 30, "3:float", 0x34) == [5750]
    assert 0 < mbpoll(live, 30, "3:float", 0x48)[0] < 0.2


def test_the_daemon_drives_both_and_a_restart_interrupts_nobody(make_live):
    live = make_live(mixed_site(meter=METER, lines=(2,)))
    live.plug("W1", "W2")
    live.start()
    live.wait_for(lambda: live.charging() == {"W1", "W2"})
    live.stop()
    live.start()
    live.wait_for(lambda: live.log().count("Running") == 2)
    live.in_rig(lambda: live.rig.park.building.draw((70.0, 0.0, 0.0)))
    live.wait_for(lambda: len(live.charging()) == 1)
    assert len(live.in_rig(live.rig.trace)) == 2 and "Alarm" not in live.log()
