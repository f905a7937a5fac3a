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

SILENCE_S = 3.0  # a station sends its readings many times a second
REPORT_S = 60.0  # scoring a day's runs takes a Raspberry Pi a while
RETRY_S = 1.0
BAD_GATEWAY = 502
NOT_A_STATION = "Something answers there, but not an AED trainer."


class Link:
    """Follows a station's readings, and passes requests on. Every failure is a `RefusalError`."""

    def __init__(self, entry: StationEntry, http: aiohttp.ClientSession) -> None:
        self.name = entry.name
        self.state: Document | None = None  # None while the station is down
        self.problem: str | None = "Connecting."
        self._entry = entry
        self._http = http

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
        async with self.open("command", body=command) as response:
            answer = _as_object(await response.read())
        self.state = {key: value for key, value in answer.items() if key != "taken"}
        return answer

    async def results(self, hours: float) -> list[Document]:
        async with self.open("results", {"hours": str(hours)}, patience_s=REPORT_S) as response:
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
        return RefusalError(BAD_GATEWAY, "It refuses the token. Mend it in the class file.")
    with suppress(ValueError, KeyError):
        if response.status >= 400:
            return RefusalError(response.status, str(_as_object(await response.read())["error"]))
    return RefusalError(BAD_GATEWAY, NOT_A_STATION)


def _as_object(text: bytes) -> Document:
    document: Any = json.loads(text)
    if not isinstance(document, dict):
        raise ValueError("expected a JSON object")
    return document
