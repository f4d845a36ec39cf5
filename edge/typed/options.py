"""Lets the readers serve as the types of command-line options."""

import argparse
from collections.abc import Callable
from typing import TypeVar

from edge.typed.numbers import Quantity, read_number, read_whole
from edge.typed.spelling import UnreadableError

_Value = TypeVar("_Value")


def option(read: Callable[[str], _Value]) -> Callable[[str], _Value]:
    def parse(text: str) -> _Value:
        try:
            return read(text)
        except UnreadableError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parse


def number_option(quantity: Quantity) -> Callable[[str], float]:
    return option(lambda text: read_number(text, quantity))


def whole_option(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not least <= (number := read_whole(text)) <= most:
            raise UnreadableError(f"a whole number from {least} to {most:,}", text)
        return number

    return option(read)
