"""How an update ended, in the same terms at the server and at the device."""

from enum import IntEnum


class Outcome(IntEnum):
    NONE = 0
    CONFIRMED = 1
    FELL_BACK = 2
    ABORTED = 3
    IN_USE = 4
    DAMAGED = 5
    TOO_LARGE = 6
    MALFORMED = 7
    CUT = 8
    UNSUPPORTED = 9
    UNSIGNED = 10
    ALTERED = 11
    FOREIGN = 12
    WRONG_HARDWARE = 13
    DOWNGRADE = 14


_REASONS: dict[int, str] = {
    Outcome.FELL_BACK: "the device fell back to its old image",
    Outcome.ABORTED: "the update was aborted",
    Outcome.IN_USE: "a point of the device is on",
    Outcome.DAMAGED: "the image was damaged on its way into the flash",
    Outcome.TOO_LARGE: "the image is too large",
    Outcome.MALFORMED: "this is not a well-formed MCUboot image",
    Outcome.CUT: "the image is cut short",
    Outcome.UNSUPPORTED: "this kind of image is not supported",
    Outcome.UNSIGNED: "the image is unsigned",
    Outcome.ALTERED: "the image was altered after it was signed",
    Outcome.FOREIGN: "the image is signed with a key that is not trusted",
    Outcome.WRONG_HARDWARE: "the image is for other hardware",
    Outcome.DOWNGRADE: "the image is not newer than the one that runs",
}


def reason(outcome: int) -> str:
    return _REASONS.get(outcome, f"the device reports outcome {outcome}")


class ImageError(Exception):
    """An image is refused."""

    def __init__(self, outcome: Outcome, detail: str = "") -> None:
        super().__init__(reason(outcome) + (f": {detail}" if detail else ""))
        self.outcome = outcome
