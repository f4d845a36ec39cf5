import pytest

from benchmarks.line.generated import generate
from benchmarks.line.published import Published, judge
from benchmarks.line.records import keep_records, read_records
from benchmarks.line.runs import Runs
from sched_core import Problem


def test_the_judge_totals_a_feasible_schedule_and_refuses_any_other():
    problem = Problem([2, 3], [1, 9], [0, 2], [1, 2])
    assert judge(problem, [2, 0]) == 3
    for starts in [0, 1], [-2, 0]:
        with pytest.raises(ValueError, match="more jobs than capacity"):
            judge(problem, starts)


def test_runs_resume_and_the_best_is_kept_as_a_record_that_can_be_checked(tmp_path):
    instance = Published("i40_5_1", generate(40, 5, 0), {"best_known": 10**6})
    runs = Runs(tmp_path / "runs.jsonl")
    made = [runs.get(instance, rule, 0) for rule in ("edd", "atc", "spt")]
    assert list(Runs(tmp_path / "runs.jsonl")) == made

    keep_records(tmp_path / "records.txt", [instance], runs)
    record = read_records(tmp_path / "records.txt")[instance.name]
    assert record.total == min(run.total for run in made)
    record.check(instance)
    with pytest.raises(ValueError, match="claims"):
        record._replace(total=record.total - 1).check(instance)
    with pytest.raises(ValueError, match="jobs once"):
        record._replace(order=record.order[2:]).check(instance)
    with pytest.raises(ValueError, match="no better"):
        record.check(Published(instance.name, instance.problem, {"best_known": record.total}))
