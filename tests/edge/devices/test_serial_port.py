import fcntl
import os
import struct
import termios
from contextlib import closing

import pytest

from edge.devices.modbus.ports import make_port
from edge.site.model import Bus

# Python's termios does not name it.
TIOCGEXCL = 0x80045440


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends[1]
    for end in ends:
        os.close(end)


def port_on(terminal, **keys):
    return closing(make_port(Bus(name="main", port=os.ttyname(terminal), parity="N", **keys)))


@pytest.mark.parametrize(("keys", "has_two"), [({}, False), ({"stop_bits": 2}, True)])
def test_the_site_file_sets_the_stop_bits(terminal, keys, has_two):
    with port_on(terminal, **keys) as port:
        port.open()
        assert bool(termios.tcgetattr(terminal)[2] & termios.CSTOPB) is has_two


def test_no_other_program_may_open_the_port_until_it_is_closed(terminal):
    def is_exclusive():
        return bool(struct.unpack("i", fcntl.ioctl(terminal, TIOCGEXCL, bytes(4)))[0])

    with port_on(terminal) as port:
        port.open()
        assert is_exclusive()
    assert not is_exclusive()
