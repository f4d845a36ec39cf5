"""What a resident's link would give, for a park in virtual time."""

from edge.api.feed import Frame
from edge.api.resident import describe_own_space
from edge.control.view import describe


def own_view(simulation, space, memo=None):
    """A slip shows only to a caller who keeps a `memo`, as the daemon does."""
    simulation.step()
    frame = Frame(describe(simulation.controller, simulation.timeline.now(), memo))
    view = describe_own_space(frame, space, simulation.values, simulation.site)
    return view | {"time": frame.view["time"]}
