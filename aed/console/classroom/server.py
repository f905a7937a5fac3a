"""The class's page and API, and each station's own routes through the same port."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import aiohttp
from aiohttp import web

from aed.console.address import phones_can_reach
from aed.console.choices import join_card, parse_body
from aed.console.classroom.actions import ClassAction, act, start_anyhow
from aed.console.classroom.board import board_json, class_json, classes_json
from aed.console.classroom.course import Course
from aed.console.classroom.due import DueRoutes
from aed.console.classroom.file import StationEntry
from aed.console.classroom.hosted import HostedStation
from aed.console.classroom.learners import roster_change_json
from aed.console.classroom.link import REPORT_S, RemoteStation, next_document
from aed.console.classroom.transport import ClassStation, for_each, insist
from aed.console.guard import PAGE, json_body, raw_body
from aed.console.host import WebHost
from aed.console.limits import RefusalError
from aed.console.pages import csv_response, page, paper_response
from aed.console.reports import hours_of
from aed.console.routes import StationRoutes
from aed.console.stream import Document, Streams
from aed.rescue.settings import ScenarioCard
from aed.session import COLUMNS, results_csv
from aed.session.classbook import ClassBook
from aed.session.register.cohort import Cohort
from aed.session.register.lineup import Lineup, OpenClass
from aed.session.register.records import Papers
from aed.session.register.roster import MAX_ROSTER_BYTES, preview_roster
from aed.session.register.store import Register
from aed.station.runner import Engine
from devices.commands import parse_command
from devices.errors import AedError

REFRESH_S = 0.2
BOARD_S = 0.5
START = {"command": "start"}
STATION = "/stations/{number:[0-9]{1,3}}"
RELAYED = r"{route:state|scenarios|options|join|learner|sheet|debrief(?:\.html)?|results(?:\.csv)?}"


class ClassServer(WebHost):
    """Serves a class: one page for all of its stations. Call `listen` to open a port.

    Args:
        stations: Those on the network, as `read_class_file` gives them.
        token: The instructor's token. None is `AED_TOKEN`, or else a random one.
        hosted: The running stations of this process, by name. They are numbered first.
        book: A class in the format of the second release, to go on with.
        cards: The scenarios to offer.
        tls: For HTTPS. None speaks plain HTTP.
        held: A class of the register, already resumed at these stations. With neither this nor a
            `book`, a new class begins, with which no later start goes on.

    Raises:
        InputError: The token does not fit into an HTTP header.
    """

    def __init__(
        self,
        stations: Sequence[StationEntry],
        token: str | None = None,
        *,
        hosted: Mapping[str, Engine] | None = None,
        book: ClassBook | None = None,
        cards: Sequence[ScenarioCard] = (),
        tls: ssl.SSLContext | None = None,
        held: OpenClass | None = None,
    ) -> None:
        super().__init__(token, tls=tls)
        engines = hosted or {}
        held = held or _own_class(engines, stations, book)
        self._course = Course(held, str(held.cohort.options.get("sheet") or ""))
        for number, (name, engine) in enumerate(engines.items(), start=1):
            engine.lineup = Lineup(held, name)
            routes = StationRoutes(engine, held.cohort.places[name].token)
            routes.own_sheet = self._course.own_sheet
            self._course.stations.append(HostedStation(name, routes, self.join_url))
            self.mount(routes, f"/stations/{number}")
        self._links: dict[int, RemoteStation] = {}  # by their numbers
        self._entries = stations
        self._cards = cards
        self._streams = Streams(self._app)
        self._app.cleanup_ctx.append(self._keep_links)
        DueRoutes(self._course).add_to(self._app)
        self._app.add_routes(
            [
                web.get("/", self._page, name=PAGE),
                web.get("/records", self._records, name=f"records_{PAGE}"),
                web.get("/summary", self._summary, name=f"summary_{PAGE}"),
                web.get("/api/state", self._state),
                web.get("/api/events", self._events, allow_head=False),
                web.post("/api/command", self._command),
                web.get("/api/board", self._board, allow_head=False),
                web.get("/api/class", self._class),
                web.post("/api/class", self._act),
                web.get("/api/classes", self._classes),
                web.post("/api/roster", self._preview_roster),
                web.get("/api/cards", self._join_cards),
                web.get("/api/results.csv", self._results_csv),
                web.get("/api/summary.csv", self._summary_csv),
                web.get(f"{STATION}/", self._page, name=f"relayed_{PAGE}"),
                web.get(f"{STATION}/learner", self._stray_card, name=f"stray_{PAGE}"),
                web.get(f"{STATION}/api/{RELAYED}", self._relay),
                web.get(f"{STATION}/api/events", self._relay_events, allow_head=False),
                web.post(f"{STATION}/api/command", self._relay_command),
                web.post(f"{STATION}/api/{{route:options|join|sheet}}", self._relay),
            ]
        )

    async def _keep_links(self, app: web.Application) -> AsyncIterator[None]:
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as http:
            stations = self._course.stations
            for entry in self._entries:
                link = self._links[len(stations) + 1] = RemoteStation(entry, http)
                stations.append(link)
            await self._course.take_reports()
            work = [self._course.watch(), *(each.follow() for each in stations)]
            tasks = [asyncio.create_task(each) for each in work]
            yield
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            with suppress(AedError):
                await self._course.take_reports()

    # For scripts

    def _snapshot(self) -> Document:
        return {
            "stations": [
                {"number": n, "name": each.name, "problem": each.problem, "state": each.state()}
                for n, each in enumerate(self._course.stations, start=1)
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
        stations = self._course.stations
        if isinstance(command, dict) and "station" in command:
            stations = [self._course.named(command.pop("station"))]
        if command == START:
            refused = await start_anyhow(self._course, stations)
        else:
            parsed = parse_command(command)
            async with self._course.acting():
                refused = await for_each(stations, lambda station: insist(station, parsed))
        return web.json_response({"refused": refused, **self._snapshot()})

    # For the class's page

    async def _page(self, request: web.Request) -> web.Response:
        language = self._course.words.language
        if not request.match_info:
            return page("class.html", language, is_ward=self._course.cohort.kind == "self_service")
        view = (self._link(request).state() or {}).get("view", {})
        return page("station.html", str(view.get("language", language)))

    async def _stray_card(self, request: web.Request) -> web.Response:
        """A card of a larger class. Being a page's route, it is refused in words, not in JSON."""
        raise RefusalError(404, "No station of that number runs on this computer.")

    async def _board(self, request: web.Request) -> web.StreamResponse:
        async def news() -> list[Document]:
            return [board_json(self._course)]

        return await self._streams.serve(request, news, BOARD_S)

    async def _class(self, request: web.Request) -> web.Response:
        return web.json_response(await class_json(self._course, self._cards))

    async def _classes(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(classes_json, self._course))

    async def _act(self, request: web.Request) -> web.Response:
        asked = parse_body(ClassAction, await json_body(request, MAX_ROSTER_BYTES))
        # A phone that loses its link must not leave a round half begun.
        refused = await asyncio.shield(act(self._course, asked))
        refused = {name: self._course.words(why) for name, why in refused.items()}
        return web.json_response({"refused": refused, "board": board_json(self._course)})

    async def _preview_roster(self, request: web.Request) -> web.Response:
        text, column = await raw_body(request, MAX_ROSTER_BYTES), request.query.get("column")
        chosen = int(column) if column and column.isdecimal() and len(column) < 6 else column
        preview = await asyncio.to_thread(preview_roster, text, chosen, self._course.words.language)
        change = await asyncio.to_thread(roster_change_json, self._course, preview.learners)
        return web.json_response(preview.to_json() | change)

    async def _join_cards(self, request: web.Request) -> web.Response:
        _, urls = self._course.words, {}

        async def ask(station: ClassStation) -> None:
            urls[station.name] = await station.join_url(asked_at=request.host)

        missing = await for_each(self._course.stations, ask)
        problems = [f"{name}: {_(why)}" for name, why in missing.items()]
        if own := next(iter(self._mounted.values()), None):
            origin = self.join_url(own, request.host).partition("/stations/")[0]
            problems += await self._note_cards_at(origin)
        names = [each.name for each in self._course.stations if each.name in urls]
        cards = await asyncio.to_thread(
            lambda: [{"id": n, "label": self._course.label(n), **join_card(urls[n])} for n in names]
        )
        return web.json_response({"cards": cards, "problem": " ".join(problems)})

    async def _note_cards_at(self, origin: str) -> list[str]:
        """Remember where the cards lead, and say why they, or those printed before, may fail."""
        _, problems = self._course.words, []
        if self.addresses[0].is_loopback:
            problems.append(
                _("Only this computer can open these. Phones need --console 0.0.0.0:8760.")
            )
        elif not self.origins() and not phones_can_reach(origin.partition("//")[2]):
            return [_("This computer is on no network that phones can reach. Join their Wi-Fi.")]
        if self._course.cohort.cards_address not in ("", origin, *self.origins()):
            problems.insert(0, _("This computer's address has changed. Print the cards again."))
        await self._course.change(lambda cohort: setattr(cohort, "cards_address", origin))
        return problems

    # Papers

    async def _results_csv(self, request: web.Request) -> web.Response:
        if "hours" in request.query:
            attempts, missing = await self._course.recent_attempts(hours_of(request))
        else:
            _cohort, attempts, missing = await self._course.class_and_attempts(
                request.query.get("class", "")
            )
        rows = [each.to_row() for each in attempts]
        # A station that cannot answer gets a row that says so, lest its learners be forgotten.
        rows += [
            {"station": n, "note": f"Results are missing. {why}"} for n, why in missing.items()
        ]
        return csv_response(results_csv(rows, ("station", *COLUMNS, "note")))

    async def _summary_csv(self, request: web.Request) -> web.Response:
        return csv_response(await asyncio.to_thread((await self._papers(request)).summary_csv))

    async def _records(self, request: web.Request) -> web.Response:
        papers = await self._papers(request, request.query.get("learner"))
        return paper_response(await asyncio.to_thread(papers.records_html))

    async def _summary(self, request: web.Request) -> web.Response:
        return paper_response(await asyncio.to_thread((await self._papers(request)).summary_html))

    async def _papers(self, request: web.Request, learner: str | None = None) -> Papers:
        learner_id = learner if learner in self._course.cohort.enrolments else None
        cohort, attempts, _missing = await self._course.class_and_attempts(
            request.query.get("class", ""), learner_id
        )
        if learner is not None:
            labels = cohort.labels()
            attempts = [
                each
                for each in attempts
                if learner in (each.learner, each.learner_id, labels.get(each.learner_id))
            ]
        return Papers.of_class(cohort, attempts, cohort.language)

    # A station on the network, through this port

    async def _relay(self, request: web.Request) -> web.Response:
        link, route = self._link(request), request.match_info["route"]
        body: Any = None
        if request.method == "POST":
            body = await json_body(request) if request.can_read_body else {}
        async with link.open(route, request.query, body, REPORT_S) as answer:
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
        return web.json_response(await self._link(request).give(command))

    def _link(self, request: web.Request) -> RemoteStation:
        link = self._links.get(int(request.match_info["number"]))
        if link is None:
            raise RefusalError(404, f"The stations are numbered 1 to {len(self._course.stations)}.")
        link.require_up()
        return link


def _own_class(
    hosted: Mapping[str, Engine], others: Sequence[StationEntry], book: ClassBook | None
) -> OpenClass:
    """Hold a class for a caller that brought none, where its first engine saves its runs."""
    register = Register(next((engine.sessions_dir for engine in hosted.values()), None))
    held = OpenClass(register, register.take_in(book) if book else Cohort())
    held.change(lambda cohort: cohort.resume([*hosted, *(each.name for each in others)]))
    return held
