"""The tables of docs/solver.md, as Markdown."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median

from benchmarks.line.paper import Figures
from benchmarks.line.published import Published
from benchmarks.line.runs import (
    LONG,
    PROOF_JOBS,
    PROOF_LIMIT_S,
    PROVE,
    RULES,
    SHORT,
    SMALL_JOBS,
    SMALL_LIMIT_S,
    Runs,
)

PUBLISHED_METHODS = {
    "ma_scp_mean": "the paper's MA, mean of 30 runs",
    "cp_optimizer_mean": "IBM CP Optimizer, mean",
    "ma_hyb_mean": "hybrid MA, mean of 30 runs",
    "ma_hyb_best": "hybrid MA, best of 30 runs",
    "hels_best": "HELS, best",
}


def published_percents(instances: list[Published], column: str) -> list[float]:
    return [each.percent_above(each.totals[column]) for each in instances]


def quality(instances: list[Published], runs: Runs) -> str:
    sample = [each for each in instances if each.in_sample]

    def whole_row(method: str, time: str, percents: list[float]) -> list[object]:
        sampled = [p for p, each in zip(percents, instances, strict=True) if each.in_sample]
        figures = fmean(sampled), fmean(percents), max(percents)
        counts = sum(each < 0 for each in percents), sum(each > 0 for each in percents)
        return [method, time, *map(_percent, figures), *counts]

    def sample_row(label: str, method: str, divisor: int) -> list[object]:
        mean = fmean(runs.percents(sample, method, divisor))
        return [label, f"n/{divisor} s", _percent(mean), "", "", "", ""]

    rows = [sample_row(f"**`{PROVE}`**", PROVE, LONG)]
    rows += [
        whole_row("**`best`**", f"n/{divisor} s", runs.percents(instances, "best", divisor))
        for divisor in (SHORT, 2000)
    ]
    for method, label in ("ma", "`ma`"), ("ga", "`ga`"), ("cp-sat", "OR-Tools CP-SAT"):
        rows.append(sample_row(label, method, SHORT))
    rows += [whole_row(f"`{rule}`", "", runs.percents(instances, rule, None)) for rule in RULES]
    rows += [
        whole_row(label, "published", published_percents(instances, column))
        for column, label in PUBLISHED_METHODS.items()
    ]
    means = f"mean, sample of {len(sample)}", f"mean, all {len(instances)}"
    return _table(["method", "time", *means, "worst", "new records", "above"], rows)


def proof(instances: list[Published], runs: Runs) -> str:
    few_jobs = [each for each in instances if each.jobs <= PROOF_JOBS]
    many_jobs = [each for each in instances if each.jobs > PROOF_JOBS and each.in_sample]

    def row(chosen: list[Published], label: str, method: str, divisor: int | None) -> list[object]:
        made = [
            runs.get(each, method, each.jobs / divisor if divisor else PROOF_LIMIT_S)
            for each in chosen
        ]
        gaps = [100 * (run.total - run.lower_bound) / max(1, run.total) for run in made]
        time = f"n/{divisor} s" if divisor else f"{PROOF_LIMIT_S:g} s"
        figures = _percent(median(gaps)), _percent(max(gaps)), sum(gap > 2 for gap in gaps)
        return [f"`{method}`", time, f"{len(chosen)}, {label}", *figures, gaps.count(0)]

    few, many = f"all of up to {PROOF_JOBS} jobs", "the sample of the larger"
    rows = [
        row(few_jobs, few, PROVE, None),
        row(few_jobs, few, PROVE, LONG),
        row(many_jobs, many, PROVE, LONG),
        row(instances, "all", "best", SHORT),
    ]
    header = ["method", "time", "instances", "median gap", "widest", "over 2 %", "proved optimal"]
    return _table(header, rows)


def small(instances: list[Published], runs: Runs) -> str:
    chosen = [each for each in instances if each.jobs == SMALL_JOBS]
    limits_s = {"ma": SMALL_LIMIT_S, "ga": SMALL_LIMIT_S, "atc": 0}
    means = [
        fmean(each.percent_above(runs.get(each, method, limit_s).total) for each in chosen)
        for method, limit_s in limits_s.items()
    ]
    means.append(fmean(published_percents(chosen, "ma_scp_mean")))
    header = [f"`ma`, {SMALL_LIMIT_S:g} s", f"`ga`, {SMALL_LIMIT_S:g} s", "`atc`", "published MA"]
    return _table(header, [[_percent(mean) for mean in means]])


def paper(by_size: dict[str, Figures]) -> str:
    methods = "spt", "edd", "atc", "ga", "ma"
    rows = [
        [
            jobs,
            *(f"{figures[method]:.0f}" for method in methods),
            f"{figures['ma_wins']:.0%} / {figures['ga_wins']:.0%}".replace("%", " %"),
            f"{100 * figures['gain'] / figures['random']:.0f} %",
            f"{figures['search_s'] / figures['build_s']:.1f}",
        ]
        for jobs, figures in by_size.items()
    ]
    header = ["jobs", *(f"`{method}`" for method in methods), "`ma` wins / loses"]
    return _table([*header, "local search gains", "and costs, in builds"], rows)


def _percent(value: float) -> str:
    return f"{value:.2f} %" if value < 10 else f"{value:.0f} %"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
