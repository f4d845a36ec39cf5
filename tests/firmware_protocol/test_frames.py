import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_protocol import registers as layout
from firmware_protocol.frames import RTU, TCP, wire_time_s
from firmware_protocol.modbus import Function, Refusal, Request, read, write
from firmware_protocol.registers import Command, Detail, Header, Identity, Reading

seeded = settings(derandomize=True, deadline=None, max_examples=100)
words = st.integers(0, 0xFFFF)
addresses = st.integers(1, 247)
values = st.lists(words, min_size=1, max_size=20).map(tuple)
zero = st.just(0)
counts = st.integers(1, 20)
requests = st.one_of(
    st.builds(Request, addresses, st.sampled_from([3, 4]), words, counts, zero, st.just(())),
    st.builds(write, addresses, words, values),
    st.builds(Request, addresses, st.just(6), zero, zero, words, st.tuples(words)),
    st.builds(Request, addresses, st.just(23), words, counts, words, values),
)
framings = st.sampled_from([RTU, TCP])


def registers(count):
    return st.lists(words, min_size=count, max_size=count).map(tuple)


@seeded
@given(framings, requests, words)
def test_a_request_survives_its_frame(framing, request, transaction):
    frame = framing.request_frame(request, transaction)
    assert framing.request_length(frame) == len(frame)
    assert framing.parse_request(frame) == (request, transaction if framing.tcp else 0)


@seeded
@given(framings, requests, st.binary(max_size=9), st.binary(max_size=9), st.data())
def test_a_reply_is_found_among_stray_bytes(framing, request, before, after, data):
    reply = data.draw(registers(request.read_count) | st.builds(Refusal, st.integers(1, 11)))
    received = before + framing.reply_frame(request, reply, 7) + after
    assert reply in list(framing.find_replies(received, request, 7))


@seeded
@given(requests, st.data())
def test_a_cut_or_corrupted_reply_is_never_believed(request, data):
    frame = bytearray(RTU.reply_frame(request, data.draw(registers(request.read_count))))
    at = data.draw(st.integers(0, len(frame) - 1))
    assert not list(RTU.find_replies(bytes(frame[:at]), request))
    frame[at] ^= data.draw(st.integers(1, 255))
    assert not list(RTU.find_replies(bytes(frame), request))


@pytest.mark.parametrize("framing", [RTU, TCP])
@pytest.mark.parametrize(
    "other", [read(2, 0, 2), read(1, 0, 1), read(1, 0, 3), Request(1, Function.READ_INPUT, 0, 2)]
)
def test_an_answer_to_another_request_is_passed_over(framing, other):
    frame = framing.reply_frame(other, (9,) * other.read_count)
    assert not list(framing.find_replies(frame, read(1, 0, 2)))


def test_an_answer_to_another_transaction_is_passed_over():
    request = read(1, 0, 1)
    assert not list(TCP.find_replies(TCP.reply_frame(request, (9,), 4), request, 5))


@settings(seeded, max_examples=300)
@given(framings, st.sampled_from([3, 4, 6, 16, 23, 43, 8, 131]), st.binary(max_size=24))
def test_any_payload_with_a_good_checksum_is_parsed_or_ignored(framing, function, body):
    frame = framing._framer.encode(bytes([function]) + body, 1, 0)
    framing.request_length(frame)
    parsed = framing.parse_request(frame)
    assert parsed is None or parsed[0][:2] == (1, function)


@seeded
@given(st.data())
def test_any_registers_decode_and_encode_back(data):
    for kind, size in ((Identity, 11), (Header, 6), (Reading, 2), (Detail, 9)):
        block = data.draw(registers(size))
        if kind is Detail:
            block = (block[0] & ~0x0800, *block[1:])  # the one reserved bit
        assert kind.decode(block).encode() == block


def test_the_protocol_page_shows_real_frames():
    page = (Path(__file__).parents[2] / "docs/protocol.md").read_text()
    example = page.split("```text\n")[1].split("```")[0]
    shown = "".join(re.findall(r"^.{8}((?:[0-9A-F]{2,4}\b ?)+)", example, re.MULTILINE))
    poll = Request(1, 23, layout.STATUS_AT, 10, layout.COMMAND_AT, Command(42, 0x5B1E, 0x107, 1))
    status = (
        *Header(42, 1, 0x5B1E, 0x108, wish=1, online=1, settled=1).encode(),
        *Reading(True, True, True, change=2, current_da=160, counter_wh=1234).encode(),
        *Reading(False, False, False, change=1, current_da=0, counter_wh=0).encode(),
    )
    frames = RTU.request_frame(poll) + RTU.reply_frame(poll, status)
    assert bytes.fromhex(shown) == frames
    assert wire_time_s(poll, 19200) == pytest.approx((len(frames) + 7) * 11 / 19200)
