"""A roll-out as JSON, so that a later run of the daemon can take it over."""

from collections.abc import Callable, Mapping

from edge.clock import Now
from edge.control.controller import Controller
from edge.control.view import Json
from edge.firmware.fleet import Unit
from edge.firmware.job import HOLDING, Stage
from edge.firmware.plan import Target
from edge.firmware.rollout import Ending, Rollout
from edge.firmware.window import Window
from firmware_protocol.image import Image


def saved(rollout: Rollout) -> Json:
    """How far each transfer has come is asked of the devices again."""
    return {
        "started_s": rollout.started_s,
        "window": rollout.window and str(rollout.window),
        "ending": rollout.ending,
        "reason": rollout.reason,
        "jobs": [
            [job.unit.name, job.image.hardware, job.stage, job.sound_points] for job in rollout.jobs
        ],
    }


def restored(
    state: Json,
    image_for: Callable[[int], Image],
    units: Mapping[str, Unit],
    controller: Controller,
    now: Now,
) -> Rollout:
    """Devices that have left the site file are dropped."""
    rows = [row for row in state["jobs"] if row[0] in units]
    # Canaries come first, so each type's first row is its canary, or stands in for it.
    canaries = {hardware: name for name, hardware, *_ in reversed(rows)}
    targets = [
        Target(units[name], image_for(hardware), name == canaries[hardware])
        for name, hardware, *_ in rows
    ]
    window = Window.parse(state["window"]) if state["window"] else None
    rollout = Rollout(controller.site, targets, window, state["started_s"])
    for job, (*_, stage, sound_points) in zip(rollout.jobs, rows, strict=True):
        job.sound_points = sound_points & job.unit.points
        job.failure = "it failed just before a restart" if stage == Stage.FAILED else ""
        if stage in HOLDING:
            job.is_excused = True
            job.enter(Stage.SWITCHING_OFF, controller, now)
        elif stage not in (Stage.SENDING, Stage.WAITING):
            job.enter(Stage(stage), controller, now)
    if state["ending"]:
        rollout.stop(Ending(state["ending"]), state["reason"], controller, now)
    return rollout
