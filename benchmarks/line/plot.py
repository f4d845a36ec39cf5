"""Quality against time, on the sample."""

from pathlib import Path
from statistics import fmean

from matplotlib import rc_context
from matplotlib.figure import Figure

from benchmarks.line.published import Published
from benchmarks.line.runs import DIVISORS, LONG, PROVE, Runs
from benchmarks.line.tables import PUBLISHED_METHODS, published_percents

_COLOURS = {
    "best": "#0b6e4f",
    PROVE: "#58b368",
    "ma": "#1f63b5",
    "ga": "#8a4fbf",
    "cp-sat": "#c8551b",
}


def plot(sample: list[Published], runs: Runs, path: Path) -> None:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes = figure.subplots()
    for method, colour in _COLOURS.items():
        divisors: tuple[int, ...] = (LONG,) if method == PROVE else DIVISORS
        means = [fmean(runs.percents(sample, method, divisor)) for divisor in divisors]
        axes.plot([1000 / each for each in divisors], means, "o-", color=colour, label=method)
    levels = {rule: fmean(runs.percents(sample, rule, None)) for rule in ("edd", "atc")}
    for column, label in PUBLISHED_METHODS.items():
        levels[label] = fmean(published_percents(sample, column))
    for rank, label in enumerate(sorted(levels, key=levels.__getitem__)):
        axes.axhline(levels[label], color="grey", linewidth=0.8, linestyle=":")
        # Neighbouring levels are close, so their labels take turns in two columns.
        place = (0.995, 0.74)[rank % 2], levels[label]
        axes.annotate(
            label, place, xycoords=("axes fraction", "data"), ha="right", va="bottom", fontsize=8
        )
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1, linscale=1.5)
    divisors = (*DIVISORS, LONG)
    axes.set_xticks([1000 / each for each in divisors], [f"n/{each} s" for each in divisors])
    highest = axes.dataLim.ymax * 1.5
    ticks = [tick for tick in (-0.5, 0, 0.5, 1, 3, 10, 30, 100, 300, 1000, 3000) if tick < highest]
    axes.set_yticks(ticks, [f"{tick:g} %" for tick in ticks])
    axes.set_ylim(min(-0.5, axes.dataLim.ymin - 0.1), highest)
    axes.minorticks_off()
    axes.set_xlabel("time limit for n jobs, one thread")
    axes.set_ylabel("mean above best known (logarithmic above 1 %)")
    axes.set_title(f"Quality against time on {len(sample)} published instances")
    figure.legend(loc="outside lower center", ncols=len(_COLOURS), frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "solver"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
