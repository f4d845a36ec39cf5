"""The one place that decodes users' files, and how their text is quoted back in a message."""

import codecs
import difflib
import logging
import re
from collections.abc import Iterable
from pathlib import Path

from edge.errors import InputError

_log = logging.getLogger(__name__)

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Western words have an accent here and there. Text in another script, misread, is all accents,
# and other Latin code pages keep letters where this one has signs.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}|[£¥¦¨¯³¹¼½¾÷†‡‰ƒŸ¤][a-zà-ÿ]|[a-zà-ÿ][£¥¼¾÷†‡ƒŸ¤]"
    # A word of nothing but accents and signs.
    "|(?<![A-Za-z¡-ÿ])(?![¡«¿])[¡-ÿ]{3,}+(?![A-Za-z])(?<![»°²³])"
)
# Accents and curly quotes pass for characters of Shift-JIS too, but not for two in a row, for a
# katakana, or for one that ends in a backslash.
_JAPANESE = re.compile(
    rb"[\x81-\x9f][\x80-\x9f\xa1-\xfc][\x81-\x9f]|[\x81-\x9f][@-~][\x81-\x9f][\x80-\x9f\xa1-\xfc]"
    rb"|\x83[@-\x96]|[\x81-\x9f]\\"
)
_FENCE = re.compile(r"(\s*+)```\w*+ *+(?=\n)")
_TELLING_BYTES = 1_000_000
_SHOWN_CHARACTERS = 60


def read_text(path: Path, *, most_bytes: int) -> str:
    """The file's text with `\\n` line ends, however it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > most_bytes:
        raise InputError(f"{path}: expected at most {most_bytes:,} bytes, found a larger file")
    return decode_text(data, path)


def decode_text(data: bytes, path: Path | str) -> str:
    """The same for a file's bytes that came another way. `path` only names them."""
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: expected text, found a workbook or an archive; save it as text")
    text = _decode(data, path)
    if _BINARY.search(text):
        raise _binary(path)
    # Joined files carry a mark in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text that is copied from a chat or a manual may bring its fence. Line numbers stay true.
    if fence := _FENCE.match(text):
        return fence[1] + text[fence.end() :].rstrip().removesuffix("```")
    return text


def shown(text: str) -> str:
    """A user's text in quotes, short and harmless on a terminal."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word; empty if none is near."""
    by_folded = {each.casefold(): each for each in known}
    nearest = difflib.get_close_matches(word[:_SHOWN_CHARACTERS].casefold(), by_folded, n=1)
    return f"; did you mean {shown(by_folded[nearest[0]])}?" if nearest else ""


def _binary(path: Path | str) -> InputError:
    return InputError(f"{path}: expected text, found binary data")


def _decode(data: bytes, path: Path | str) -> str:
    encoding = _evident_encoding(data)
    try:
        return data.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: expected {encoding} throughout, found other data at byte {error.start}"
            ) from error
        return _decode_code_page(data, path, first_odd_byte=error.start)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: every other byte of mostly Latin text is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16-BE"
    return None


def _decode_code_page(data: bytes, path: Path | str, first_odd_byte: int) -> str:
    """A file does not say which code page it is in. Only the western one is taken, and aloud."""
    text = data.decode("cp1252", errors="replace")
    if _BINARY.search(text):
        raise _binary(path)
    line = text.count("\n", 0, first_odd_byte) + 1
    partly_utf8 = re.search(rb"[\xc2\xc3][\x80-\xbf]", data)
    is_shift_jis = not partly_utf8 and _is_shift_jis(data)
    is_odd = _NOT_WESTERN.search(text[: first_odd_byte + _TELLING_BYTES][-2 * _TELLING_BYTES :])
    if is_shift_jis or "\ufffd" in text or is_odd or partly_utf8:
        other = ", probably Shift-JIS" if is_shift_jis else " or a mixture"
        raise InputError(
            f"{path}, line {line}: expected the encoding UTF-8, UTF-16 or Windows-1252, "
            f"found another code page{other}; save the file as UTF-8"
        )
    _log.warning(
        "%s is not UTF-8 and was read as Windows-1252. If %s on line %d should be another "
        "letter, save the file as UTF-8.",
        path,
        shown(text[first_odd_byte]),
        line,
    )
    return text


def _is_shift_jis(data: bytes) -> bool:
    try:
        data.decode("cp932")
    except UnicodeDecodeError:
        return False
    return _JAPANESE.search(data) is not None
