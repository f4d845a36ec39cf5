import json
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from edge.cli import main
from tests.sched_core.reference import crowded, is_feasible, total_of

PROBLEM = crowded(30)


@pytest.fixture
def instance(tmp_path):
    times = PROBLEM.step_times.tolist()
    rows = [("NOP:", 30), ("NINT:", len(times))]
    rows += zip(times, [*times[1:], 300000], PROBLEM.capacities, strict=True)
    rows += zip(range(1, 31), PROBLEM.durations, PROBLEM.dues, strict=True)
    path = tmp_path / "line.txt"
    path.write_text("\n".join(" ".join(map(str, row)) for row in rows))
    return str(path)


def assert_valid(output):
    answer = json.loads(output)
    assert is_feasible(PROBLEM, answer["starts"])
    assert answer["total_tardiness"] == total_of(PROBLEM, answer["starts"])
    assert answer["seconds"] >= 0


@pytest.mark.parametrize("algorithm", ["best", "ma", "ga", "edd", "spt", "ATC"])
def test_json_holds_a_valid_schedule(instance, capsys, algorithm):
    assert main(["solve", instance, "--algorithm", algorithm, "--time-limit", ".02", "--json"]) == 0
    assert_valid(capsys.readouterr().out)


def test_prove_tightens_the_lower_bound(instance, capsys):
    answers = []
    for words in [], ["--prove"]:
        assert main(["solve", instance, "--moves", "400000", "--json", *words]) == 0
        answers.append(json.loads(capsys.readouterr().out))
    plain, proved = answers
    assert plain["lower_bound"] < 0.9 * proved["total_tardiness"] < proved["lower_bound"]
    assert proved["lower_bound"] <= proved["total_tardiness"]


def test_the_table_and_the_chart_show_every_job(instance, tmp_path, capsys):
    chart = tmp_path / "chart.svg"
    assert main(["solve", instance, "--moves", "999", "--threads", "2", "--gantt", str(chart)]) == 0
    header, *rows, summary = capsys.readouterr().out.splitlines()
    assert header.split() == ["job", "start", "end", "due", "tardiness"]
    assert sorted(int(row.split()[0]) for row in rows) == list(range(1, 31))
    assert summary.startswith(f"Total tardiness {sum(int(row.split()[4]) for row in rows)} ")
    assert len({bar[0].text for bar in ElementTree.parse(chart).iterfind("{*}g")}) == 30


@pytest.mark.parametrize(
    "option", ["--time-limit=nan", "--time-limit=-1", "--threads=0", "--moves=1.5", "--algorithm=x"]
)
def test_a_bad_option_is_refused(instance, capsys, option):
    with pytest.raises(SystemExit, match="2"):
        main(["solve", instance, option])
    assert f"argument {option.split('=')[0]}" in capsys.readouterr().err


def test_bad_paths_are_refused_before_the_search(instance, tmp_path, capsys):
    for words in [f"{instance}.gone"], [instance, "--gantt", instance], [instance, "--gantt", "/"]:
        assert main(["solve", *words, "--time-limit", "1000"]) == 2
        assert words[-1] in capsys.readouterr().err


def test_a_long_run_shows_progress_and_ctrl_c_gives_the_best_so_far(instance):
    command = [sys.executable, "-m", "edge", "solve", instance, "--time-limit=150", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert "total tardiness" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Stopped early" in errors
    assert_valid(output)
