"""A class's server for a ward: its cards lead to a desk, and no instructor starts the runs."""

import asyncio
import ssl
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler

from aed.console.choices import parse_body
from aed.console.classroom import ClassServer
from aed.console.classroom.ward import NOBODY_IS_PUT_ON
from aed.console.guard import HAS_TURN, IS_LEARNER, PAGE, VISITOR, json_body
from aed.console.limits import RefusalError
from aed.console.pages import page, paper_response
from aed.console.practice.desk import Guesses, VisitorAction, act, called, may_see_earlier_results
from aed.console.practice.station import PracticeStation
from aed.console.routes import StationRoutes
from aed.rescue.catalogue import languages
from aed.rescue.settings import Learner, ScenarioCard
from aed.session.register.lineup import OpenClass
from aed.session.register.progress import Progress
from aed.station.runner import Engine
from aed.view.practice import earlier_results
from aed.words import N_

T = TypeVar("T")

ADVANCE_EVERY_S = 0.2
STUCK_AFTER_S = 120.0  # longer than the register may be held by another program
OWN_PAGE_OPEN_S = 60  # then it leads back to the desk, so that it does not stay on a screen
INSTRUCTORS_COMMANDS = ("/api/command", "/api/options", "/api/turn", "/api/sheet")
NO_EARLIER_RESULTS = N_("Earlier results are shown only beside an attempt that you have just made.")


class PracticeRoutes:
    """The routes that a self-service station's card opens to everyone who scans it."""

    def __init__(self, station: PracticeStation, held: OpenClass, guesses: Guesses) -> None:
        self.station = station
        self.advanced_s = time.monotonic()  # when its turns and its engine last went on
        self._held = held
        self._guesses = guesses
        self._languages = tuple(languages().items())
        self.failure: Exception | None = None
        # A station's work is done in order, and goes on if the page that asked for it leaves.
        self._worker = ThreadPoolExecutor(1, "practice")

    def add_to(self, app: web.Application, prefix: str) -> None:
        name = f"practice{prefix.replace('/', '_')}"
        app.cleanup_ctx.append(self._keep_advancing)
        app.add_routes(
            [
                web.get(f"{prefix}/practice", self._page, name=f"{name}_{PAGE}"),
                web.post(f"{prefix}/api/practice", self._act),
                web.get(f"{prefix}/api/practice/earlier", self._earlier),
                web.get(f"{prefix}/my-progress", self._own_page, name=f"{name}_own_{PAGE}"),
                web.get(f"{prefix}/reminder.ics", self._reminder, name=f"{name}_ics_{PAGE}"),
            ]
        )

    async def _in_order(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, work)

    async def _keep_advancing(self, app: web.Application) -> AsyncIterator[None]:
        async def advance() -> None:
            engine_s = None
            while True:
                try:
                    await self._in_order(self.station.advance)
                except Exception as error:  # noqa: BLE001 - the server's owner raises it again
                    self.failure = error
                    return
                if engine_s != self.station.engine.phone.now_s:
                    engine_s, self.advanced_s = self.station.engine.phone.now_s, time.monotonic()
                await asyncio.sleep(ADVANCE_EVERY_S)

        task = asyncio.create_task(advance())
        yield
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        await asyncio.to_thread(self._worker.shutdown, cancel_futures=True)

    async def _page(self, request: web.Request) -> web.Response:
        language = request.query.get("language", "")
        if language not in dict(self._languages):
            language = self.station.engine.setup.language
        return page("practice.html", language, languages=self._languages)

    async def _act(self, request: web.Request) -> web.Response:
        asked = parse_body(VisitorAction, await json_body(request))
        if asked.language not in dict(self._languages):
            asked = asked.model_copy(update={"language": ""})
        if asked.action in ("sign_in", "give_number"):
            self._guesses.admit(str(request.remote))
        work = partial(act, self.station, self._held, request.headers.get(VISITOR, ""), asked)
        return web.json_response(await self._in_order(work))

    async def _earlier(self, request: web.Request) -> web.Response:
        progress = await self._own_progress(request.headers.get(VISITOR, ""))
        if progress is None:
            raise RefusalError(403, NO_EARLIER_RESULTS)
        return web.json_response(earlier_results(progress))

    async def _own_page(self, request: web.Request) -> web.Response:
        progress = await self._own_progress(request.query.get("visitor", ""))
        if progress is None:
            return _back_to_the_desk(request)
        response = paper_response(await asyncio.to_thread(progress.html))
        response.headers["Refresh"] = f"{OWN_PAGE_OPEN_S}; url={_desk_of(request)}"
        return response

    async def _reminder(self, request: web.Request) -> web.Response:
        progress = await self._own_progress(request.query.get("visitor", ""))
        if progress is None:
            return _back_to_the_desk(request)
        return web.Response(
            text=await asyncio.to_thread(progress.reminder_ics),
            content_type="text/calendar",
            headers={"Content-Disposition": 'attachment; filename="reminder.ics"'},
        )

    async def _own_progress(self, key: str) -> Progress | None:
        """A visitor's attempts, under what they typed. None unless they may see them now."""
        visit = self.station.visits.find(key)
        if visit is None or not may_see_earlier_results(visit):
            return None
        id, register = visit.identity.learner.id, self._held.register
        progress = await asyncio.to_thread(Progress.of, register, id, visit.language)
        renewal = replace(progress.renewal, learner=Learner(called(visit), id=id))
        return replace(progress, renewal=renewal)


