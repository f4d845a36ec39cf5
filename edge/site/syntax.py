"""Parses TOML, and explains the slips that people make when they type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from edge.errors import InputError
from edge.site.values import SECRET
from edge.text import shown

# Typographic spaces, which come with text pasted from a web page, before a key or around its `=`.
_PASTED_SPACE = re.compile("^[^\"'\n\u00a0\u202f\u2009\u200b]*+[^\"'\n]+", re.MULTILINE)
_AS_PLAIN_SPACE = str.maketrans("\u00a0\u202f\u2009\u200b", "    ")
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\[\s\S]?|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.?)*+"?|'''
    r"""'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"""
)
# tomllib takes quadratic time over the parts of a dotted key; ours have at most two.
_DEEP_KEY = re.compile(r"(?:\.[^.=,\n]*+){20}")
# The path of a webhook is often its password.
_URL = re.compile("https?://", re.IGNORECASE)
_SLIPS = (
    (
        "(=|,|\\[) *[\u2018\u2019\u201c\u201d\u201e]|[\u2019\u201c\u201d] *($|[],#])",
        'use straight quotes: "',
    ),
    (r"=\s*\d+,\d", "write a decimal point, not a comma"),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*\d\d?:\d\d\s*(#|$)", "put the time in quotes"),
    (r"=\s*[\d.]+\s*[A-Za-z%]+\s*(#|$)", "leave out the unit"),
    (r"=\s*0\d", "leave out the leading zero"),
    (r'=\s*"[^"]*\\', "put text with a backslash in 'single quotes'"),
    (r"=\s*\[.*;", "separate the items with commas"),
    (r"=\s*\[?\s*[A-Za-z/]", "put text in quotes"),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"^\s*\w+\s*:", "write key = value"),
)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    text = _PASTED_SPACE.sub(lambda match: match[0].translate(_AS_PLAIN_SPACE), text)
    too_deep = InputError(f"{path}: expected keys and tables, found very deep nesting")
    if _DEEP_KEY.search(_TEXT_OR_COMMENT.sub("x", text)):
        raise too_deep
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, path)) from error
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: expected TOML, found a number that is far too long") from error


def _explain(complaint: str, text: str, path: Path) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", complaint)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:500]
    cause = complaint[: place.start() if place else None][:100]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "this is given twice"
    else:
        cause = next((cure for slip, cure in _SLIPS if re.search(slip, line)), cause)
    quoted = "something else" if SECRET.search(line) or _URL.search(line) else shown(line)
    return f"{path}, line {number}: expected TOML, found {quoted}: {cause[:1].lower()}{cause[1:]}"
