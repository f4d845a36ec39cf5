"""Which limit cost the energy, found by replaying the log with each limit eased."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import combinations, permutations
from statistics import mean
from typing import NamedTuple

from edge.site.model import Site
from edge.site.totals import spaces_by_line
from hil.model.visit import Visit
from hil.study.changes import (
    describe_circuits,
    describe_moves,
    evening_moves,
    limits_imbalance,
    other_limits,
    with_bigger_circuits,
    with_bigger_fuse,
    with_moves,
    with_rotation,
    without_circuit_limits,
    without_imbalance_limit,
    without_line_limit,
)
from hil.study.replay import Replay, Replayer, Variant

# Less than this share of the energy is not worth an electrician's visit.
_NEGLIGIBLE = 0.001


class Remedy(NamedTuple):
    name: str
    detail: str
    replay: Replay


@dataclass(frozen=True)
class Causes:
    as_built: Replay
    # Parts of what was within reach but not there by the due time; the line limit has the rest.
    imbalance_kwh: float
    circuits_kwh: float
    other_limits_kwh: float
    bigger_fuse: Remedy
    # None where there is nothing to change.
    bigger_circuits: Remedy | None
    no_imbalance_limit: Remedy | None
    moved_spaces: Remedy | None
    rotated_lines: Remedy | None

    @property
    def remedies(self) -> list[Remedy]:
        wiring = (self.bigger_circuits, self.moved_spaces, self.rotated_lines)
        return [r for r in (self.bigger_fuse, *wiring, self.no_imbalance_limit) if r]

    @property
    def line_limit_kwh(self) -> float:
        others_kwh = self.imbalance_kwh + self.circuits_kwh + self.other_limits_kwh
        return max(0.0, _lost_kwh(self.as_built) - others_kwh)

    @property
    def circuits_name(self) -> str:
        return describe_circuits(self.as_built.tight_circuits)

    @property
    def other_limits_name(self) -> str:
        return " and the ".join(other_limits(self.as_built.variant.site))

    def gain_kwh(self, remedy: Remedy) -> float:
        return self.as_built.overdue_kwh - remedy.replay.overdue_kwh

    def verdict(self) -> str:
        lost_kwh = _lost_kwh(self.as_built)
        if lost_kwh <= _NEGLIGIBLE * self.as_built.asked_kwh:
            return "The limits cost next to nothing: this feeder is big enough for this log."
        limit, kwh = max(
            ("line limit", self.line_limit_kwh),
            ("imbalance limit", self.imbalance_kwh),
            (self.circuits_name, self.circuits_kwh),
            (self.other_limits_name, self.other_limits_kwh),
            key=lambda x: x[1],
        )
        cause = f"The {limit} cost the most: {kwh:,.0f} of {lost_kwh:,.0f} kWh."
        return " ".join([cause, *self._advice()])

    def _advice(self) -> Iterator[str]:
        site = self.as_built.variant.site
        if self.bigger_circuits:
            effect = self._effect(self.bigger_circuits)
            yield f"A higher limit for the {self.circuits_name} would {effect}."
        fuse = "bigger main fuse" if site.circuits else "bigger fuse"
        by_fuse = f"A {fuse} would {self._effect(self.bigger_fuse)}"
        if not (moved := self.moved_spaces):
            no_move = "; there is no move of spaces that would make the lines more even."
            yield by_fuse + ("." if spaces_by_line(site)[None] else no_move)
        elif round(self.gain_kwh(moved)) > max(0, round(self.gain_kwh(self.bigger_fuse))):
            yield (
                f"Moving spaces to another line would help more than a {fuse}: it would "
                f"{self._effect(moved)}, where the fuse would {self._effect(self.bigger_fuse)}."
            )
        else:
            yield f"{by_fuse}, and moving spaces to another line would {self._effect(moved)}."
        if self.rotated_lines:
            yield f"Rotating the lines from box to box would {self._effect(self.rotated_lines)}."

    def _effect(self, remedy: Remedy) -> str:
        """To follow "would". It is rounded as the report's table is."""
        kwh = round(self.gain_kwh(remedy))
        if kwh < 0:
            return f"lose another {-kwh:,} kWh"
        return f"win back {kwh:,} kWh" if kwh else "win back nothing"


