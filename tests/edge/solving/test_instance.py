import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.solving.instance import MOST_BYTES, read_instance
from tests.sched_core.reference import problems, seeded

CLEAN = "NOP: 3\nNINT: 2\n0 4 1\n4 300000 2\n7 4 4\n8 2 9\n9 3 5\n"
reusing_the_folder = settings(seeded, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "line.txt"
        path.write_bytes(text.encode(encoding))
        return read_instance(path)

    return read


def numbers(problem):
    rows = problem.durations, problem.dues, problem.step_times, problem.capacities
    return [row.tolist() for row in rows]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(" ", "\t"), "utf-16"),
        ("Garaje de Gijón\n\n" + CLEAN, "cp1252"),
        ("NOP and NINT come first\n" + CLEAN, "utf-8"),
        (CLEAN.lower().replace(":", " ="), "utf-8"),
        (CLEAN.replace(" ", ";").replace("\n", ";\n;;\n"), "utf-8"),
        (CLEAN.replace(" ", ",").replace("\n", ",\n"), "utf-8"),
        (CLEAN.replace(" ", ", "), "utf-8"),
        (CLEAN.replace(" ", ";").replace("\n", ",00\n"), "utf-8"),
        ('"' + CLEAN.replace(" ", '","').replace("\n", '"\n"'), "utf-8"),
        (CLEAN.replace(" ", "\xa0 ").rstrip(), "utf-8"),
        (CLEAN.replace("NOP: 3\nNINT: 2", "NINT:2\nNOP:3"), "utf-8"),
        (CLEAN.replace("300000", "0"), "utf-8"),
        (CLEAN.replace("NINT: 2", "NINT: 3").replace("0 4 1\n", "0 4 1\n4 4 9\n"), "utf-8"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, text, encoding):
    instance = read(text, encoding)
    assert numbers(instance.problem) == [[4, 2, 3], [4, 9, 5], [0, 4], [1, 2]]
    assert instance.job_ids == (7, 8, 9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CLEAN, "", "expected the lines 'NOP: <number of jobs>' and .* found neither"),
        ("NINT: 2\n", "", "line 2: expected 'NINT: <number of intervals>', found '0 4 1'"),
        ("NOP: 3", "NOP: many", "line 1: expected a whole number as the number of jobs"),
        ("NOP: 3", "NOP: 0", "line 1: expected at least 1 as the number of jobs"),
        ("NOP: 3", "NOP: 999999999", "line 1: expected at most 50,000 as the number of jobs"),
        ("NINT: 2", "NINT: 10001", "line 2: expected at most 10,000"),
        ("NOP: 3", "NOP: 4", "expected 6 rows for 2 intervals .* and 4 jobs .* found 5"),
        ("NOP: 3", "NOP: 2", "line 7: expected the end of the file"),
        ("0 4 1", "1 4 1", "line 3: expected an interval that starts at 0"),
        ("4 300000", "5 300000", "line 4: expected an interval that starts at 4, .* found 5"),
        ("0 4 1", "0 4 -1", "line 3: expected at least 0 as the capacity, found -1"),
        ("300000 2", "300000 0", "line 4: expected a last capacity above 0"),
        ("8 2 9", "8 2", r"line 6: expected three numbers \(id, duration, due\), found '8 2'"),
        ("8 2 9", "7 2 9", "line 6: expected each job once, found job 7 again"),
        ("8 2 9", "8 0 9", "line 6: expected at least 1 as the duration, found 0"),
        ("8 2 9", "8 2 -9", "line 6: expected at least 0 as the due time"),
        ("8 2 9", "8;2,5;9", "line 6: expected a whole number as the duration.* found '2,5'"),
        ("8 2 9", "8 2 9.000", "line 6: expected a whole number as the due time"),
        ("8 2 9", "8 inf 9", "line 6: expected a whole number as the duration"),
        ("8 2 9", "8 \x1b[2J 9", r"line 6: .* found '\\x1b\[2J'"),
        ("8 2 9", "8 2 " + "9" * 5000, "line 6: expected three numbers"),
        ("8 2 9", f"8 {10**17} 9", "could overflow"),
    ],
)
def test_a_bad_file_is_refused_by_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=f"line.txt.*{message}"):
        read(CLEAN.replace(old, new))


def test_a_file_past_the_size_limit_is_refused(read):
    with pytest.raises(InputError, match="at most 8,000,000 bytes"):
        read(CLEAN + " " * MOST_BYTES)


@reusing_the_folder
@given(problems(), st.sampled_from(" \t;,"), st.sampled_from(["\n", "\r\n", "\r", " \n\n"]))
def test_what_is_written_is_read(read, problem, separator, line_end):
    durations, dues, times, capacities = numbers(problem)
    dues = [abs(due) for due in dues]
    rows = [("NOP:", len(dues)), ("NINT:", len(times))]
    rows += zip(times, [*times[1:], 300000], capacities, strict=True)
    rows += zip(range(len(dues)), durations, dues, strict=True)
    instance = read(line_end.join(separator.join(map(str, row)) for row in rows))
    assert numbers(instance.problem) == [durations, dues, times, capacities]


@settings(reusing_the_folder, max_examples=400)
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.text('0159 \n\t;,.-:"NOPé٣', max_size=5))
def test_damage_gives_an_instance_or_one_line_of_error(read, at, removed, inserted):
    try:
        instance = read(CLEAN[:at] + inserted + CLEAN[at + removed :])
    except InputError as error:
        assert "line.txt" in str(error)
        assert str(error).isprintable()
    else:
        assert len(instance.job_ids) == len(instance.problem.dues) > 0
