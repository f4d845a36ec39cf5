"""Posts a notice as JSON."""

import asyncio
import re

from edge.credentials import client_context, read_secret
from edge.errors import InputError
from edge.model.clock import Clock, iso
from edge.model.json_type import Json
from edge.notices import channel, wording
from edge.notices.channel import SendError, network_failure
from edge.notices.incidents import Notice
from edge.site.model import Site
from edge.site.notices import Webhook

# Chat services read what stands between these as a link or a call to everybody.
_NO_MARKUP = str.maketrans("<>", "\u2039\u203a")
_MENTION = re.compile(r"(?<![^\W_])@")
# A chat service refuses a longer one, and would do so at every new try.
_MOST_TEXT_CHARACTERS = 2000


class WebhookChannel:
    name = "webhook"

    def __init__(self, settings: Webhook, site: Site, clock: Clock) -> None:
        self._settings, self._site, self._clock = settings, site, clock
        self.host, self.least_severity = settings.host, settings.least_severity

    def send(self, notice: Notice) -> None:
        try:
            status = asyncio.run(self._post(self._document(notice)))
        except InputError as error:
            raise SendError(str(error)) from None
        if not 200 <= status < 300:
            hint = ", and no redirection is followed" if 300 <= status < 400 else ""
            raise SendError(f"it answers with status {status}{hint}")

    def _document(self, notice: Notice) -> Json:
        site = self._site
        page = site.web.origin if site.web else None
        return {
            "site": site.name,
            "time": iso(self._clock.now().site_s, site.zone),
            "test": notice.is_test,
            "title": _plain(wording.title(notice, site.name)),
            "text": _plain(wording.text(notice, site.name, page, _MOST_TEXT_CHARACTERS)),
            "raised": notice.raised[: wording.MOST_ALARMS],
            "cleared": [
                {key: alarm[key] for key in ("kind", "subject", "severity", "problem", "raised")}
                for alarm in notice.cleared[: wording.MOST_ALARMS]
            ],
            "raised_count": len(notice.raised),
            "cleared_count": len(notice.cleared),
            "active_count": notice.active,
        }

    async def _post(self, document: Json) -> int:
        """The library's own messages quote the address, so none is passed on."""
        # It is slow to load, and the first plan should not wait for it.
        import aiohttp

        settings = self._settings
        tls = client_context(settings.ca_file) if settings.uses_tls else True
        try:
            async with (
                asyncio.timeout(channel.SEND_WITHIN_S),
                aiohttp.ClientSession(headers=self._headers()) as session,
                session.post(settings.url, json=document, ssl=tls, allow_redirects=False) as answer,
            ):
                return answer.status
        except aiohttp.ClientConnectorCertificateError as error:
            cause = error.certificate_error
            raise network_failure(cause if isinstance(cause, OSError) else error) from None
        except aiohttp.ClientConnectorError as error:
            raise network_failure(error.os_error) from None
        except aiohttp.InvalidURL:
            raise SendError("its address cannot be used") from None
        except aiohttp.ClientError:
            raise SendError("it hung up, or its answer is not HTTP") from None
        except OSError as error:
            raise network_failure(error) from None

    def _headers(self) -> dict[str, str]:
        headers = {"User-Agent": "chargepark"}
        if token := read_secret(self._settings.token_file, "webhook-token", "token"):
            if not (token.isascii() and token.isprintable()):
                raise SendError("its token has characters that a header cannot hold")
            headers["Authorization"] = f"Bearer {token.strip()}"
        return headers


def _plain(words: str) -> str:
    return _MENTION.sub("\uff20", words.translate(_NO_MARKUP))
