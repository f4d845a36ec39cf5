import numpy as np
import pytest

from sched_core import Problem, Stop, solve

GOOD = {"durations": [2, 3], "dues": [2, -1], "step_times": [0, 4], "capacities": [0, 1]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"durations": [2, 0]}, "durations of 1 or more, found 0"),
        ({"durations": [2.5, 1]}, "durations: expected a row of 64-bit integers"),
        ({"durations": [[2, 3]]}, "durations: expected a row"),
        ({"dues": [1, 2**63]}, "dues: expected a row of 64-bit integers"),
        ({"dues": np.array([1, 2**63], np.uint64)}, "dues: expected a row of 64-bit integers"),
        ({"dues": [1]}, "expected 2 dues"),
        ({"step_times": [1, 4]}, "at time 0"),
        ({"step_times": [], "capacities": []}, "at time 0"),
        ({"step_times": [0, 0]}, "rising step times"),
        ({"capacities": [1]}, "expected 2 capacities"),
        ({"capacities": [-1, 1]}, "0 or more, found -1"),
        ({"capacities": [1, 0]}, "last capacity above 0"),
        ({"durations": [2**62, 2**62]}, "overflow"),
        ({"dues": [0, -(2**63)]}, "overflow"),
        ({"step_times": [0, 2**60]}, "overflow"),
    ],
)
def test_a_bad_problem_is_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        Problem(**GOOD | change)


def test_a_problem_cannot_change_once_it_is_checked():
    durations = np.array([2, 3])
    problem = Problem(**GOOD | {"durations": durations})
    durations[0] = -1
    assert problem.durations.tolist() == [2, 3]
    with pytest.raises(ValueError, match="read-only"):
        problem.durations[0] = -1


@pytest.mark.parametrize(
    "limits",
    [{}, {"seconds": -1}, {"seconds": np.nan}, {"seconds": np.inf}, {"moves": -1}, {"moves": 1e6}],
)
def test_a_search_must_have_an_end(limits):
    with pytest.raises(ValueError, match="expected"):
        Stop(**limits)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"algorithm": "tabu"}, "found 'tabu'"),
        ({"threads": 0}, "1 to 64 threads"),
        ({"warm_start": [0]}, "expected 2 values"),
    ],
)
def test_a_bad_option_is_refused_by_name(option, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(**GOOD), Stop(moves=1), **option)
