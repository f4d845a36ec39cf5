from sched_core._builder import Builder
from sched_core._problem import Integers

ATC_LOOK_AHEADS: tuple[float, ...]

def atc(builder: Builder, look_ahead: float) -> tuple[int, Integers]: ...
def modified_due_date(builder: Builder) -> tuple[int, Integers]: ...
