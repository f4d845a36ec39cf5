"""The words of a resident's page, for the texts that the daemon puts together itself."""

import json
import re
from datetime import date
from functools import cache
from importlib.resources import files

from edge.errors import InputError
from edge.text import shown

LANGUAGES = ("en", "es", "de", "nb")
_ENTRY = re.compile(r'^  "((?:why|statement|format)\.[\w.]+)": (".*"),$', re.MULTILINE)


class Words:
    def __init__(self, language: str = "en") -> None:
        if language not in LANGUAGES:
            raise InputError(
                f"lang: expected one of {', '.join(LANGUAGES)}, found {shown(language)}"
            )
        self.language, self._words = language, _words_of(language)

    def say(self, key: str, **values: object) -> str:
        return self._words[key].format(**values)

    def number(self, digits: str) -> str:
        return digits.replace(".", self._words["format.decimal_sign"])

    def kwh(self, energy_kwh: float) -> str:
        return f"{self.number(f'{energy_kwh:.1f}'.removesuffix('.0'))} kWh"

    def day(self, when: date) -> str:
        return self.say("format.date", day=f"{when:%d}", month=f"{when:%m}", year=when.year)

    def duration(self, length_s: float) -> str:
        hours, minutes = divmod(max(1, round(length_s / 60)), 60)
        parts = (("format.hours", hours), ("format.minutes", minutes))
        return " ".join(self.say(key, count=count) for key, count in parts if count)


@cache
def _words_of(language: str) -> dict[str, str]:
    text = (files("edge.web") / f"words_{language}.js").read_text(encoding="utf-8")
    return {key: json.loads(words) for key, words in _ENTRY.findall(text)}
