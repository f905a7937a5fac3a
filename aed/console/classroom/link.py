"""The class server's connection to one station."""

import asyncio
import json
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import Any

import aiohttp
from aiohttp.http import HttpProcessingError
from pydantic import TypeAdapter

from aed.console.classroom.file import StationEntry
from aed.console.limits import RefusalError
from aed.console.progress import Handover, StationProgress
from aed.console.reports import MAX_HOURS
from aed.console.stream import Document
from aed.rescue.settings import ClassTurn
from aed.session.classbook import Choices
from aed.session.register.attempts import Attempt
from aed.session.register.cohort import TurnStage
from aed.view.classroom import Stage, stage
from aed.words import N_
from devices.commands import Command

SILENCE_S = 3.0  # a station sends its readings many times a second
REPORT_S = 60.0  # scoring a day's runs takes a Raspberry Pi a while
RETRY_S = 1.0
BAD_GATEWAY = 502
MAX_URL_LENGTH = 500
BEFORE_THE_CLASS_H = 12.0  # a run that was under way when the class began may be this old
TURN_STAGES: dict[Stage, TurnStage] = {"idle": "due", "waiting": "waiting", "ended": "done"}
NOT_A_STATION = N_("Something answers there, but not an AED trainer.")


class RemoteStation:
    """The `ClassStation` of another program, over HTTP. Every failure is a `RefusalError`.

    A station of an earlier release knows nothing of turns, and is told only the names.
    """

    memory = None

    def __init__(self, entry: StationEntry, http: aiohttp.ClientSession) -> None:
        self.name = entry.name
        self.problem: str | None = N_("Connecting.")
        self.progress: StationProgress | None = None
        self._state: Document | None = None
        self._knows_turns = True
        self._turn_by_name: ClassTurn | None = None  # the last that an earlier release was told of
        self._entry = entry
        self._http = http

    def state(self, buttons: Collection[str] | None = None) -> Document | None:
        return self._state

    async def follow(self) -> None:
        while True:
            try:
                async with self.open("events", {"with": "readings"}) as response:
                    while True:
                        news = await next_document(response)
                        if news.pop("event", None) == "readings":
                            self._hear(news)
            except RefusalError as error:
                self._state = self.progress = self._turn_by_name = None
                self.problem = str(error)
            await asyncio.sleep(RETRY_S)

    async def give(self, command: Command) -> Document:
        return await self._post("command", command.to_json())

    async def configure(self, options: Choices) -> None:
        self.require_up()
        async with self.open("options", body=options):
            pass

    async def hand_over(self, handover: Handover) -> None:
        if self._knows_turns:
            await self._post("turn", handover.model_dump(mode="json"))
            return
        self.require_up()
        names = list(handover.turn.learners)
        roster = [*names, *(each.name for each in handover.queue)]
        async with self.open("options", body={"learners": names, "roster": roster}):
            self._turn_by_name = handover.turn
        async with self.open("state") as response:
            self._hear(_as_object(await response.read()))

    async def join_url(self, renew: bool = False) -> str:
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

    def _hear(self, state: Document) -> None:
        self._knows_turns = "progress" in state
        if self._knows_turns:
            progress = StationProgress.model_validate(state["progress"])
        else:
            progress = _progress_by_name(state, self._turn_by_name)
        self._state, self.progress, self.problem = state, progress, None


def _progress_by_name(state: Document, turn: ClassTurn | None) -> StationProgress:
    """Work out from its state how far a station of an earlier release has come."""
    learner, now = state.get("learner") or "", stage(state)
    is_on_turn = turn is not None and learner == ", ".join(turn.learners)
    return StationProgress(
        run=state.get("run", 0),
        stage=now,
        scenario=state.get("scenario"),
        names=(learner,) if learner else (),
        turn=turn if is_on_turn else None,
        turn_stage=TURN_STAGES.get(now, "begun"),
        next_turn=turn,
    )


def _attempt(row: Document, class_id: str) -> Attempt:
    """Check a row from a station. All those of an earlier release count to the class that asks."""
    if "class_id" not in row:
        team = str(row.get("team") or "").split("; ")
        seat = team.index(row["learner"]) if row.get("learner") in team else 0
        row = row | {"class_id": class_id, "seat": seat}
    try:
        given = Attempt.from_row(row)
    except (KeyError, TypeError) as error:
        raise ValueError("expected an attempt") from error
    checked = _attempt_adapter().validate_python(given.to_row())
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
