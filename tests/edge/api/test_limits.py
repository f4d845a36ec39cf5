import pytest

from edge.api.keyring import SESSION_S, Keyring
from edge.rate_limit import RateLimit, TooOftenError


def test_tries_come_back_one_at_a_time_and_do_not_pile_up():
    now_s = 0
    allowance = RateLimit(burst=2, every_s=10, clock=lambda: now_s)

    def tries():
        for taken in range(9):
            try:
                allowance.spend("one")
            except TooOftenError:
                return taken
        pytest.fail("no limit")

    assert tries() == 2
    allowance.spend("another")
    now_s = 9.9
    assert tries() == 0
    now_s = 10
    assert tries() == 1
    now_s = 1000
    assert tries() == 2


def test_sessions_end_by_age_and_by_number():
    now_s = 0
    keyring = Keyring({}, lambda _: None, lambda: now_s)
    tokens = [keyring.open_session() for _ in range(51)]
    assert [keyring.is_session(token) for token in tokens] == [False] + [True] * 50
    now_s = SESSION_S
    assert not keyring.is_session(tokens[-1])
