from sched_core._builder import Builder
from sched_core._problem import Integers

def local_search(builder: Builder, schedule: Integers, through: int) -> tuple[int, Integers]: ...
