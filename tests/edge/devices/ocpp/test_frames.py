"""No frame, however broken, raises an exception or harms another charger."""

import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge.devices.ocpp.frames import Answer, Call, make_of, parse, time_of
from edge.devices.ocpp.samples import read_samples
from tests.support.chargers import car, charger_site, drawn_a, until
from tests.support.scripted_charger import Scripted

TIMES = ["2026-01-12T17:00:09Z", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"]
LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**70), 2**70),
    st.integers(0, 3),
    st.floats(),
    st.text(max_size=6),
    st.sampled_from(
        [*TIMES, "Charging", "Available", "1e400", "1e19", "nan", "\ud800", "L1", "kWh"]
    ),
)
VALUE = st.fixed_dictionaries(
    {"value": LEAVES},
    optional={
        "measurand": st.sampled_from(["Current.Import", "Power.Active.Import"]) | LEAVES,
        **dict.fromkeys(("unit", "phase", "location"), LEAVES),
    },
)
ENTRY = st.fixed_dictionaries({"timestamp": LEAVES, "sampledValue": st.lists(VALUE, max_size=3)})
KEYS = "connectorId transactionId status timestamp idTag meterStart meterStop reason errorCode"
PAYLOAD = st.fixed_dictionaries(
    {"connectorId": st.just(1) | LEAVES},
    optional=dict.fromkeys(
        [*KEYS.split()[1:], "chargePointVendor"], LEAVES | st.lists(LEAVES, max_size=1)
    )
    | {
        "meterValue": st.lists(ENTRY | LEAVES, max_size=2),
        "configurationKey": st.lists(VALUE, max_size=1),
    },
)
ACTIONS = "BootNotification Heartbeat Authorize StatusNotification StartTransaction StopTransaction"
FRAME = st.one_of(
    st.tuples(
        st.just(2), st.just("1"), st.sampled_from([*ACTIONS.split(), "MeterValues"]), PAYLOAD
    ),
    st.tuples(st.just(2), st.just("1"), st.just("MeterValues"), PAYLOAD),
    st.lists(LEAVES | PAYLOAD, max_size=5),
).map(json.dumps)
TEXT = st.one_of(FRAME, FRAME, st.tuples(FRAME, st.integers(0, 60)).map(lambda x: x[0][: x[1]]))


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(st.lists(TEXT, max_size=10), st.sampled_from([None, "stranger"]))
@example(["[" * 100_000, "[2," + "9" * 5000 + "]", '[3,"1",[]]', '[2,"1",[],{}]'], None)
def test_any_frames_leave_the_site_running_and_its_records_storable(texts, other_id):
    site = charger_site(limit_a=2000)
    charger = Scripted(site, car("B"), first_id=other_id).dial()
    for text in texts:
        charger.say(text)
        charger.wait(0.1)
    park = until(charger.park, 12)
    assert drawn_a(park)[1] == 16
    json.dumps(park.values, allow_nan=False)
    for stay in charger.stays():
        assert stay.delivered_wh < 1000 and stay.doubtful_wh < 2**63
    park.start_server()
    assert drawn_a(until(park, 18))[1] == 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[3,"a-1",{"status":"Accepted"', Answer("a-1", {"status": "Accepted"})),
        ('[3,"a-1",{"configurationKey":[{"key', Answer("a-1", {})),
        ('[4,"a-1","NotSupported","",{}]', Answer("a-1", {"status": "error NotSupported"})),
        ('[2,"7","Heartbeat",{', Call("7", "", {})),
        ('[2,7,"Heartbeat"]', Call(7, "Heartbeat", {})),
        ('[2,"7",["Heartbeat"],{}]', Call("7", "", {})),
        ('{"2": 1}', None),
    ],
)
def test_what_can_be_read_of_a_frame(text, message):
    assert parse(text) == message


def test_an_unknown_or_broken_call_gets_an_error():
    charger = Scripted(charger_site()).dial()
    assert charger.call("Dance") == "NotImplemented"
    charger.say('[2,"cut","Heartbeat",{')
    assert charger.answers["cut"] == "FormationViolation"


def test_a_chargers_text_is_short_and_printable():
    boot = {
        "chargePointVendor": "A\x1b[2J\nB",
        "chargePointModel": "m" * 999,
        "firmwareVersion": [],
    }
    assert make_of(boot) == "A[2JB " + "m" * 64


@pytest.mark.parametrize(
    "text", ["2026-01-12T17:00:00Z", "2026-01-12T18:00:00.000+01:00", "2026-01-12 17:00:00"]
)
def test_a_time_is_read_in_any_usual_form(text):
    assert time_of(text) == 1_768_237_200


def current(value, **more):
    return {"value": value, "measurand": "Current.Import", **more}


def power(value, **more):
    return {"value": value, "measurand": "Power.Active.Import", **more}


@pytest.mark.parametrize(
    ("values", "currents_a"),
    [
        (
            [current("9", phase="L1"), current(8.5, phase="L3-N"), current("1", phase="N")],
            (9, 0, 8.5),
        ),
        ([current("9", phase="N")], (9, 9, 9)),
        ([current("9"), current("0", phase="N")], (9, 9, 9)),
        ([current("3", phase="L1", location="Inlet"), current("9", phase="L1")], (9, 0, 0)),
        ([power("6.9", unit="kW")], (10, 10, 10)),
        ([power("6.9")], (10, 10, 10)),
        ([power("11040")], (16, 16, 16)),
        ([power("1380", unit="W")], (6, 6, 6)),
    ],
)
def test_currents_on_an_offer_of_10_a(values, currents_a):
    (sample,) = read_samples([{"sampledValue": values}])
    assert sample.on_terminals_a(3, 10, 230) == pytest.approx(currents_a)


@pytest.mark.parametrize(
    ("values", "wh"),
    [
        ([{"value": "1.5", "unit": "kwh"}], 1500),
        ([{"value": 7, "phase": "L1"}, {"value": 8, "phase": "L2"}], 15),
        ([{"value": 7, "phase": "L1"}, {"value": 20}], 20),
        ([{"value": "12", "format": "SignedData"}], None),
    ],
)
def test_energy(values, wh):
    assert read_samples([{"sampledValue": values}])[0].energy_wh == wh
