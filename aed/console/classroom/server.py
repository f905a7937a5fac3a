"""The class's page and API, and each station's own page through the same port."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import Any

import aiohttp
from aiohttp import web

from aed.console.classroom.file import StationEntry
from aed.console.classroom.link import REPORT_S, Link, next_document
from aed.console.guard import PAGE, json_body
from aed.console.host import WebHost
from aed.console.limits import RefusalError
from aed.console.pages import class_page, csv_response, station_page
from aed.console.queries import hours_of
from aed.console.stream import Document, Streams
from aed.session.results import COLUMNS, results_csv
from devices.commands import parse_command
from devices.errors import InputError, suggest

REFRESH_S = 0.2
START = {"command": "start"}
STATION = "/stations/{number:[0-9]{1,3}}"
RELAYED = r"{route:state|scenarios|debrief|debrief\.html|results|results\.csv}"


class ClassServer(WebHost):
    def __init__(self, stations: Sequence[StationEntry], token: str | None = None) -> None:
        super().__init__(token)
        self._stations = stations
        self._links: list[Link] = []
        self._streams = Streams(self._app)
        self._app.cleanup_ctx.append(self._keep_links)
        self._app.add_routes(
            [
                web.get("/", class_page, name=PAGE),
                web.get("/api/state", self._state),
                web.get("/api/events", self._events, allow_head=False),
                web.post("/api/command", self._command),
                web.get("/api/results.csv", self._results_csv),
                web.get(f"{STATION}/", station_page, name=f"station_{PAGE}"),
                web.get(f"{STATION}/api/{RELAYED}", self._relay),
                web.get(f"{STATION}/api/events", self._relay_events, allow_head=False),
                web.post(f"{STATION}/api/command", self._relay_command),
            ]
        )

    async def _keep_links(self, app: web.Application) -> AsyncIterator[None]:
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as http:
            self._links = [Link(entry, http) for entry in self._stations]
            followers = [asyncio.create_task(link.follow()) for link in self._links]
            yield
            for follower in followers:
                follower.cancel()
            await asyncio.gather(*followers, return_exceptions=True)

    def _snapshot(self) -> Document:
        return {
            "stations": [
                {"number": n, "name": link.name, "problem": link.problem, "state": link.state}
                for n, link in enumerate(self._links, start=1)
            ]
        }

    async def _state(self, request: web.Request) -> web.Response:
        return web.json_response(self._snapshot())

    async def _events(self, request: web.Request) -> web.StreamResponse:
        async def news() -> list[Document]:
            return [{"event": "class", **self._snapshot()}]

        return await self._streams.serve(request, news, REFRESH_S)

    async def _command(self, request: web.Request) -> web.Response:
        command: Any = await json_body(request)
        links = self._links
        if isinstance(command, dict) and "station" in command:
            links = [self._named(command.pop("station"))]
        if command != START:
            parse_command(command)
        outcomes = await asyncio.gather(*(_refusal_of(link, command) for link in links))
        refused = {link.name: why for link, why in zip(links, outcomes, strict=True) if why}
        return web.json_response({"refused": refused, **self._snapshot()})

    async def _results_csv(self, request: web.Request) -> web.Response:
        hours = hours_of(request)
        tables = await asyncio.gather(*(_results_of(link, hours) for link in self._links))
        rows: dict[str, Document] = {}  # stations on one computer may share their sessions
        for link, table in zip(self._links, tables, strict=True):
            for row in table:
                rows.setdefault(str(row.get("key", link.name)), {**row, "station": link.name})
        return csv_response(results_csv(rows.values(), ("station", *COLUMNS, "note")))

    async def _relay(self, request: web.Request) -> web.Response:
        route = request.match_info["route"]
        async with self._link(request).open(route, request.query, patience_s=REPORT_S) as answer:
            return web.Response(
                body=await answer.read(), content_type=answer.content_type, charset="utf-8"
            )

    async def _relay_events(self, request: web.Request) -> web.StreamResponse:
        async with self._link(request).open("events", {"with": "readings,waveforms"}) as answer:

            async def news() -> list[Document]:
                return [await next_document(answer)]

            return await self._streams.serve(request, news, 0.0)

    async def _relay_command(self, request: web.Request) -> web.Response:
        command = parse_command(await json_body(request))
        return web.json_response(await self._link(request).command(command.to_json()))

    def _link(self, request: web.Request) -> Link:
        number = int(request.match_info["number"])
        if not 1 <= number <= len(self._links):
            raise RefusalError(404, f"The stations are numbered 1 to {len(self._links)}.")
        self._links[number - 1].require_up()
        return self._links[number - 1]

    def _named(self, name: object) -> Link:
        for link in self._links:
            if link.name == name:
                return link
        hint = suggest(str(name), [link.name for link in self._links])
        raise InputError(f"No station is named {str(name)[:60]!r}. {hint}")


async def _refusal_of(link: Link, command: Document) -> str | None:
    """Gives the command; returns why it failed, if it did."""
    if command == START:
        is_under_way = link.state and link.state.get("loaded") and not link.state.get("ended")
        command = {"command": "resume" if is_under_way else "reset"}
    try:
        link.require_up()
        answer = await link.command(command)
    except RefusalError as error:
        return str(error)
    return None if answer.get("taken") else "It has not taken the command."


async def _results_of(link: Link, hours: float) -> list[Document]:
    """A station that cannot answer gets a row that says so, lest its learners be forgotten."""
    try:
        link.require_up()
        return await link.results(hours)
    except RefusalError as error:
        return [{"note": f"Results are missing. {error}"}]
