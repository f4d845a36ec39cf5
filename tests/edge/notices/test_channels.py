from dataclasses import replace

import pytest

from edge.errors import InputError
from edge.model.clock import SystemClock
from edge.notices import channel
from edge.notices.channel import PartlySentError, SendError
from edge.notices.incidents import Notice
from edge.notices.mail import MailChannel
from edge.notices.webhook import WebhookChannel
from edge.site.notices import Email, Webhook
from edge.site.reader import read_site
from edge.site.web import Web
from edge.site.writer import site_toml
from hil.model.small_site import small_site
from hil.realtime.charger_sockets import free_port
from tests.support.keys import make_pair, serving_context
from tests.support.receivers import HOST, dripping_server, mail_server, webhook_server

SITE = small_site(name="Søndre gård", web=Web(url="https://park.example.org"))
PROBLEM = "=?utf-8?q?x=0D=0ABcc:_a@example.org?=\r\nX-Odd: 1\u2028\n.\n<!channel> dials in."
ALARM = {
    "kind": "charger_unknown",
    "subject": "x",
    "severity": "minor",
    "spaces": ["Ñ1", "Ñ2"],
    "problem": PROBLEM,
    "remedy": "Look.",
    "raised": "2026-01-12T18:00:00+01:00",
}
NOTICE = Notice([ALARM], (), 1)


@pytest.fixture
def keys(tmp_path):
    return make_pair(tmp_path)


def mail(port, **keys):
    usual = {"security": "none", "sender": "park@example.org", "to": ("op@example.org",)}
    MailChannel(Email(host=HOST, port=port, **usual | keys), SITE).send(NOTICE)


def post(url, notice=NOTICE, **keys):
    WebhookChannel(Webhook(url=url, **keys), SITE, SystemClock()).send(notice)


def login(folder, password):
    (folder / "password").write_text(password + "\n")
    return {"username": "park", "password_file": folder / "password"}


def test_a_mail_is_clear_and_a_strangers_words_add_no_header():
    with mail_server() as box:
        mail(box.port)
    (message,) = box.messages
    assert box.recipients == [["op@example.org"]]
    assert message["Subject"].startswith("Søndre gård: minor: = ?utf-8?q?x=0D=0ABcc")
    assert not {"Bcc", "X-Odd"} & set(message.keys())
    first, *rest = message.get_content().splitlines()
    assert first.startswith("MINOR since Mon 12 Jan 18:00: ") and first.endswith("dials in.")
    assert rest == [
        "2 spaces: Ñ1, Ñ2",
        "What to do: Look.",
        "",
        "Søndre gård now has 1 alarm.",
        "The page: https://park.example.org",
    ]


@pytest.mark.parametrize(("security", "password"), [("starttls", " s3 cret"), ("tls", "año 9")])
def test_a_login_goes_over_tls_to_a_verified_server(keys, tmp_path, security, password):
    context = serving_context(keys)
    options = {"tls_context": context, "auth_required": True, "require_starttls": True}
    if security == "tls":
        options = {"ssl_context": context, "auth_require_tls": False}
    with mail_server(("park", password), **options) as box:
        trusting = {"security": security, "ca_file": keys["cert_file"]}
        mail(box.port, **trusting, **login(tmp_path, password))
        with pytest.raises(SendError, match="certificate is not trusted"):
            mail(box.port, security=security, **login(tmp_path, password))
        with pytest.raises(SendError, match=r"^it refuses the username or the password \(535\)$"):
            mail(box.port, **trusting, **login(tmp_path, "other"))
    assert len(box.messages) == 1


@pytest.mark.parametrize("missing", ["PLAIN", "LOGIN"])
def test_a_password_in_any_script_goes_by_the_login_that_is_offered(tmp_path, missing):
    options = {"auth_require_tls": False, "auth_exclude_mechanism": [missing]}
    with mail_server(("park", "blåbær"), **options) as box:
        mail(box.port, **login(tmp_path, "blåbær"))
        with pytest.raises(SendError, match=r"password \(535\)$"):
            mail(box.port, **login(tmp_path, "blåbar"))
    assert len(box.messages) == 1


def test_a_stray_blank_in_the_password_file_is_pointed_out(tmp_path):
    with (
        mail_server(("park", "s3cret"), auth_require_tls=False) as box,
        pytest.raises(SendError, match=r"\(535\); the password's file has a blank"),
    ):
        mail(box.port, **login(tmp_path, "s3cret "))


