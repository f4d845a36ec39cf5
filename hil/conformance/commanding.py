"""Checks of how commands are judged. Every wish is 0, so no relay has a reason to move."""

from firmware_protocol import registers as layout
from firmware_protocol.modbus import Function, Request, write
from firmware_protocol.registers import Command, Header, Verdict
from hil.conformance.bench import STATUS_SIZE, Bench, FailedError, Status, expect

_MARGIN_S = 1.0


def echo(bench: Bench) -> str:
    for sequence in (0x0001, 0xFFFF, 0x0000, 0x8000, 0x5AA5):
        status = bench.poll(Command(sequence, layout.PROBE_BOOT_ID, 0, 0))
        expect("echo in the reply to function 0x17", sequence, status.header.echo)
        _expect_verdict("a probe", Verdict.PROBED, status)
    header = bench.header()
    for name, command in (
        ("a probe", bench.probe()),
        ("a wrong boot id", bench.command(other_boot_id(header), header.token)),
        ("an unknown token", bench.command(header.boot_id, header.token ^ 0x8000)),
    ):
        bench.link.exchange(write(bench.address, layout.COMMAND_AT, command))
        expect(f"echo after {name} by function 0x10", command.sequence, bench.header().echo)
    return "by functions 0x17 and 0x10, accepted or not"


def refused_writes(bench: Bench) -> str:
    address, at = bench.address, layout.COMMAND_AT
    before = bench.poll(bench.probe()).header
    probe = bench.probe()
    for name, code, request in (
        ("function 6", 1, Request(address, Function.WRITE_ONE, write_at=at, values=probe[:1])),
        (f"a write at {at + 1:#06x}", 2, write(address, at + 1, probe[1:])),
        ("a write to the status", 2, write(address, layout.STATUS_AT, probe)),
        ("a poll that reads past the status", 2, bench.poll_request(probe, STATUS_SIZE + 1)),
        ("a command of 3 registers", 3, write(address, at, probe[:3])),
        ("a command of 5 registers", 3, bench.poll_request((*probe, 0))),
    ):
        expect(f"exception to {name}", code, bench.exception_to(request))
        expect(f"echo after {name}, which must change nothing", before.echo, bench.header().echo)
    return "exceptions 1, 2 and 3, with no effect"


def boot_id(bench: Bench) -> str:
    header = bench.header()
    wrong = header._replace(boot_id=other_boot_id(header))
    _expect_verdict("a wrong boot id", Verdict.WRONG_BOOT_ID, bench.answer(wrong))
    both = bench.answer(wrong._replace(token=header.token ^ 0x8000))
    _expect_verdict("a wrong boot id with an unknown token", Verdict.WRONG_BOOT_ID, both)
    _expect_verdict("this boot's id", Verdict.ACCEPTED, bench.answer(bench.header()))
    return "only this boot's is accepted"


def tokens(bench: Bench) -> str:
    older, newer = bench.header(), bench.header()
    if newer.token != (older.token + 1) & 0xFFFF:
        raise FailedError(
            f"token: expected one more than {older.token}, found {newer.token}; "
            "is anything else polling this master?"
        )
    unknown = newer._replace(token=newer.token ^ 0x8000)
    _expect_verdict("a token that was never issued", Verdict.STALE_TOKEN, bench.answer(unknown))
    reply = bench.answer(newer)
    _expect_verdict("a fresh token", Verdict.ACCEPTED, reply)
    _expect_verdict("a token used before", Verdict.STALE_TOKEN, bench.answer(newer))
    _expect_verdict("a token older than the last used", Verdict.STALE_TOKEN, bench.answer(older))
    _expect_verdict("the token in a poll's reply", Verdict.ACCEPTED, bench.answer(reply.header))
    for issued, verdict in (
        (layout.TOKENS_KEPT, Verdict.ACCEPTED),
        (layout.TOKENS_KEPT + 1, Verdict.STALE_TOKEN),
    ):
        headers = [bench.header() for _ in range(issued)]
        _expect_verdict(f"the first of {issued} tokens", verdict, bench.answer(headers[0]))
    return f"each acts once, in order, and the last {layout.TOKENS_KEPT} are kept"


def token_life(bench: Bench) -> str:
    for age_s, verdict in (
        (layout.TOKEN_LIFE_S - _MARGIN_S, Verdict.ACCEPTED),
        (layout.TOKEN_LIFE_S + _MARGIN_S, Verdict.STALE_TOKEN),
    ):
        asked_s, header = bench.now_s(), bench.header()
        bench.sleep_until(asked_s + age_s)
        _expect_verdict(f"a token {age_s:g} s old", verdict, bench.answer(header))
    return f"{layout.TOKEN_LIFE_S} s, to within {_MARGIN_S:g} s"


def other_boot_id(header: Header) -> int:
    return header.boot_id % 0xFFFF + 1


def _expect_verdict(on: str, verdict: Verdict, status: Status) -> None:
    expect(f"verdict on {on}", _in_words(verdict), _in_words(status.header.verdict))


def _in_words(verdict: int) -> str:
    names = {each.value: each.name.lower().replace("_", " ") for each in Verdict}
    return f"{verdict:d} ({names.get(verdict, 'unknown')})"
