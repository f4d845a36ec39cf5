from xml.etree import ElementTree

from hypothesis import given

from edge.solving.gantt import gantt_svg
from edge.solving.instance import Instance
from edge.solving.rows import lay_in_rows
from sched_core import Problem, Stop, solve
from tests.sched_core.reference import capacity_by_time, problems, seeded


@seeded
@given(problems(most_jobs=25))
def test_bars_cover_each_job_once_stay_under_the_curve_and_never_overlap(problem):
    starts = solve(problem, Stop(moves=0), algorithm="edd").starts.tolist()
    bars, capacity = lay_in_rows(problem, starts), capacity_by_time(problem)
    cells = [(bar.job, bar.row, time) for bar in bars for time in range(bar.begin, bar.end)]
    assert all(row < capacity[time] for _, row, time in cells)
    assert len({cell[1:] for cell in cells}) == len(cells)
    assert sorted((job, time) for job, _, time in cells) == [
        (job, start + offset)
        for job, start in enumerate(starts)
        for offset in range(problem.durations[job])
    ]


def test_the_chart_is_xml_that_names_each_job_and_keeps_its_title_as_text():
    instance = Instance(Problem([2, 3], [2, 4], [0, 9], [1, 10**18]), (7, 8))
    chart = ElementTree.fromstring(gantt_svg(instance, [0, 2], "<b>&\x01\udcff"))
    assert [title.text for title in chart.iterfind(".//{*}title")] == [
        "<b>&??",
        "job 7: 0 to 2, due 2",
        "job 8: 2 to 5, due 4, 1 late",
    ]
