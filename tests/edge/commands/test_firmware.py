import hashlib
import json
import subprocess
import sys

import pytest

from edge.cli import main
from tests.support.firmware import image, signer


@pytest.fixture
def run(tmp_path, capsys):
    def run(step, data, *words):
        (tmp_path / "image.bin").write_bytes(data)
        status = main(["firmware", step, str(tmp_path / "image.bin"), *map(str, words)])
        return status, *capsys.readouterr()

    return run


def test_verify_passes_an_image_that_any_given_key_signed(run):
    keys = "--key", signer("next").public, "--key", signer("vendor").public
    status, out, _ = run("verify", image(None), *keys)
    named = subprocess.run(
        [sys.executable, "-m", "imgtool.main", "getpubhash", "-k", keys[3], "-e", "raw"],
        capture_output=True,
    ).stdout
    assert status == 0
    assert out.endswith(f"version 2.0.0, whole, signed by key {named.hex()[:16]}\n")


def test_verify_fails_with_the_reason(run):
    status, out, err = run(
        "verify", image(signed=False), "--key", signer("vendor").public, "--json"
    )
    assert (status, json.loads(out)) == (1, {"valid": False, "reason": "unsigned"})
    assert "image.bin: the image is unsigned" in err


def test_verify_reads_a_key_saved_on_windows_and_refuses_a_private_one(run, tmp_path):
    key = tmp_path / "key.pem"
    key.write_text(signer("vendor").public.read_text(), encoding="utf-16", newline="\r\n")
    assert run("verify", image(), "--key", key)[0] == 0
    status, _, err = run("verify", image(), "--key", signer("vendor").private)
    assert (status, "found a private key" in err) == (2, True)


def test_inspect_says_what_an_image_claims(run):
    facts = json.loads(run("inspect", image(), "--json")[1])
    assert facts["sha256"] == hashlib.sha256(image()).hexdigest()
    assert (facts["version"], facts["hardware"]) == ("2.0.0", 1)
    assert "none: it is unsigned" in run("inspect", image(signed=False))[1]
    assert run("inspect", image()[:50])[0] == 2
