"""Compares an answer with what was released, and lets pass whatever has been added since."""

import csv
import io
import re


class Among(list):
    """A list that may have gained entries. These must be in it, in any order."""


class Such:
    """Any value for which `holds` is true."""

    def __init__(self, name, holds):
        self._name, self.holds = name, holds

    def __repr__(self):
        return self._name


def near(value, within):
    return Such(
        f"{value} ± {within}", lambda x: type(x) in (int, float) and abs(x - value) <= within
    )


def like(pattern):
    return Such(f"like {pattern}", lambda x: isinstance(x, str) and re.fullmatch(pattern, x))


def differences(found, expected, place=""):
    """A dict may have more keys. A type stands for any of its values."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, value in expected.items():
            if key in found:
                yield from differences(found[key], value, f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(expected, Among) and isinstance(found, list):
        for value in expected:
            if not any(fits(each, value) for each in found):
                yield f"{place}: expected {value!r} among {found!r}"
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        for index, value in enumerate(expected):
            yield from differences(found[index], value, f"{place}/{index}")
    elif not _is_such(found, expected):
        yield f"{place}: expected {expected!r}, found {found!r}"


def _is_such(found, expected):
    if isinstance(expected, type):
        # JSON does not tell 32 from 32.0.
        return type(found) is expected or (expected is float and type(found) is int)
    if isinstance(expected, Such):
        return expected.holds(found)
    return found == expected and isinstance(found, bool) == isinstance(expected, bool)


def fits(found, expected):
    return not any(differences(found, expected))


def check(found, expected):
    __tracebackhide__ = True
    if wrong := list(differences(found, expected)):
        raise AssertionError("\n".join(wrong))


def check_csv(text, lines):
    """Columns may have been added at the end."""
    expected = list(csv.reader(lines))
    check([row[: len(expected[0])] for row in csv.reader(io.StringIO(text))], expected)
