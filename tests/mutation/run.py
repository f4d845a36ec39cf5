"""Makes one small change at a time to the safety code, and requires a unit test to fail.

The changes are mutmut's. Its own runner passes over properties, cached functions and constants,
so this one applies them. A mutant exists only in the memory of a forked process.
"""

import os
import re
import signal
import sys
import time
import tomllib
from collections import Counter
from importlib import import_module
from importlib.util import spec_from_loader
from itertools import accumulate, chain, product
from pathlib import Path
from typing import NamedTuple

import libcst as cst
from libcst.metadata import MetadataWrapper, WhitespaceInclusivePositionProvider
from mutmut.mutation.mutators import mutation_operators

SOURCES = (
    "edge/safety/[!_]*.py",
    "edge/model/balance.py",
    *(f"edge/stays/{name}.py" for name in ("books", "counter", "energy", "unsaved", "renaming")),
)
# Starting pytest would take longer than they do. So they may be parametrized, but use no fixture.
TESTS = "tests/edge/*/test_unit_*.py"
BUILDERS = "tests/support/by_hand.py"
HARMLESS = Path("tests/mutation/harmless.toml")
# Of processor time, so that a busy machine kills no mutant.
ENDLESS_AFTER_S = 3


class Mutant(NamedTuple):
    path: Path
    line: int
    # Its function, and its line as it reads after the change.
    name: str
    source: str


def changes_of(node):
    for kind, _, operator in mutation_operators:
        if isinstance(node, kind):
            yield from operator(node)
    # mutmut has neither of these, and most rules are a `min`, a `max` or a call.
    if isinstance(node, cst.Name) and node.value in ("min", "max"):
        yield node.with_changes(value="max" if node.value == "min" else "min")
    if isinstance(node, cst.Expr) and isinstance(node.value, cst.Call):
        yield cst.parse_statement(f"pass  # {cst.Module([]).code_for_node(node.value.func)}")


def nodes_of(node, scope):
    if isinstance(node, cst.ClassDef | cst.FunctionDef):
        scope = f"{scope}.{node.name.value}"
    if not isinstance(node, cst.Annotation | cst.Import | cst.ImportFrom):
        yield node, scope
        for child in node.children:
            yield from nodes_of(child, scope)


def gist(source):
    """Leaves out what only a type checker or a wrong caller could tell apart."""
    return re.sub(r"strict=\w+|[\s,]", "", source).replace("False", "None")


def mutants_of(path):
    source = path.read_text()
    wrapper = MetadataWrapper(cst.parse_module(source))
    spans = wrapper.resolve(WhitespaceInclusivePositionProvider)
    starts = [0, *accumulate(map(len, source.splitlines(keepends=True)))]
    seen = {gist(source)}
    for node, scope in nodes_of(wrapper.module, path.stem):
        for change in changes_of(node):
            span = spans[node]
            start, end = (starts[at.line - 1] + at.column for at in (span.start, span.end))
            head = source[:start] + wrapper.module.code_for_node(change).rstrip("\n")
            mutated = head + source[end:]
            if gist(mutated) not in seen:
                seen.add(gist(mutated))
                text = mutated[starts[span.start.line - 1] : mutated.index("\n", len(head))]
                yield Mutant(path, span.start.line, f"{scope}: {' '.join(text.split())}", mutated)


def module_of(path):
    return ".".join(path.with_suffix("").parts)


class Importer:
    """Imports modules from compiled code, in place of their files."""

    def __init__(self, codes):
        self._codes = codes

    def find_spec(self, name, path, target=None):
        return spec_from_loader(name, self) if name in self._codes else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        exec(self._codes[module.__name__], vars(module))


def cases_of(test):
    tables = []
    for mark in getattr(test, "pytestmark", ()):
        names, rows = mark.args
        names = names.replace(",", " ").split() if isinstance(names, str) else names
        rows = rows if len(names) > 1 else zip(rows)
        tables.append([list(zip(names, row, strict=True)) for row in rows])
    return [{name: value for row in rows for name, value in row} for rows in product(*tables)]


def run_tests(paths):
    for path in paths:
        for name, test in vars(import_module(module_of(path))).items():
            if name.startswith("test_"):
                for case in cases_of(test):
                    test(**case)


def passes(tests, codes):
    if pid := os.fork():
        return os.waitpid(pid, 0)[1] == 0
    try:
        signal.setitimer(signal.ITIMER_PROF, ENDLESS_AFTER_S)
        for name in codes:
            sys.modules.pop(name, None)
        sys.meta_path.insert(0, Importer(codes))
        run_tests(tests)
        os._exit(0)
    finally:
        os._exit(1)


def main():
    began_s = time.monotonic()
    sources = [path for pattern in SOURCES for path in sorted(Path().glob(pattern))]
    tests = sorted(Path().glob(TESTS))
    paths = *sources, *tests, Path(BUILDERS)
    codes = {module_of(path): compile(path.read_text(), path, "exec") for path in paths}
    # Here first, to show a failure and to import all that is not mutated just once.
    run_tests(tests)
    if not passes(tests, codes):
        sys.exit("The tests fail with no change made.")
    harmless = Counter(chain(*tomllib.loads(HARMLESS.read_text()).values()))
    killed = excused = survived = 0
    for path in sources:
        own_first = sorted(tests, key=lambda test: path.stem not in test.stem)
        mutants = list(mutants_of(path))
        if not mutants:
            sys.exit(f"No mutant was made of {path}.")
        for mutant in mutants:
            code = compile(mutant.source, path, "exec")
            if not passes(own_first, codes | {module_of(path): code}):
                killed += 1
            elif harmless[mutant.name]:
                harmless[mutant.name] -= 1
                excused += 1
            else:
                survived += 1
                print(f"{path}:{mutant.line} survived: {mutant.name}", flush=True)
    for name in +harmless:
        print(f"{HARMLESS} lists what is no survivor: {name}")
    print(
        f"{killed + excused + survived} mutants: {killed} killed, {excused} harmless, "
        f"{survived} survived, in {(time.monotonic() - began_s) / 60:.1f} min"
    )
    sys.exit(1 if survived or +harmless or not killed else 0)


if __name__ == "__main__":
    main()
