import csv
import io
import json
import re
from decimal import Decimal

import pytest

from edge.daemon import upkeep
from edge.errors import InputError
from tests.support.month import NAME, after_a_month

WHY = "The car got 7.5 kWh of the 20 kWh asked for: for 8 h the operator had stopped this space."


@pytest.fixture(scope="module")
def park():
    with after_a_month() as served:
        yield served


def get(park, path):
    return park.ask("GET", path, None, park.session())


def own(park, space, path):
    return park.ask("GET", f"/api{park.link(space)}/{path}")


def test_the_api_and_the_command_give_one_bill_and_names_stay_text(park, capsys):
    answer = get(park, f"/api/bill.csv?month={park.month}")
    assert f'filename="bill-{park.month}.csv"' in answer.headers["Content-Disposition"]
    text = answer.body.decode("utf-8-sig")
    first, *others = csv.DictReader(io.StringIO(text))
    assert first["name"] == f"'{NAME}" and len(others) == 11
    assert Decimal(first["energy_cost"]) == Decimal("2.25") * park.last_day.day
    assert park.command("export", "--month", park.month) == 0
    assert capsys.readouterr().out.splitlines() == text.splitlines()
    days = "--from", f"{park.month}-01", "--to", str(park.last_day)
    assert park.command("export", *days, "--json") == 0
    assert json.loads(capsys.readouterr().out) == get(park, f"/api/bill?month={park.month}").json
    assert park.command("export", *days, "--statements", "--space", "a1", "--language", "de") == 0
    html = capsys.readouterr().out
    assert html.count("<article>") == 1 and "<b " not in html and "&lt;b onclick" in html
    assert first["total"].replace(".", ",") in html


def test_the_file_of_energy_keeps_its_columns(park):
    lines = get(park, f"/api/billing/{park.month}.csv").body.decode("utf-8-sig").splitlines()
    days = park.last_day.day
    assert lines[:2] == ["month,space,stays,energy_kwh", f"{park.month},A1,{days},{7.5 * days:.3f}"]


@pytest.mark.parametrize("period", ["month={}", "from={}-03&to=2099-01-01"])
def test_the_rows_of_a_statement_add_up(park, period):
    period = period.format(park.month)
    resident = get(park, f"/api/bill?{period}").json["residents"][0]
    query = f"{period}&resident={resident['resident']}"
    tables = re.findall("<table.*?</table>", get(park, f"/statements?{query}").body.decode())
    assert len(tables) == 2
    for table in tables:
        *rows, total = map(Decimal, re.findall("<td>([^<]+)</td></tr>", table))
        assert sum(rows) == total
    assert resident["total"] in tables[0]


def test_everybody_gets_the_same_answer_to_why(park, capsys):
    (stay,) = get(park, f"/api/why?space=a1&day={park.last_day}").json["stays"]
    assert (stay["why"]["sentence"], stay["cost"]) == (WHY, "2.63")
    assert get(park, f"/api/stays/{stay['id']}").json == stay
    assert own(park, "A1", "records").json["stays"][0] == stay
    assert "Betreiber" in own(park, "A1", "records?lang=de").json["stays"][0]["why"]["sentence"]
    assert park.command("why", "a1", "--timeline") == 0
    assert re.search(f"{WHY}\n.*charging.*\n.*12:00  stopped: operator", capsys.readouterr().out)
    assert park.command("why", "B1", "Tuesday") == 0
    assert "No stay at B1" in capsys.readouterr().out
    assert get(park, "/api/stays/5").status == 404


def test_a_link_reaches_only_its_own_records(park):
    resident = get(park, f"/api/bill?month={park.month}").json["residents"][0]["resident"]
    records = own(park, "A2", f"records?space=A1&resident={resident}").json
    assert records["stays"] == [] and [one["energy_kwh"] for one in records["months"]] == [0, 0]
    html = own(park, "A2", f"statement?month={park.month}&resident={resident}").body.decode()
    assert html.count("<article>") == 1 and "<dd>A2</dd>" in html and "Ñ" not in html


