from edge.model.plan import FinishedStay


class History:
    def __init__(self) -> None:
        self.by_space: dict[str, tuple[FinishedStay, ...]] = {}

    def forget(self, space: str, now_s: float) -> None:
        self.by_space.pop(space, None)
