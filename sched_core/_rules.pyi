from collections.abc import Callable
from typing import overload

from sched_core._builder import Builder
from sched_core._problem import Integers

ATC_LOOK_AHEADS: tuple[float, ...]

@overload
def atc(builder: Builder, look_ahead: float) -> tuple[int, Integers]: ...
@overload
def atc(
    builder: Builder, look_ahead: float, give_up: Callable[[], bool]
) -> tuple[int, Integers] | None: ...
def modified_due_date(
    builder: Builder, give_up: Callable[[], bool] | None = None
) -> tuple[int, Integers] | None: ...
