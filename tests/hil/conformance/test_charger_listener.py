"""The bench's real socket."""

import socket

import pytest

from edge.site.ocpp import Ocpp
from hil.conformance.charger.real_time import listening

HANDSHAKE = (
    "GET /ocpp/{} HTTP/1.1\r\nHost: bench\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg==\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Protocol: ocpp1.6\r\n\r\n"
)


@pytest.mark.parametrize(
    ("charger_id", "is_shut_out", "status", "dials"),
    [("CA", False, b"101", 1), ("CA", True, b"503", 1), ("CB", False, b"503", 0)],
)
def test_a_charger_that_may_not_stay_gets_no_handshake(charger_id, is_shut_out, status, dials):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with (
        listening(Ocpp(port=port), "CA", None, 1) as (session, _),
        socket.create_connection(("127.0.0.1", port), timeout=5) as charger,
    ):
        session.is_shut_out = is_shut_out
        charger.sendall(HANDSHAKE.format(charger_id).encode())
        assert session.wait_for(lambda: session.is_connected or session.refusal, 5)
        assert (charger.recv(12)[-3:], len(session.dials_s)) == (status, dials)
