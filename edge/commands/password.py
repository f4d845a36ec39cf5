"""`chargepark password`: sets the password of the operator's page."""

import argparse
import sys
from getpass import getpass

from edge.api.client import Client
from edge.api.password import LEAST_CHARACTERS, MOST_CHARACTERS
from edge.errors import InputError
from edge.store.state_dir import add_site_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It asks on the terminal, or reads one line from a pipe."
    add_site_options(parser)


def run(arguments: argparse.Namespace) -> int:
    client = Client.from_arguments(arguments)
    # Asked first, so that nobody types a password only to hear that no daemon runs.
    address = client.view()["web"]["address"]
    try:
        password = _typed() if sys.stdin.isatty() else _piped()
    except (EOFError, UnicodeDecodeError):
        raise InputError("expected a password in UTF-8, found none") from None
    print(client.call("POST", "/api/password", {"password": password})["outcome"])
    if address:
        print(f"log in at {address}")
    return 0


def _typed() -> str:
    password = getpass(f"New password, at least {LEAST_CHARACTERS} characters: ")
    if getpass("Once more: ") != password:
        raise InputError("the two passwords differ, so nothing was changed")
    return password


def _piped() -> str:
    return sys.stdin.readline(2 * MOST_CHARACTERS).removeprefix("\ufeff").rstrip("\r\n")
