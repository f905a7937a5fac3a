"""The class server's connection to one station."""

import asyncio
import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiohttp
from aiohttp.http import HttpProcessingError

from aed.console.classroom.file import StationEntry
from aed.console.limits import RefusalError
from aed.console.stream import Document
from aed.words import N_

SILENCE_S = 3.0  # a station sends its readings many times a second
REPORT_S = 60.0  # scoring a day's runs takes a Raspberry Pi a while
RETRY_S = 1.0
BAD_GATEWAY = 502
MAX_URL_LENGTH = 500
NOT_A_STATION = N_("Something answers there, but not an AED trainer.")


class RemoteStation:
    """Follows a station's readings, and passes requests on. Every failure is a `RefusalError`."""

    def __init__(self, entry: StationEntry, http: aiohttp.ClientSession) -> None:
        self.name = entry.name
        self.state: Document | None = None  # None while the station is down
        self.problem: str | None = N_("Connecting.")
        self._entry = entry
        self._http = http

    @property
    def progress(self) -> Document | None:
        return self.state

    async def follow(self) -> None:
        while True:
            try:
                async with self.open("events", {"with": "readings"}) as response:
                    while True:
                        news = await next_document(response)
                        if news.pop("event", None) == "readings":
                            self.state, self.problem = news, None
            except RefusalError as error:
                self.state, self.problem = None, str(error)
            await asyncio.sleep(RETRY_S)

    async def command(self, command: Document) -> Document:
        self.require_up()
        async with self.open("command", body=command) as response:
            answer = _as_object(await response.read())
        self.state = {key: value for key, value in answer.items() if key != "taken"}
        return answer

    async def configure(self, choices: Document) -> None:
        self.require_up()
        async with self.open("options", body=choices):
            pass

    async def join_url(self, renew: bool = False) -> str:
        self.require_up()
        async with self.open("join", body={} if renew else None) as response:
            url = str(_as_object(await response.read()).get("url"))
            if not url.startswith(("http://", "https://")) or len(url) > MAX_URL_LENGTH:
                raise ValueError("expected an address")
            return url

    async def results(self, hours: float, language: str) -> list[Document]:
        self.require_up()
        query = {"hours": str(hours), "language": language, "details": "1"}
        async with self.open("results", query, patience_s=REPORT_S) as response:
            rows = await response.json()
            if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
                raise ValueError("expected rows")
            return rows

    def require_up(self) -> None:
        """Refuses at once, so that a station that is down holds up nobody."""
        if self.problem:
            raise RefusalError(BAD_GATEWAY, self.problem)

    @asynccontextmanager
    async def open(
        self,
        route: str,
        query: Mapping[str, str] | None = None,
        body: Document | None = None,
        patience_s: float = SILENCE_S,
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        try:
            async with self._http.request(
                "GET" if body is None else "POST",
                f"http://{self._entry.address}/api/{route}",
                params=query,
                json=body,
                headers={"Authorization": f"Bearer {self._entry.token}"},
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(connect=SILENCE_S, sock_read=patience_s),
            ) as response:
                if response.status != 200:
                    raise await _refusal(response)
                yield response
        except (aiohttp.ClientResponseError, HttpProcessingError, ValueError, RecursionError):
            raise RefusalError(BAD_GATEWAY, NOT_A_STATION) from None
        except (aiohttp.ClientError, OSError):
            raise RefusalError(BAD_GATEWAY, f"No answer from {self._entry.address}.") from None


async def next_document(response: aiohttp.ClientResponse) -> Document:
    """Raises `ConnectionError` once the stream has ended, stalled or broken."""
    try:
        return _as_object(await response.content.readline())
    except (aiohttp.ClientError, HttpProcessingError, ValueError) as error:
        raise ConnectionResetError from error


async def _refusal(response: aiohttp.ClientResponse) -> RefusalError:
    if response.status == 401:
        return RefusalError(BAD_GATEWAY, N_("It refuses the token. Mend it in the class file."))
    with suppress(ValueError, KeyError):
        if response.status >= 400:
            return RefusalError(response.status, str(_as_object(await response.read())["error"]))
    return RefusalError(BAD_GATEWAY, NOT_A_STATION)


def _as_object(text: bytes) -> Document:
    document: Any = json.loads(text)
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document
