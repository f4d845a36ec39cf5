from sched_core._problem import Integers

def check_problem(
    durations: Integers, dues: Integers, step_times: Integers, capacities: Integers
) -> None: ...