def test_the_password_may_be_a_systemd_credential(tmp_path, monkeypatch):
    with mail_server(("park", "s3cret"), auth_require_tls=False) as box:
        with pytest.raises(SendError, match="no password_file"):
            mail(box.port, username="park")
        (tmp_path / "email-password").write_text("s3cret")
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
        mail(box.port, username="park")
    assert len(box.messages) == 1


def test_a_server_without_starttls_gets_nothing(tmp_path):
    with mail_server() as box, pytest.raises(SendError, match="no STARTTLS"):
        mail(box.port, security="starttls", **login(tmp_path, "s3cret"))
    assert not box.messages


def test_a_refused_recipient_is_named_and_the_others_are_served():
    with mail_server() as box:
        with pytest.raises(PartlySentError, match="nobody@example"):
            mail(box.port, to=("nobody@example.org", "op@example.org"))
        with pytest.raises(SendError, match=r"every recipient \(550 'no such user'\)"):
            mail(box.port, to=("nobody@example.org",))
    assert box.recipients == [["op@example.org"]]


def test_a_webhook_gets_json_and_its_token_over_tls(keys, tmp_path):
    (tmp_path / "token").write_text("t0ken\n")
    with webhook_server(serving_context(keys)) as hook:
        post(hook.url, ca_file=keys["cert_file"], token_file=tmp_path / "token")
        with pytest.raises(SendError, match="certificate is not trusted"):
            post(hook.url)
    (body,) = hook.posts
    assert hook.tries == [("/hook/s3cret", "Bearer t0ken")]
    assert (body["site"], body["raised"], body["active_count"]) == (SITE.name, [ALARM], 1)
    assert "Ñ1, Ñ2" in body["text"] and "<" not in body["text"] + body["title"]


def test_a_storm_fits_a_chat_message_and_calls_nobody():
    alarm = ALARM | {"problem": "@everyone, op@example.org is refused. " * 4}
    endless = ALARM | {"problem": "x" * 5000, "remedy": "y" * 5000}
    with webhook_server() as hook:
        post(hook.url, Notice([alarm] * 40, (), 40))
        post(hook.url, Notice([endless], (), 1))
    storm, long = hook.posts
    text, described = storm["text"], storm["text"].count("What to do")
    assert 1700 < len(text) <= 2000 and f"And {40 - described} more raised." in text
    assert len(storm["raised"]) == 30 and len(long["text"]) == 2000
    assert "@everyone" not in text + storm["title"] and "op@example.org" in text


@pytest.mark.parametrize("status", [307, 404, 500])
def test_only_success_counts_and_no_redirection_is_followed(status):
    with webhook_server() as hook, pytest.raises(SendError, match=f"status {status}"):
        hook.status = status
        post(hook.url)
    assert len(hook.tries) == 1


@pytest.mark.parametrize(
    ("send", "beginning"),
    [(mail, b"220 "), (lambda port: post(f"http://{HOST}:{port}/s3cret"), b"HTTP/1.1 200 ")],
)
def test_a_dead_or_endless_server_is_given_up(monkeypatch, send, beginning):
    with pytest.raises(SendError, match=r"^Connection refused$"):
        send(free_port())
    monkeypatch.setattr(channel, "SEND_WITHIN_S", 0.3)
    with dripping_server(beginning) as (port, _), pytest.raises(SendError, match=r"within 0\.3 s$"):
        send(port)


MAIL = '[email]\nhost = "smtp.example.org"\nsender = "a@example.org"\n'


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (MAIL + "to = []", "1 to 10 addresses"),
        (MAIL + 'to = ["b@example.org\\nBcc: c@example.org"]', "a bare address"),
        (MAIL + 'to = ["b@example.org"]\nusername = "u"\nsecurity = "none"', "a password is sent"),
        (MAIL + 'to = ["b@example.org"]\npassword = "s3cret"', "password_file"),
        ('[webhook]\nurl = "ftp://example.org/s3cret"', "url: expected"),
        ('[webhook]\nurl = "https://u:s3cret@example.org/"', "no login"),
        ('[webhook]\nurl = "https://example.org:x/s3cret"', "url: expected"),
        ("[webhook]\nurl = https://example.org/s3cr3t", "put text in quotes"),
    ],
)
def test_a_bad_table_is_refused_without_its_secret(tmp_path, table, words):
    (tmp_path / "site.toml").write_text(site_toml(replace(SITE, web=None)) + table)
    with pytest.raises(InputError, match=words) as refusal:
        read_site(tmp_path / "site.toml")
    assert "s3cr" not in str(refusal.value).partition("site.toml")[2]
