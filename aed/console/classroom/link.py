"""The class server's connection to one station."""

import asyncio
import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from functools import cache
from typing import Any

import aiohttp
from aiohttp.http import HttpProcessingError
from pydantic import TypeAdapter

from aed.console.classroom.file import StationEntry
from aed.console.classroom.older import TurnsByName, with_class
from aed.console.limits import RefusalError
from aed.console.progress import Handover, StationProgress
from aed.console.reports import MAX_HOURS
from aed.console.stream import Document
from aed.session.classbook import Choices
from aed.session.register.attempts import Attempt
from aed.words import N_
from devices.commands import Command

SILENCE_S = 3.0  # a station sends its readings many times a second
REPORT_S = 60.0  # scoring a day's runs takes a Raspberry Pi a while
RETRY_S = 1.0
BAD_GATEWAY = 502
MAX_URL_LENGTH = 500
BEFORE_THE_CLASS_H = 12.0  # a run that was under way when the class began may be this old
NOT_A_STATION = N_("Something answers there, but not an AED trainer.")


class RemoteStation:
    """The `ClassStation` of another program, over HTTP. Every failure is a `RefusalError`."""

    memory = None

    def __init__(self, entry: StationEntry, http: aiohttp.ClientSession) -> None:
        self.name = entry.name
        self.problem: str | None = N_("Connecting.")
        self.progress: StationProgress | None = None
        self._state: Document | None = None
        self._class_language = ""
        self._class_view: Document | None = None  # sent only if its own language is another
        self._knows_turns = True
        self._older = TurnsByName()  # for a station that does not
        self._entry = entry
        self._http = http

    def state(self) -> Document | None:
        return self._state

    def state_for_tile(self, language: str) -> Document | None:
        self._class_language = language
        if self._state and self._class_view:
            return self._state | {"view": self._class_view}
        return self._state

    async def follow(self) -> None:
        while True:
            query = {"with": "readings", "class_language": self._class_language}
            try:
                async with self.open("events", query) as response:
                    while query["class_language"] == self._class_language:
                        news = await next_document(response)
                        if news.pop("event", None) == "readings":
                            self._class_view = news.pop("class_view", None)
                            await self._hear_from_stream(news)
            except RefusalError as error:
                self._state, self.progress, self.problem = None, None, str(error)
                self._older = TurnsByName()
                await asyncio.sleep(RETRY_S)

    async def give(self, command: Command) -> Document:
        return await self._post("command", command.to_json())

    async def configure(self, options: Choices) -> None:
        self.require_up()
        async with self.open("options", {"for": "class"}, options):
            pass

    async def hand_over(self, handover: Handover) -> None:
        if self._knows_turns:
            await self._post("turn", handover.model_dump(mode="json"))
            return
        await self.configure(self._older.options_for(handover))
        async with self.open("state") as response:
            self._hear(_as_object(await response.read()))

    async def join_url(self, renew: bool = False, asked_at: str | None = None) -> str:
        self.require_up()
        async with self.open("join", body={} if renew else None) as response:
            url = str(_as_object(await response.read()).get("url"))
            if not url.startswith(("http://", "https://")) or len(url) > MAX_URL_LENGTH:
                raise ValueError("expected an address")
            return url

    async def attempts(self, class_id: str, hours: float, language: str) -> list[Attempt]:
        self.require_up()
        if class_id and self._knows_turns:
            hours += BEFORE_THE_CLASS_H
        query = {"hours": str(min(hours, MAX_HOURS)), "language": language, "details": "1"}
        async with self.open("results", query, patience_s=REPORT_S) as response:
            return [_attempt(row, class_id) for row in _rows(await response.json())]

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

    async def _post(self, route: str, body: Document) -> Document:
        """Post to a route that answers with the state."""
        self.require_up()
        async with self.open(route, body=body) as response:
            answer = _as_object(await response.read())
            self._hear({key: value for key, value in answer.items() if key != "taken"})
        return answer

    async def _hear_from_stream(self, state: Document) -> None:
        self._hear(state)
        if (
            self.progress
            and not self._knows_turns
            and self.progress.run not in self._older.sessions
        ):
            run, session = self.progress.run, None
            with suppress(RefusalError):  # it has no run yet, or saves none
                async with self.open("sheet") as response:
                    session = str(_as_object(await response.read()).get("session"))
            self._older.sessions = {run: session}

    def _hear(self, state: Document) -> None:
        self._knows_turns = "progress" in state
        if self._knows_turns:
            progress = StationProgress.model_validate(state["progress"])
        else:
            progress = self._older.progress(state)
        # A command's answer may overtake the stream, which then still tells of the run before.
        if self.progress is None or progress.run >= self.progress.run:
            self._state, self.progress, self.problem = state, progress, None


def _attempt(row: Document, class_id: str) -> Attempt:
    """Check a row from a station."""
    if "class_id" not in row:
        row = with_class(row, class_id)
    try:
        given = Attempt.from_row(row)
    except (KeyError, TypeError) as error:
        raise ValueError("expected an attempt") from error
    checked = _attempt_adapter().validate_python(given.to_row())
    datetime.fromisoformat(checked.started)  # or the register could not sort it by day
    checked.packed_details = given.packed_details
    return checked


@cache
def _attempt_adapter() -> TypeAdapter[Attempt]:
    return TypeAdapter(Attempt)


def _rows(document: object) -> list[Document]:
    if not (isinstance(document, list) and all(isinstance(row, dict) for row in document)):
        raise ValueError("expected rows")
    return document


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
