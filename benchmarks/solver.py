"""Measures the line solver, and renews the tables and plot of docs/solver.md and the records.

A full pass takes half an hour of one core. Results are kept as they come, so it can be resumed.
"""

import argparse
import json
import re
from collections.abc import Callable
from pathlib import Path

from benchmarks.line import paper, tables
from benchmarks.line.plot import plot
from benchmarks.line.published import read_published
from benchmarks.line.records import RECORDS, keep_records
from benchmarks.line.runs import Runs

_ROOT = Path(__file__).parents[1]
_PAGE = _ROOT / "docs/solver.md"
_PLOT = _ROOT / "docs/solver-quality.svg"
_TABLES = ("proof", "quality", "small", "paper")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of instances and published.csv")
    parser.add_argument(
        "--results",
        type=Path,
        default=_ROOT / "build/solver-results",
        help="where results are kept; delete it to measure anew (default: %(default)s)",
    )
    parser.add_argument(
        "--tables", nargs="+", choices=_TABLES, default=_TABLES, help="default: all"
    )
    arguments = parser.parse_args()
    instances = read_published(arguments.data)
    arguments.results.mkdir(parents=True, exist_ok=True)
    runs = Runs(arguments.results / "runs.jsonl")
    makers: dict[str, Callable[[], str]] = {
        "proof": lambda: tables.proof(instances, runs),
        "quality": lambda: tables.quality(instances, runs),
        "small": lambda: tables.small(instances, runs),
        "paper": lambda: tables.paper(_paper_figures(arguments.results / "paper.json")),
    }
    made = {name: makers[name]() for name in arguments.tables}
    if "quality" in made:
        plot([each for each in instances if each.in_sample], runs, _PLOT)
    keep_records(RECORDS, instances, runs)
    page = _PAGE.read_text(encoding="utf-8")
    for name, table in made.items():
        print(table, end="\n\n")
        page = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{table}\n", page)
    _PAGE.write_text(page, encoding="utf-8")
    overruns = [run.seconds / run.limit_s - 1 for run in runs if run.method.startswith("best")]
    if overruns:
        print(f"`best` overran its time limit by at most {max(overruns):.1%}.")


def _paper_figures(path: Path) -> dict[str, paper.Figures]:
    if not path.exists():
        path.write_text(json.dumps({jobs: paper.measure(jobs) for jobs in paper.SIZES}))
    figures: dict[str, paper.Figures] = json.loads(path.read_text())
    return figures


if __name__ == "__main__":
    main()