def _back_to_the_desk(request: web.Request) -> web.Response:
    return web.Response(
        status=303, text=NO_EARLIER_RESULTS, headers={"Location": _desk_of(request)}
    )


def _desk_of(request: web.Request) -> str:
    kept = {key: request.query[key] for key in ("token", "language") if key in request.query}
    return f"practice?{urlencode(kept)}"


class PracticeServer(ClassServer):
    """Serves a ward's self-service stations, and the page of whoever runs them.

    Args:
        hosted: The running stations, by name. Each saves under its `folder_under_way`.
        held: The standing class, already resumed at these stations.
        cards: The scenarios of the library.
        tls: For HTTPS. None speaks plain HTTP.
    """

    def __init__(
        self,
        hosted: Mapping[str, Engine],
        held: OpenClass,
        cards: Sequence[ScenarioCard] = (),
        tls: ssl.SSLContext | None = None,
    ) -> None:
        super().__init__((), hosted=hosted, cards=cards, tls=tls, held=held)
        guesses = Guesses()
        self.desks: dict[str, PracticeRoutes] = {}  # by their prefix
        for prefix, (name, engine) in zip(self._mounted, hosted.items(), strict=True):
            station = PracticeStation(name, engine, held)
            station.advance()
            self.desks[prefix] = PracticeRoutes(station, held, guesses)
            self.desks[prefix].add_to(self._app, prefix)
        self._app[HAS_TURN] = lambda prefix, key: self.desks[prefix].station.is_open_to(key)
        self._app.middlewares.append(_leave_the_runs_alone)

    def join_url(self, station: StationRoutes, asked_at: str | None = None) -> str:
        return super().join_url(station, asked_at).replace("/learner?", "/practice?", 1)

    @property
    def failure(self) -> str | None:
        """Why a station can serve nobody until it is started again, if that is so."""
        for desk in self.desks.values():
            if failure := desk.failure or desk.station.engine.failure:
                return f"A station has stopped: {failure}."
            if time.monotonic() - desk.advanced_s > STUCK_AFTER_S:
                return "A station has stopped taking turns."
        return None


@web.middleware
async def _leave_the_runs_alone(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A record that says that nobody watched must hold no instructor's command or tick."""
    is_a_command = request.method == "POST" and request.path.endswith(INSTRUCTORS_COMMANDS)
    if is_a_command and not request[IS_LEARNER]:
        raise RefusalError(409, NOBODY_IS_PUT_ON)
    return await handler(request)
