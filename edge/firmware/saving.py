"""A roll-out as JSON, so that a later run of the daemon can take it over."""

from collections.abc import Callable, Mapping

from edge.control.maintenance import Maintenance
from edge.firmware.device_update import HOLDING, Stage
from edge.firmware.rollout import Ending, Rollout
from edge.firmware.rollout_plan import UpdateTarget
from edge.firmware.units import Unit
from edge.firmware.window import Window
from edge.model.clock import Now
from edge.model.json_type import Json
from firmware_protocol.image import Image


def saved(rollout: Rollout) -> Json:
    """How far each transfer has come is asked of the devices again."""
    return {
        "started_s": rollout.started_s,
        "window": rollout.window and str(rollout.window),
        "ending": rollout.ending,
        "reason": rollout.reason,
        "jobs": [
            [update.unit.name, update.image.hardware, update.stage, update.sound_points]
            for update in rollout.updates
        ],
    }


def restored(
    state: Json,
    image_for: Callable[[int], Image],
    units: Mapping[str, Unit],
    maintenance: Maintenance,
    now: Now,
) -> Rollout:
    """Devices that have left the site file are dropped."""
    rows = [row for row in state["jobs"] if row[0] in units]
    # Canaries come first, so each type's first row is its canary, or stands in for it.
    canaries = {hardware: name for name, hardware, *_ in reversed(rows)}
    targets = [
        UpdateTarget(units[name], image_for(hardware), name == canaries[hardware])
        for name, hardware, *_ in rows
    ]
    window = Window.parse(state["window"]) if state["window"] else None
    rollout = Rollout(maintenance.site, targets, window, state["started_s"])
    for update, (*_, stage, sound_points) in zip(rollout.updates, rows, strict=True):
        update.sound_points = sound_points & update.unit.points
        update.failure = "it failed just before a restart" if stage == Stage.FAILED else ""
        if stage in HOLDING:
            update.is_excused = True
            update.enter(Stage.SWITCHING_OFF, maintenance, now)
        elif stage not in (Stage.SENDING, Stage.WAITING):
            update.enter(Stage(stage), maintenance, now)
    if state["ending"]:
        rollout.stop(Ending(state["ending"]), state["reason"], maintenance, now)
    return rollout