@pytest.mark.parametrize(
    "path",
    [
        "api/bill",
        "api/bill?month=2026-01&from=2026-01-01",
        "api/bill.csv?from=2026-02-01&to=2026-01-01",
        "api/bill?from=soon&to=2026-01-01",
        "statements?month=2026-01&lang=../x",
        "statements?month=2026-01&resident=x",
        "api/why?space=A1&day=someday",
        "api/why?space=nowhere",
        "api/stays/1e9",
    ],
)
def test_a_bad_query_gets_a_reason(park, path):
    answer = get(park, f"/{path}")
    assert answer.status == 400 and "expected" in answer.json["error"]


@pytest.mark.parametrize(
    "fields",
    [
        {"action": "new_resident", "name": "x" * 101},
        {"action": "new_resident", "name": "a\x1b[2J"},
        {"action": "new_resident", "name": "\ud800"},
        {"action": "new_resident", "name": 7},
        {"action": "new_resident", "nmae": "x"},
        {"action": "name_resident"},
        {"action": "erase_residents"},
    ],
    ids=range(7),
)
def test_a_refused_change_of_resident_changes_nothing(park, fields):
    link = park.link("A1")
    with pytest.raises(InputError):
        park.client.order({"space": "A1"} | fields)
    assert park.link("A1") == link and own(park, "A1", "records").json["stays"]


def test_a_newcomer_sees_nothing_of_the_one_before_who_can_be_erased(monkeypatch, caplog):
    monkeypatch.setattr(upkeep, "LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(upkeep, "BACKUP_AFTER_S", 0)
    caplog.set_level("INFO")
    with after_a_month() as park:
        park.plug("A1", energy_kwh=33, due_after_h=3)
        habit = {"energy_kwh": 9, "leave": {"mon": "06:47"}}
        park.client.order({"action": "habit", "space": "A1"} | habit)
        old_link, old = park.link("A1"), park.space("A1")["stay"]
        park.live.wait_for(lambda: park.client.view()["backups"]["nights"])
        closed = get(park, f"/api/bill?month={park.month}").json
        with park.events(f"/api{old_link}/events") as events:
            assert park.command("request", "a1", "--new-resident", "--name", "Flat 4B") == 0
            assert not [one for one in events if one["stay"]["id"] != old["id"]]
        for _ in range(2):
            park.live.wait_for(lambda: park.space("A1")["state"] == "charging")
            assert park.ask("GET", f"/api{old_link}/records").status == 404
            view, records = (
                park.ask("GET", f"/api{park.link('A1')}").json,
                own(park, "A1", "records").json,
            )
            assert (view["habit"], view["stay"]["source"]) == (None, "default")
            assert view["stay"]["id"] != old["id"] and view["stay"]["due"] != old["due"]
            assert [one["id"] for one in records["stays"]] == [view["stay"]["id"]]
            assert len(records["months"]) == 1
            assert "<article>" not in own(park, "A1", f"statement?month={park.month}").body.decode()
            park.restart()
        assert (
            b"Flat 4B" in own(park, "A1", f"statement?month={records['months'][0]['month']}").body
        )
        assert "cannot reach" in park.client.order({"action": "erase_residents", "space": "A1"})

        def is_erased():
            files = (path for path in park.live.state_dir.rglob("*.db*"))
            traces = NAME.encode(), b"06:47", old_link[3:].encode()
            try:
                return not any(trace in path.read_bytes() for path in files for trace in traces)
            except FileNotFoundError:
                return False

        park.live.wait_for(is_erased)
        assert len(get(park, "/api/stays?space=A1").json["stays"]) == 1
        closed["residents"][0]["name"] = None
        assert get(park, f"/api/bill?month={park.month}").json == closed
        assert "Flat 4B" not in caplog.text + json.dumps(park.client.view())
