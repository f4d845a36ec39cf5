import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_protocol import ImageError, Outcome, Version, parse_image, parse_keys, verify_image
from firmware_protocol.trust import check_fit
from tests.support.firmware import MASTER, SLAVE, image, keys, signer

quickly = settings(max_examples=300, derandomize=True, deadline=None, database=None)


def verdict(data, trusted=("vendor",)):
    try:
        verify_image(parse_image(data), keys(*trusted))
    except ImageError as error:
        return error.outcome
    return None


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--sha", "512"),
        ("--pure",),
        ("--public-key-format", "full"),
        ("--endian", "big"),
        ("--pad",),
        ("--confirm",),
        ("--confirm", "--max-align", "32"),
        ("--pad", "--erased-val", "0"),
        ("--dependencies", "(1,1.0.0),(2,1.0.0)"),
        ("--boot-record", "main", "--vid", "example.org", "--cid", "master"),
    ],
    ids=" ".join,
)
def test_whatever_imgtool_signs_with_ed25519_is_read(options):
    data = image(MASTER, "3.4.5+6", "--security-counter", "7", *options)
    parsed = parse_image(data)
    assert verify_image(parsed, keys()) == keys()[0]
    assert (str(parsed.version), parsed.hardware, parsed.security_counter) == ("3.4.5+6", 1, 7)
    assert len(parsed.data) < 1200
    assert verdict(parsed.data) is None


def test_an_image_needs_no_hardware_type_to_verify():
    assert parse_image(image(None)).hardware is None
    assert verdict(image(None)) is None


def test_each_refusal_has_its_reason():
    good = image()
    assert verdict(image(signed=False)) is Outcome.UNSIGNED
    assert verdict(image(by="stranger")) is Outcome.FOREIGN
    assert verdict(good[:100] + bytes([good[100] ^ 1]) + good[101:]) is Outcome.ALTERED
    assert verdict(good + b"more") is Outcome.ALTERED
    assert verdict(good[:-1]) is Outcome.CUT
    assert verdict(b"") is verdict(b":020000040000FA\n") is Outcome.MALFORMED
    assert verdict(good + b"\xff" * 5_000_000) is Outcome.TOO_LARGE
    assert verdict(signer("ecdsa", "ecdsa-p256").sign("2.0.0", 1)) is Outcome.UNSUPPORTED
    secret = signer("secret", "x25519").public
    assert verdict(image(MASTER, "2.0.0", "--encrypt", secret)) is Outcome.UNSUPPORTED


def test_a_signature_under_a_trusted_keys_name_is_still_checked():
    signature_bytes = 64
    forged = image()[:-signature_bytes] + image(by="stranger")[-signature_bytes:]
    assert verdict(forged) is Outcome.ALTERED


def test_any_trusted_key_will_do():
    assert verdict(image(by="next"), ("vendor", "next")) is None
    assert verdict(image(), ("vendor", "next")) is None
    assert verdict(image(), ("next",)) is Outcome.FOREIGN


@pytest.mark.parametrize("options", [(), ("--pure",), ("--public-key-format", "full")])
def test_no_byte_can_be_changed_and_no_end_cut_off(options):
    good, trusted = image(MASTER, "2.0.0", *options, body_bytes=16), keys()
    for at in range(len(good)):
        changed = (good[:at] + bytes([good[at] ^ bit]) + good[at + 1 :] for bit in (1, 2, 0x80))
        for damaged in (good[:at], *changed):
            with pytest.raises(ImageError):
                verify_image(parse_image(damaged), trusted)


@quickly
@given(
    st.lists(st.tuples(st.integers(0, 220), st.integers(0, 8), st.binary(max_size=8)), max_size=4)
)
def test_damage_is_refused_or_leaves_the_image_as_it_was(splices):
    data = good = image(body_bytes=16)
    for at, removed, added in splices:
        data = data[:at] + added + data[at + removed :]
    assert verdict(data) is not None or parse_image(data).data == good


@quickly
@given(st.integers(0, 60), st.binary(max_size=200))
def test_noise_after_a_good_start_is_only_ever_refused(kept, noise):
    assert verdict(image(body_bytes=16)[:kept] + noise) is not None


@pytest.mark.parametrize(
    ("hardware", "version", "options", "outcome"),
    [
        (SLAVE, "3.0.0", ("-s", "5"), Outcome.WRONG_HARDWARE),
        (None, "3.0.0", ("-s", "5"), Outcome.WRONG_HARDWARE),
        (MASTER, "1.9.9", ("-s", "5"), Outcome.DOWNGRADE),
        (MASTER, "2.0.0", ("-s", "5"), Outcome.DOWNGRADE),
        (MASTER, "3.0.0", ("-s", "4"), Outcome.DOWNGRADE),
        (MASTER, "3.0.0", ("-s", "5", "--non-bootable"), Outcome.UNSUPPORTED),
    ],
)
def test_an_image_must_fit_the_device(hardware, version, options, outcome):
    device = MASTER, Version(2, 0, 0), 5
    check_fit(parse_image(image(MASTER, "2.0.1", "-s", "5")), *device)
    with pytest.raises(ImageError) as refusal:
        check_fit(parse_image(image(hardware, version, *options)), *device)
    assert refusal.value.outcome is outcome


def test_a_key_file_may_hold_several_keys_but_only_public_ed25519_ones():
    both = signer("vendor").public.read_text() + "# next\n" + signer("next").public.read_text()
    assert parse_keys(both) == keys("vendor", "next")
    for text, found in (
        (signer("vendor").private.read_text(), "a private key"),
        (signer("ecdsa", "ecdsa-p256").public.read_text(), "another kind"),
        (both.replace("MCow", "M*ow"), "damaged"),
        ("", "no such key"),
    ):
        with pytest.raises(ValueError, match=found):
            parse_keys(text)


def cosigned(*images):
    """The first image, with the key and the signature of each."""
    first = parse_image(images[0])
    pairs = [
        pair
        for each in map(parse_image, images)
        for signature in each.signatures
        for pair in ((signature.key_tag, signature.key), (signature.tag, signature.value))
    ]
    tags = b"".join(
        struct.pack("<HH", tag, len(value)) + value
        for tag, value in [(0x10, first.plain[0x10]), *pairs]
    )
    return first.data[: first.signed_bytes] + struct.pack("<HH", 0x6907, 4 + len(tags)) + tags


def test_of_several_signatures_one_by_a_trusted_key_is_enough():
    ours, theirs = image(), image(by="stranger")
    other_kind = signer("ecdsa", "ecdsa-p256").sign("2.0.0", 1)
    for images in ((ours, theirs), (theirs, ours), (ours, other_kind), (ours, ours)):
        assert verify_image(parse_image(cosigned(*images)), keys()) == keys()[0]
    assert verdict(cosigned(theirs, theirs)) is Outcome.FOREIGN


def test_a_trusted_keys_signature_of_something_else_spoils_an_image():
    elsewhere = image(MASTER, "9.9.9")
    assert verdict(cosigned(image(), elsewhere)) is Outcome.ALTERED
    assert verdict(cosigned(image(by="stranger"), elsewhere)) is Outcome.ALTERED


def test_a_higher_build_number_alone_is_no_newer_version():
    with pytest.raises(ImageError, match="the build number does not count"):
        check_fit(parse_image(image(MASTER, "2.0.0+7")), MASTER, Version(2, 0, 0, 6), 0)
    check_fit(parse_image(image(MASTER, "2.0.1+1")), MASTER, Version(2, 0, 0, 6), 0)
