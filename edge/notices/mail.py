"""Sends a notice through a mail server."""

import smtplib
import socket
import threading
import time
from base64 import b64encode
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial

from edge.credentials import client_context, read_secret
from edge.errors import InputError
from edge.notices import channel, wording
from edge.notices.channel import PartlySentError, SendError, network_failure
from edge.notices.incidents import Notice
from edge.site.model import Site
from edge.site.notices import Email
from edge.text import shown

_LOGGED_IN, _GO_ON, _FOR_GOOD_FROM = 235, 334, 500


class MailChannel:
    name = "email"

    def __init__(self, settings: Email, site: Site) -> None:
        self._settings, self._site = settings, site
        self.host, self.least_severity = settings.host, settings.least_severity

    def send(self, notice: Notice) -> None:
        self._send_to(self._settings.to, self._message(notice))

    def _send_to(self, addresses: Sequence[str], message: EmailMessage) -> None:
        until_s = time.monotonic() + channel.SEND_WITHIN_S
        try:
            refused = self._deliver(addresses, message)
        except InputError as error:
            raise SendError(str(error)) from None
        except OSError as error:
            is_late = time.monotonic() >= until_s
            raise _failure(TimeoutError() if is_late else error) from None
        if refused:
            put_off = [address for address, (code, _) in refused.items() if code < _FOR_GOOD_FROM]
            raise PartlySentError(
                f"it refuses {', '.join(refused)} ({_reply(*next(iter(refused.values())))}), "
                "though the others were served",
                partial(self._send_to, put_off, message) if put_off else None,
            )

    def _message(self, notice: Notice) -> EmailMessage:
        settings, site, message = self._settings, self._site, EmailMessage()
        # The library would decode what looks like an encoded word, line breaks and all.
        message["Subject"] = wording.title(notice, site.name).replace("=?", "= ?")
        message["From"], message["To"] = settings.sender, ", ".join(settings.to)
        message["Date"] = formatdate(localtime=True)
        message["Message-ID"] = make_msgid(domain=settings.sender.rpartition("@")[2])
        message["Auto-Submitted"] = "auto-generated"
        page = site.web.origin if site.web else None
        message.set_content(wording.text(notice, site.name, page), cte="quoted-printable")
        return message

    def _deliver(
        self, addresses: Sequence[str], message: EmailMessage
    ) -> Mapping[str, tuple[int, bytes]]:
        """Returns the server's reply for each address that it refused."""
        settings = self._settings
        password = self._password()
        with closing(_Connection(settings)) as server:
            server.open()
            if settings.username:
                try:
                    server.log_in(settings.username, password)
                except smtplib.SMTPAuthenticationError as error:
                    if password == password.strip():
                        raise
                    hint = "the password's file has a blank before or after it"
                    raise SendError(f"{_failure(error)}; {hint}") from None
            refused = server.send_message(message, settings.sender, addresses)
            # The mail has been taken, whatever becomes of the goodbye.
            with suppress(OSError):
                server.quit()
        return refused

    def _password(self) -> str:
        settings = self._settings
        password = settings.username and read_secret(settings.password_file, "email-password")
        if settings.username and password is None:
            raise SendError("there is no password_file, nor a systemd credential email-password")
        return password or ""


class _Connection(smtplib.SMTP):
    """A time-out holds for each read alone, so a timer cuts the line of a server that drips."""

    def __init__(self, settings: Email) -> None:
        # Otherwise this computer's own name would be looked up, which can take long.
        super().__init__(local_hostname="chargepark.localdomain", timeout=channel.SEND_WITHIN_S)
        self._settings, self._host = settings, settings.host
        self._tls = None if settings.security == "none" else client_context(settings.ca_file)
        self._line: socket.socket | None = None
        self._timer = threading.Timer(channel.SEND_WITHIN_S, self._cut)
        self._timer.daemon = True

    def open(self) -> None:
        code, words = self.connect(self._settings.host, self._settings.server_port)
        if code != 220:
            raise smtplib.SMTPConnectError(code, words)
        if self._settings.security == "starttls":
            self.starttls(context=self._tls)
        self.ehlo_or_helo_if_needed()

    def log_in(self, username: str, password: str) -> None:
        if (username + password).isascii():
            self.login(username, password)
            return
        # The library takes only ASCII, where the standard says UTF-8.
        offered = self.esmtp_features.get("auth", "").upper().split()
        if "PLAIN" in offered:
            code, words = self.docmd("AUTH PLAIN", _base64(f"\0{username}\0{password}"))
        elif "LOGIN" in offered:
            code, words = self.docmd("AUTH LOGIN")
            for answer in (username, password):
                if code == _GO_ON:
                    code, words = self.docmd(_base64(answer))
        else:
            raise smtplib.SMTPNotSupportedError
        if code != _LOGGED_IN:
            raise smtplib.SMTPAuthenticationError(code, words)

    def close(self) -> None:
        self._timer.cancel()
        if self._line:
            self._line.close()
        super().close()

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        """The library's own hook, by which it too makes a connection that begins with TLS."""
        plain = socket.create_connection((host, port), timeout)
        self._line = plain.dup()
        self._timer.start()
        if self._tls and self._settings.security == "tls":
            return self._tls.wrap_socket(plain, server_hostname=host)
        return plain

    def _cut(self) -> None:
        if self._line:
            with suppress(OSError):
                self._line.shutdown(socket.SHUT_RDWR)


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


def _failure(error: OSError) -> SendError:
    match error:
        case smtplib.SMTPAuthenticationError():
            # Its words may repeat what it was sent.
            return SendError(f"it refuses the username or the password ({error.smtp_code})")
        case smtplib.SMTPRecipientsRefused():
            code, words = next(iter(error.recipients.values()))
            return SendError(f"it refuses every recipient ({_reply(code, words)})")
        case smtplib.SMTPResponseException():
            return SendError(f"it refuses the mail ({_reply(error.smtp_code, error.smtp_error)})")
        case smtplib.SMTPServerDisconnected():
            return SendError("it hung up; check the port and `security`")
        case smtplib.SMTPException():
            return SendError("it offers no STARTTLS, or no login that can be used")
    return network_failure(error)


def _reply(code: int, words: bytes | str) -> str:
    return f"{code} {shown(words if isinstance(words, str) else words.decode(errors='replace'))}"
