"""Finds what a typed name stands for."""

import unicodedata
from collections.abc import Collection
from functools import cached_property

_MOST_CHARACTERS = 1000


def folded(name: str) -> str:
    """Equal for two names that a person would take for the same."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Names:
    def __init__(self, known: Collection[str]) -> None:
        self._known = known

    def find(self, given: object) -> str | None:
        # JSON and YAML turn the space "17" into a number.
        if type(given) is int and 0 <= given < 10**18:
            given = str(given)
        if not isinstance(given, str) or len(given) > _MOST_CHARACTERS:
            return None
        return given if given in self._known else self._by_spelling.get(folded(given))

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        # A spreadsheet turns 007 into 7.
        numbers = [name for name in self._known if name.isdecimal()]
        by_number = {name.lstrip("0") or "0": name for name in numbers}
        names = {folded(name): name for name in self._known}
        return by_number | names if len(by_number) == len(numbers) else names
