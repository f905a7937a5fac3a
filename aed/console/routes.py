"""The routes of one station, which a server mounts at its root or under `/stations/K`."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from functools import partial
from typing import TypeVar

from aiohttp import web

from aed.console import reports
from aed.console.choices import choices_json, choose, join_card, parse_body
from aed.console.guard import IS_LEARNER, NOT_FOR_LEARNERS, PAGE, json_body
from aed.console.learner import LearnerRoutes, learner_json
from aed.console.limits import RefusalError
from aed.console.pages import csv_response, page
from aed.console.pairing import new_token
from aed.console.progress import Handover, take_over
from aed.console.readings import Feed, state_json
from aed.console.reports import hours_of, wants_last_run
from aed.console.shock_key import ShockKey
from aed.console.stream import Document, Streams, extras_of
from aed.rescue.catalogue import languages
from aed.session.register.results import results_csv
from aed.session.register.roster import MAX_ROSTER_BYTES
from aed.station.runner import Engine
from aed.view.controls import learner_commands
from aed.view.options import option_values
from devices.commands import COMMANDS, Command, ShockButton, Tick, parse_command
from devices.errors import InputError, suggest
from devices.events import Input
from devices.ports import BLOCK_S

T = TypeVar("T")

EXTRAS = ("readings", "waveforms")
FIRST_LOAD_S = 1.0  # the port opens a moment before the first station is loaded
TAKEN_WITHIN_S = 1.0
POLL_S = 0.01
REMEMBERED_PRESSES = 64


class StationRoutes:
    """All that one station serves, to its instructor and to its learners.

    Args:
        engine: The station's runner.
        learner_token: Opens the learner's page of this station alone. None is a random one.
    """

    def __init__(self, engine: Engine, learner_token: str | None = None) -> None:
        self.engine = engine
        self.learner_token = learner_token or new_token()
        self.own_sheet = engine.setup.sheet  # from the command line: a request cannot name a file
        self._made_s = time.monotonic()
        self._presses: dict[str, asyncio.Task[bool]] = {}
        self._shock_key = ShockKey(self._take)
        self._one_report = asyncio.Lock()  # scoring competes with the loop for the interpreter

    @property
    def language(self) -> str:
        """The code of the language that the station's pages are in."""
        return self.engine.setup.language

    def add_to(self, app: web.Application, prefix: str, join_url: Callable[[str], str]) -> None:
        """Add the routes. `join_url` makes the card's address from a request's host."""
        self._streams = Streams(app)
        self._join_url = join_url
        learner = LearnerRoutes(app, self.engine)
        name = f"station{prefix.replace('/', '_')}"
        app.add_routes(
            [
                web.get(f"{prefix}/", self._page, name=f"{name}_{PAGE}"),
                web.get(f"{prefix}/api/state", self._state),
                web.post(f"{prefix}/api/command", self._command),
                web.get(f"{prefix}/api/events", self._events, allow_head=False),
                web.get(f"{prefix}/api/scenarios", self._scenarios),
                web.get(f"{prefix}/api/options", self._options),
                web.post(f"{prefix}/api/options", self._options),
                web.post(f"{prefix}/api/turn", self._take_turn),
                web.get(f"{prefix}/api/sheet", self._sheet),
                web.post(f"{prefix}/api/sheet", self._tick),
                web.get(f"{prefix}/api/debrief", self._debrief),
                web.get(f"{prefix}/api/debrief.html", self._debrief_html),
                web.get(f"{prefix}/api/results", self._results),
                web.get(f"{prefix}/api/results.csv", self._results_csv),
                web.get(f"{prefix}/api/join", self._join),
                web.post(f"{prefix}/api/join", self._replace_token),
                web.get(f"{prefix}/learner", learner.page, name=f"{name}_learner_{PAGE}"),
                web.get(f"{prefix}/api/learner", learner.state),
                web.get(f"{prefix}/api/learner/events", learner.events, allow_head=False),
                web.get(f"{prefix}/api/learner/voice", learner.voice),
                web.get(f"{prefix}/api/learner/tones", learner.tones),
                web.get(f"{prefix}/api/learner/debrief", learner.debrief),
                web.post(f"{prefix}/api/learner/shown", learner.shown),
                web.post(f"{prefix}/api/learner/leave", learner.leave),
                web.post(f"{prefix}/api/learner/check", learner.check),
                web.post(f"{prefix}/api/samples", learner.samples),
            ]
        )

    def state(self) -> Document:
        """Return what `GET api/state` answers."""
        return state_json(self.engine)

    async def give(self, command: Command) -> Document:
        """Give a command, and return the state with `taken`; raises `InputError`."""
        return {"taken": await self._take(command), **self.state()}

    async def _take(self, command: Command) -> bool:
        """Wait until the loop has taken the command; False if it has not within the bound."""
        await self._first_load()
        engine, run = self.engine, self.engine.runs
        deadline_s = time.monotonic() + TAKEN_WITHIN_S
        with closing(engine.subscribe()) as events:
            await asyncio.to_thread(engine.submit, command)  # a new run touches the disk
            while engine.runs == run and not (engine.status and engine.status.ended):
                if any(isinstance(e, Input) and e.command is command for e in events.take()):
                    break
                if time.monotonic() > deadline_s:
                    return False
                await asyncio.sleep(POLL_S)
        return True

    async def _take_once(self, command: Command, press: str) -> bool:
        """Take a command unless this press has come before: a page repeats a request that hangs."""
        if press not in self._presses:
            self._presses[press] = asyncio.create_task(self._take(command))
            if len(self._presses) > REMEMBERED_PRESSES:
                del self._presses[next(iter(self._presses))]
        return await asyncio.shield(self._presses[press])  # the page may give this request up

    async def _join(self, request: web.Request) -> web.Response:
        return web.json_response({"url": self._join_url(request.host), "token": self.learner_token})

    async def _replace_token(self, request: web.Request) -> web.Response:
        self.learner_token = new_token()
        return await self._join(request)

    async def _page(self, request: web.Request) -> web.Response:
        return page("station.html", self.engine.setup.language)

    async def _options(self, request: web.Request) -> web.Response:
        if request.method == "POST":
            choices = await json_body(request, MAX_ROSTER_BYTES)
            is_own = request.query.get("for") != "class"  # a class keeps its options itself
            await asyncio.to_thread(choose, self.engine, choices, self.own_sheet, keep=is_own)
            return web.json_response(option_values(self.engine.setup))
        card = await asyncio.to_thread(join_card, self._join_url(request.host))
        return web.json_response({**choices_json(self.engine, self.own_sheet), "join": card})

    async def _take_turn(self, request: web.Request) -> web.Response:
        handover = parse_body(Handover, await json_body(request, MAX_ROSTER_BYTES))
        await asyncio.to_thread(take_over, self.engine, handover)
        return web.json_response(self.state())

    async def _sheet(self, request: web.Request) -> web.Response:
        read = partial(reports.sheet_json, learner=request.query.get("learner") or None)
        run = await asyncio.to_thread(reports.sheets_run, self.engine, request)
        return web.json_response(await self._report(read, run))

    async def _tick(self, request: web.Request) -> web.Response:
        tick = parse_command(await json_body(request))
        if not isinstance(tick, Tick):
            raise InputError("A sheet takes only the tick command. Others go to api/command.")
        run = await asyncio.to_thread(reports.sheets_run, self.engine, request)
        if run == self.engine.session:
            return web.json_response({"taken": await self._take(tick)})
        await asyncio.to_thread(reports.tick_earlier_run, run, tick)
        return web.json_response({"taken": True})

    async def _state(self, request: web.Request) -> web.Response:
        await self._first_load()
        return web.json_response(state_json(self.engine))

    async def _command(self, request: web.Request) -> web.Response:
        body = await json_body(request)
        kind = COMMANDS.get(str(body.get("command"))) if isinstance(body, dict) else None
        if request[IS_LEARNER] and kind and kind not in learner_commands():  # whatever its fields
            raise RefusalError(403, NOT_FOR_LEARNERS)
        command, press = parse_command(body), request.query.get("press")
        if isinstance(command, ShockButton) and "hold" in request.query:
            taken = await self._shock_key.move(request.query["hold"], command)
        else:
            taken = await (self._take_once(command, press) if press else self._take(command))
        state = learner_json(self.engine) if request[IS_LEARNER] else self.state()
        return web.json_response({"taken": taken, **state})

    async def _events(self, request: web.Request) -> web.StreamResponse:
        extras = extras_of(request, EXTRAS)
        language = request.query.get("class_language")  # of a class that shows this station's tile
        feed = Feed(self.engine, extras, language if language and language in languages() else None)
        try:
            return await self._streams.serve(request, feed.take, BLOCK_S)
        finally:
            feed.close()

    async def _scenarios(self, request: web.Request) -> web.Response:
        return web.json_response([asdict(card) for card in self.engine.scenarios])

    async def _debrief(self, request: web.Request) -> web.Response:
        last = wants_last_run(request)
        return web.json_response(await self._report(reports.debrief_json, last))

    async def _debrief_html(self, request: web.Request) -> web.Response:
        html = await self._report(reports.debrief_html, wants_last_run(request))
        return web.Response(text=html, content_type="text/html")

    async def _results(self, request: web.Request) -> web.Response:
        language = request.query.get("language")
        if language is not None and language not in languages():
            raise InputError(f"language: unknown value. {suggest(language, languages())}")
        read = partial(reports.results, language=language, details="details" in request.query)
        return web.json_response(await self._report(read, hours_of(request)))

    async def _results_csv(self, request: web.Request) -> web.Response:
        return csv_response(results_csv(await self._report(reports.results, hours_of(request))))

    async def _report(self, write: Callable[..., T], choice: object) -> T:
        async with self._one_report:
            return await asyncio.to_thread(write, self.engine, choice)

    async def _first_load(self) -> None:
        while self.engine.runs == 0 and time.monotonic() - self._made_s < FIRST_LOAD_S:
            await asyncio.sleep(POLL_S)
