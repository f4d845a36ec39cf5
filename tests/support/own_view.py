"""What a resident's link would give, for a park in virtual time."""

from edge.api.feed import Frame
from edge.api.resident import describe_own_space
from edge.api.stored import Stored
from edge.control.view import describe


def own_view(simulation, space):
    simulation.step()
    frame = Frame(describe(simulation.controller, simulation.timeline.now()))
    stays = {stay.space: stay for stay in simulation.stays.values() if stay.departure_s is None}
    view = describe_own_space(frame, space, Stored(simulation.values, stays), simulation.site.zone)
    return view | {"time": frame.view["time"]}