def eased_variants(variant: Variant, visits: Sequence[Visit]) -> list[Variant]:
    """The remedies that need no replay to be chosen. A change that is no change gives `variant`."""
    site = variant.site
    sites = (
        with_bigger_fuse(site),
        without_imbalance_limit(site),
        with_moves(site, evening_moves(site, visits)),
        with_rotation(site, visits),
    )
    return [variant._replace(site=eased) for eased in sites]


def find_causes(as_built: Replay, run: Replayer) -> Causes:
    variant, tight = as_built.variant, as_built.tight_circuits
    site, moves = variant.site, evening_moves(variant.site, as_built.visits)
    wider = with_bigger_circuits(site, tight)
    fused, unbalanced, moved, rotated, widened = run(
        [*eased_variants(variant, as_built.visits), variant._replace(site=wider)]
    )

    def remedy(name: str, detail: str, replay: Replay) -> Remedy | None:
        return None if replay.variant == variant else Remedy(name, detail, replay)

    fuse = f"{fused.variant.site.line_limit_a:g} A a line, from {site.line_limit_a:g} A"
    circuits = "; ".join(
        f"{name}: {wider.limits_a[name]:g} A, from {site.limits_a[name]:g} A" for name in tight
    )
    costs_kwh = _costs_kwh(as_built, fused, run)
    return Causes(
        as_built,
        imbalance_kwh=costs_kwh.get("imbalance", 0.0),
        circuits_kwh=costs_kwh.get("circuits", 0.0),
        other_limits_kwh=costs_kwh["other"],
        bigger_fuse=Remedy(f"A bigger {'main ' * bool(site.circuits)}fuse", fuse, fused),
        bigger_circuits=remedy("Bigger circuits", circuits, widened),
        no_imbalance_limit=remedy(
            "No imbalance limit", "if the grid operator allows it", unbalanced
        ),
        moved_spaces=remedy("Moving spaces", describe_moves(site, moves), moved),
        rotated_lines=remedy("Rotating the lines", "each box starts on the next line", rotated),
    )


def _lost_kwh(replay: Replay) -> float:
    return max(0.0, replay.overdue_kwh - replay.out_of_reach_kwh)


def _lifts(as_built: Replay) -> dict[str, Callable[[Site], Site]]:
    """How to lift each limit that may be to blame."""
    site, tight = as_built.variant.site, as_built.tight_circuits
    # The other circuits are not to blame, so they must not take over from a lifted limit.
    roomy = [circuit.name for circuit in site.circuits if circuit.name not in tight]
    lifts: dict[str, Callable[[Site], Site]] = {
        "line": lambda site: without_circuit_limits(without_line_limit(site), roomy)
    }
    if limits_imbalance(site):
        lifts["imbalance"] = without_imbalance_limit
    if tight:
        lifts["circuits"] = partial(without_circuit_limits, names=tight)
    return lifts


def _costs_kwh(as_built: Replay, fused: Replay, run: Replayer) -> dict[str, float]:
    """What lifting each limit wins back, as the mean over every order in which they can be lifted.

    Energy that any of several limits would have cost on its own is thus shared equally among them.
    """
    site, lifts, lost_kwh = as_built.variant.site, _lifts(as_built), _lost_kwh(as_built)
    sites = {
        frozenset(names): reduce(lambda eased, name: lifts[name](eased), names, site)
        for count in range(len(lifts) + 1)
        for names in combinations(lifts, count)
    }
    # Two replays can often be saved.
    if not (fused.has_filled_feeder or site.circuits):
        sites[frozenset(["line"])] = fused.variant.site
    if not other_limits(site):
        del sites[frozenset(lifts)]
    replays = run([as_built.variant._replace(site=eased) for eased in sites.values()])
    left_kwh = {key: min(_lost_kwh(r), lost_kwh) for key, r in zip(sites, replays, strict=True)}
    other_kwh = left_kwh.setdefault(frozenset(lifts), 0.0)

    def won_kwh(name: str, order: Sequence[str]) -> float:
        before = frozenset(order[: order.index(name)])
        return max(0.0, left_kwh[before] - max(other_kwh, left_kwh[before | {name}]))

    orders = list(permutations(lifts))
    return {name: mean(won_kwh(name, o) for o in orders) for name in lifts} | {"other": other_kwh}
