"""Every command's arguments: how many values each takes, its default and its choices."""

import argparse

import pytest

from tests.released.matching import check
from tests.released.outside import chargepark

# For a value that is left out, where the parser has no default of its own.
UNSET = None
CONFIG = {"--config site.toml": ...}
STATE = {"--state-dir state": UNSET}
JSON = {"--json": False}
RIG = {"--trace trace.csv": UNSET}
PLAY = {"--building building.csv": UNSET, "--faults faults.toml": UNSET}
# A use of each argument, and its default; ... where the command needs it.
COMMANDS = {
    "run": CONFIG | STATE,
    "check": CONFIG | JSON,
    "status": CONFIG | STATE | JSON,
    "password": CONFIG | STATE,
    "export": CONFIG | STATE,
    "backup": {"copy.db": ...} | CONFIG | STATE,
    "codes": {"A1 A2": UNSET, "--revoke": False} | CONFIG | STATE | JSON,
    "request": {
        "A1": UNSET,
        "--energy-kwh 1.5": UNSET,
        "--due 07:30": UNSET,
        "--habit mon=07:30": UNSET,
        "--limit-a 16.5": UNSET,
        "--until 20:00": UNSET,
        **dict.fromkeys(("--stop", "--release", "--priority", "--no-priority"), UNSET),
        **dict.fromkeys(("--clear-habit", "--clear-weld", "--clear-limit"), UNSET),
        **CONFIG | STATE | JSON,
    },
    "scan": {
        "--port bus": ...,
        "--baudrate 9600": UNSET,
        "--parity N": UNSET,
        "--addresses 1-16,30": list(range(1, 33)),
        **JSON,
    },
    "solve": {
        "line.txt": ...,
        "--algorithm edd": "best",
        "--time-limit 0.5": UNSET,
        "--moves 100": UNSET,
        "--seed 1": 0,
        "--threads 64": 1,
        "--prove": False,
        "--gantt line.svg": UNSET,
        **JSON,
    },
    "firmware verify": {"a.bin": ..., "--key a.pem --key b.pem": ...} | JSON,
    "firmware inspect": {"a.bin": ...} | JSON,
    "firmware update": {
        "a.bin b.bin": ...,
        "--dry-run": False,
        "--window 02:00-05:00": UNSET,
        "--device main:1 --device main:2/1": UNSET,
        "--detach": False,
        **CONFIG | STATE | JSON,
    },
    "firmware list": CONFIG | STATE | JSON,
    "firmware follow": CONFIG | STATE | JSON,
    "firmware cancel": CONFIG | STATE | JSON,
    "firmware audit": CONFIG | STATE | JSON,
    "demo": {
        "--config site.toml": UNSET,
        "--sessions log.csv": UNSET,
        "--speed 0.5": 600,
        **RIG | STATE | JSON,
    },
    "hil": {
        "--sessions log.csv": ...,
        "--dir rig": ...,
        "--speed 10000": 1,
        "--serial a=bus1 --serial b=bus2": UNSET,
        **CONFIG | RIG | PLAY,
    },
    "simulate": {
        "log.csv": ...,
        "--policy edd": "plan",
        "--pausing": False,
        "--seed 1": 0,
        "--columns user=User": UNSET,
        "--report report.html": UNSET,
        "--size 98": UNSET,
        "--due-error 25": 0,
        "--energy-error 25": 0,
        "--silent 25": 0,
        **CONFIG | RIG | PLAY | JSON,
    },
    "conform": {
        "--port bus": ...,
        "--baudrate 9600": 19200,
        "--parity N": "E",
        "--address 247": 1,
        "--yes": False,
        "--image a.bin --image b.bin": UNSET,
        "--bad-image a.bin --bad-image b.bin": UNSET,
        "--junit conform.xml": UNSET,
    },
}
CHOICES = {
    "scan --parity": "E O N e",
    "conform --parity": "E O N e",
    "solve --algorithm": "best ma ga edd spt atc BEST",
    "simulate --policy": "plan fcfs edd mdd llf",
}


class ParsedError(Exception):
    """Ends the command before it has done anything."""


@pytest.fixture
def parse(monkeypatch):
    """The values that a command would run with, given these words and those that it needs."""
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_end(*arguments, **options):
        raise ParsedError(vars(parse_args(*arguments, **options)))

    def parse(command, words=""):
        needed = [use for use, default in COMMANDS[command].items() if default is ...]
        with pytest.raises(ParsedError) as parsed:
            pytest.fail(chargepark(*" ".join([command, *needed, words]).split()).err)
        return parsed.value.args[0]

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_end)
    return parse


@pytest.mark.parametrize("command", COMMANDS)
def test_each_argument_is_taken_and_has_its_default(command, parse):
    # argparse would take a flag for the start of a longer one, so the help must name it too.
    listed = chargepark(*command.split(), "--help").out.replace(",", " ").split()
    plain = parse(command)
    for use, default in COMMANDS[command].items():
        assert not use.startswith("--") or use.split()[0] in listed
        if default is not ...:
            given = parse(command, use)
            before = [plain.get(name) for name in given if given[name] != plain.get(name)]
            assert before, f"{use} changes nothing"
            assert not any(before) if default is UNSET else default in before, use


@pytest.mark.parametrize("flag", CHOICES)
def test_each_choice_is_taken(flag, parse):
    command, name = flag.split()
    for choice in CHOICES[flag].split():
        parse(command, f"{name} {choice}")


def test_the_version_is_printed_alone():
    ended = chargepark("--version")
    check([ended.status, ended.out.split(".")[0].isdigit(), len(ended.out.split())], [0, True, 1])
