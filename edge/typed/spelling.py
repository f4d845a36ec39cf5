"""What all the readers share: one spelling of the text, and one way to refuse it."""

from edge.text import shown

_MOST_CHARACTERS = 100
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
# Browsers and spreadsheets put these invisible marks into the dates that they format.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\ufeff"))
# Not Unicode's own normal form, which would turn 7² into 72.
_PLAIN: dict[int, int | str | None] = {**_FULL_WIDTH, **_DASHES, **_INVISIBLE, 0x2019: "'"}


class UnreadableError(ValueError):
    """The caller adds the place."""

    def __init__(self, expected: str, given: object, cause: str = "") -> None:
        super().__init__(f"expected {expected}, found {found(given)}{cause and ': '}{cause}")
        self.cause = cause


class AmbiguousError(UnreadableError):
    """The text can be read in more than one way."""


def plain(given: object) -> str:
    """In lower case, with single blanks. Empty for what is no text, or too long to be a value."""
    if not isinstance(given, str) or len(given) > _MOST_CHARACTERS:
        return ""
    return " ".join((given if given.isascii() else given.translate(_PLAIN)).lower().split())


def found(given: object) -> str:
    """Any value of a JSON document, as a message quotes it."""
    if given is None:
        return "nothing"
    if isinstance(given, str):
        return shown(given)
    if isinstance(given, int) and given.bit_length() > 64:
        return "a huge number"
    return repr(given) if isinstance(given, int | float) else f"a {type(given).__name__}"
