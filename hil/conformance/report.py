"""Results for a person and for a CI server."""

from collections import Counter
from collections.abc import Sequence
from typing import TextIO
from xml.etree import ElementTree

from hil.conformance.suite import CheckResult, Grade

_JUNIT_TAGS = {Grade.FAIL: "failure", Grade.SKIP: "skipped"}


def result_line(result: CheckResult, name_width: int) -> str:
    grade = result.grade.upper() if result.grade is Grade.FAIL else result.grade
    return _printable(f"{grade}  {result.name:{name_width}}  {result.detail}")


def verdict(results: Sequence[CheckResult]) -> str:
    counts = Counter(result.grade for result in results)
    tally = (
        f"{counts[Grade.PASS]} passed, {counts[Grade.FAIL]} failed, {counts[Grade.SKIP]} skipped"
    )
    if counts[Grade.FAIL]:
        return f"The master does not conform: {tally}."
    if counts[Grade.SKIP]:
        return f"No fault was found, but not everything was checked: {tally}."
    return f"The master conforms: {tally}."


def charger_verdict(table: str, notes: Sequence[str]) -> str:
    earned = f"It has earned these keys for its [[charger]] table:\n\n{table}"
    return "\n\n".join([earned, *map(_printable, notes)])


def write_junit(results: Sequence[CheckResult], device: str, file: TextIO) -> None:
    counts = Counter(result.grade for result in results)
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        suites,
        "testsuite",
        name=_printable(device),
        tests=str(len(results)),
        failures=str(counts[Grade.FAIL]),
        errors="0",
        skipped=str(counts[Grade.SKIP]),
        time=f"{sum(result.seconds for result in results):.3f}",
    )
    for result in results:
        name, detail = _printable(result.name), _printable(result.detail)
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="chargepark.conform",
            name=name,
            time=f"{result.seconds:.3f}",
        )
        if result.grade in _JUNIT_TAGS:
            ElementTree.SubElement(case, _JUNIT_TAGS[result.grade], message=detail)
        else:
            ElementTree.SubElement(case, "system-out").text = detail
    ElementTree.indent(suites)
    file.write(ElementTree.tostring(suites, "unicode", xml_declaration=False) + "\n")


def _printable(text: str) -> str:
    """A file's name may hold what neither a terminal nor XML takes."""
    return "".join(character if character.isprintable() else "?" for character in text)
