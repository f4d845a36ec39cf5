import json
import logging
from contextlib import ExitStack

import pytest

from edge.model.alarms import AlarmKind
from edge.notices import incidents, service
from edge.site.notices import Email, Webhook
from tests.support.receivers import HOST, dripping_server, mail_server, webhook_server
from tests.support.served import serving

UNLIMITED = AlarmKind("charger_unlimited", "It takes no limit.", "Look.")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(service, "LOOK_EVERY_S", 0.05)
    for name in ("LASTS_S", "_GATHER_S", "_FIRST_RETRY_S"):
        monkeypatch.setattr(incidents, name, 0.1)


def email_to(port, **more):
    addresses = {"sender": "park@example.org", "to": ("op@example.org",)}
    return Email(host=HOST, port=port, security="none", **addresses | more)


def test_alarms_arrive_once_and_a_channel_that_fails_is_told_on(capsys, caplog):
    caplog.set_level(logging.INFO, "chargepark")
    with ExitStack() as stack:
        box, hook = stack.enter_context(mail_server()), stack.enter_context(webhook_server())
        hook.status = 500
        webhook = Webhook(url=hook.url, least_severity="critical")
        park = stack.enter_context(serving(email=email_to(box.port), webhook=webhook))
        wait_for = park.live.wait_for
        park.daemon.hub.set_alarm(UNLIMITED, on=True)
        park.daemon.hub.set_alarm(AlarmKind("page_down", "Down.", ""), "x", on=True)
        wait_for(lambda: any("cannot be sent by webhook" in str(one) for one in box.messages))
        assert park.command("alarms", "--send-test") == 1
        assert (
            "by email; the test was not sent by webhook: 127.0.0.1: it answers with status 500"
            in (capsys.readouterr().err)
        )
        assert "s3cret" not in json.dumps(park.client.view()) + caplog.text
        hook.status = 200
        wait_for(lambda: hook.posts and not park.client.view()["notices"]["webhook"]["trouble"])
        assert "notice_failed" not in [one["kind"] for one in park.daemon.hub.alarms()]
        park.restart()
        park.daemon.hub.set_alarm(UNLIMITED, on=True)
        park.daemon.hub.set_alarm(AlarmKind("ocpp_down", "No port.", ""), "x", on=True)
        wait_for(lambda: len(hook.posts) > 1)
        kinds = [[one["kind"] for one in post["raised"]] for post in hook.posts]
        assert kinds == [["charger_unlimited"], ["ocpp_down"]]
        assert park.command("alarms", "--acknowledge", "ocpp_down", "x") == 0
        assert park.command("alarms") == 0
        assert "Critical, acknowledged " in capsys.readouterr().out
        log = park.client.call("GET", "/api/alarms")["alarms"]
        assert [one["kind"] for one in log if one["acknowledged"]] == ["ocpp_down"]


def test_a_greylisted_recipient_gets_the_mail_later_and_nobody_gets_it_twice(monkeypatch):
    monkeypatch.setattr(service, "_PUT_OFF_S", 0.1)
    to = "op@example.org", "board@example.org", "nobody@example.org"
    with mail_server() as box, serving(email=email_to(box.port, to=to)) as park:
        box.greylisted["board@example.org"] = 2
        park.daemon.hub.set_alarm(UNLIMITED, on=True)
        park.live.wait_for(lambda: len(box.messages) == 2)
    assert box.recipients == [["op@example.org"], ["board@example.org"]]
    assert all("It takes no limit." in message["Subject"] for message in box.messages)


def test_a_server_that_stalls_holds_up_neither_a_car_nor_the_other_channel():
    with (
        dripping_server(b"220 ") as (port, is_called),
        webhook_server() as hook,
        serving(email=email_to(port), webhook=Webhook(url=hook.url)) as park,
    ):
        park.daemon.hub.set_alarm(UNLIMITED, on=True)
        park.live.wait_for(is_called.is_set)
        park.live.plug("A1")
        park.live.wait_for(lambda: park.live.charging() and hook.posts)
        assert park.client.view()["notices"]["email"] == {
            "host": HOST,
            "sent": None,
            "trouble": None,
        }


def test_a_test_needs_a_channel(capsys):
    with serving() as park:
        assert park.command("alarms", "--send-test") == 2
    assert "expected [email] or [webhook]" in capsys.readouterr().err
