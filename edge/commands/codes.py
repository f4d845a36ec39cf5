"""`chargepark codes`: the sheet of QR codes that lead residents to their spaces' pages."""

import argparse
import json
import sys
from urllib.parse import urlencode

from edge.api.client import Client
from edge.api.qr_sheet import UNREACHABLE, sheet_html
from edge.errors import InputError
from edge.store.state_dir import add_site_options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Send the output to a file such as codes.html, and print that from a browser."
    add_site_options(parser)
    parser.add_argument("spaces", nargs="*", metavar="SPACE", help="only these (default: all)")
    parser.add_argument("--revoke", action="store_true", help="void their old codes first")
    parser.add_argument("--json", action="store_true", help="print the links as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    if arguments.revoke and not arguments.spaces:
        raise InputError("--revoke: expected the spaces whose codes to void, found none")
    client = Client.from_arguments(arguments)
    path = "/api/links?" + urlencode({"space": arguments.spaces}, doseq=True, errors="replace")
    # This also checks every name before any code is voided.
    answer = client.call("GET", path)
    if arguments.revoke:
        for space in arguments.spaces:
            revoked = client.call("POST", "/api/links/revoke", {"space": space})
            print(revoked["outcome"], file=sys.stderr)
        answer = client.call("GET", path)
    if arguments.json:
        print(json.dumps(answer))
    elif sys.stdout.isatty():
        for link in answer["links"]:
            print(f"{link['space']}  {link['url']}")
        print("For a sheet of QR codes to print, add: > codes.html", file=sys.stderr)
    else:
        sys.stdout.buffer.write(sheet_html(answer).encode())
    if not answer["reachable"]:
        print(UNREACHABLE, file=sys.stderr)
    return 0
