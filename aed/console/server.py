"""One station's control API and instructor's page."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import TypeVar

from aiohttp import web

from aed.console import reports
from aed.console.guard import PAGE, json_body
from aed.console.host import WebHost
from aed.console.pages import csv_response, station_page
from aed.console.queries import hours_of, wants_last_run
from aed.console.readings import Feed, state_json
from aed.console.stream import Streams
from aed.engine import Engine
from aed.session.results import results_csv
from devices.commands import Command, parse_command
from devices.errors import InputError, suggest
from devices.events import Input
from devices.ports import BLOCK_S

T = TypeVar("T")

EXTRAS = ("readings", "waveforms")
FIRST_LOAD_S = 1.0  # the port opens a moment before the first station is loaded
TAKEN_WITHIN_S = 1.0
POLL_S = 0.004


class ConsoleServer(WebHost):
    """Serves from its own thread, and reaches the engine from others, so the loop never waits."""

    def __init__(self, engine: Engine, token: str | None = None) -> None:
        super().__init__(token)
        self._engine = engine
        self._made_s = time.monotonic()
        self._streams = Streams(self._app)
        self._one_report = asyncio.Lock()  # scoring competes with the loop for the interpreter
        self._app.add_routes(
            [
                web.get("/", station_page, name=PAGE),
                web.get("/api/state", self._state),
                web.post("/api/command", self._command),
                web.get("/api/events", self._events, allow_head=False),
                web.get("/api/scenarios", self._scenarios),
                web.get("/api/debrief", self._debrief),
                web.get("/api/debrief.html", self._debrief_html),
                web.get("/api/results", self._results),
                web.get("/api/results.csv", self._results_csv),
            ]
        )

    async def _state(self, request: web.Request) -> web.Response:
        await self._first_load()
        return web.json_response(await asyncio.to_thread(state_json, self._engine))

    async def _command(self, request: web.Request) -> web.Response:
        command = parse_command(await json_body(request))
        await self._first_load()
        taken = await asyncio.to_thread(_submit, self._engine, command)
        state = await asyncio.to_thread(state_json, self._engine)
        return web.json_response({"taken": taken, **state})

    async def _events(self, request: web.Request) -> web.StreamResponse:
        extras = [name for name in request.query.get("with", "").split(",") if name]
        for name in extras:
            if name not in EXTRAS:
                raise InputError(f"with: unknown value {name[:40]!r}. {suggest(name, EXTRAS)}")
        feed = Feed(self._engine, extras)
        try:
            return await self._streams.serve(request, feed.take, BLOCK_S)
        finally:
            feed.close()

    async def _scenarios(self, request: web.Request) -> web.Response:
        return web.json_response([asdict(card) for card in self._engine.scenarios])

    async def _debrief(self, request: web.Request) -> web.Response:
        last = wants_last_run(request)
        return web.json_response(await self._report(reports.debrief_json, last))

    async def _debrief_html(self, request: web.Request) -> web.Response:
        html = await self._report(reports.debrief_html, wants_last_run(request))
        return web.Response(text=html, content_type="text/html")

    async def _results(self, request: web.Request) -> web.Response:
        return web.json_response(await self._report(reports.results, hours_of(request)))

    async def _results_csv(self, request: web.Request) -> web.Response:
        return csv_response(results_csv(await self._report(reports.results, hours_of(request))))

    async def _report(self, write: Callable[..., T], choice: object) -> T:
        async with self._one_report:
            return await asyncio.to_thread(write, self._engine, choice)

    async def _first_load(self) -> None:
        while self._engine.runs == 0 and time.monotonic() - self._made_s < FIRST_LOAD_S:
            await asyncio.sleep(POLL_S)


def _submit(engine: Engine, command: Command) -> bool:
    """Returns once the loop has taken the command; False if it has not within the bound."""
    run, events = engine.runs, engine.subscribe()
    deadline_s = time.monotonic() + TAKEN_WITHIN_S
    try:
        engine.submit(command)
        while engine.runs == run and not engine.ended:
            if any(isinstance(each, Input) and each.command is command for each in events.take()):
                break
            if time.monotonic() > deadline_s:
                return False
            time.sleep(POLL_S)
        return True
    finally:
        events.close()
