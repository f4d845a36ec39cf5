"""The policies by name."""

from edge.model.plan import Policy
from edge.planning.planner import Planner
from edge.planning.rules import Rule
from edge.site.model import PlannerSettings

POLICIES = ("plan", "fcfs", "edd", "mdd", "llf", "equal")


def make_policy(
    name: str, settings: PlannerSettings, *, seed: int = 0, realtime: bool = False
) -> Policy:
    """With `realtime` the planner is time-boxed; without, a seed replays exactly."""
    if name == "plan":
        return Planner(settings, seed=seed, realtime=realtime)
    return Rule(name, settings)
