"""A station that runs inside the class's own process."""

import asyncio
from collections.abc import Callable

from aed.console import reports
from aed.console.choices import choose
from aed.console.limits import RefusalError
from aed.console.pairing import new_token
from aed.console.readings import state_json
from aed.console.routes import StationRoutes
from aed.console.stream import Document
from aed.rescue.settings import Setup
from aed.session.register.classbook import ClassBook
from aed.station.runner import Engine
from aed.view.classroom import TILE_BUTTONS
from aed.view.options import option_values
from devices.commands import parse_command


class HostedStation:
    """Gives a class the same hold on a station of its own as it has on a `RemoteStation`."""

    def __init__(
        self,
        name: str,
        engine: Engine,
        book: ClassBook,
        own_sheet: str,
        url_of: Callable[[StationRoutes], str],
    ) -> None:
        self.name = name
        self.routes = StationRoutes(engine, book.place(name).token, self._keep_token)
        self._engine = engine
        self._book = book
        self._url_of = url_of
        self._remembered: Setup | None = None
        self.routes.own_sheet = own_sheet
        book.place(name).token = self.routes.learner_token

    @property
    def problem(self) -> str | None:
        failure = self._engine.failure
        return f"It has stopped: {failure}. Start the class again." if failure else None

    @property
    def state(self) -> Document | None:
        return None if self.problem else self.routes.state()

    @property
    def tile_state(self) -> Document | None:
        return None if self.problem else state_json(self._engine, TILE_BUTTONS)

    @property
    def progress(self) -> Document | None:
        engine, status = self._engine, self._engine.status
        if self.problem or status is None:
            return None
        flags = {flag: getattr(status, flag) for flag in ("waiting", "paused", "ended")}
        names = {name: getattr(status.settings, name) for name in ("learner", "scenario")}
        return {"loaded": True, "run": engine.runs, **flags, **names}

    def remember(self) -> None:
        """Note its options and its run in the book. Its own page may have changed them."""
        if (setup := self._engine.setup) is not self._remembered:  # listing the options reads files
            self._book.place(self.name).options, self._remembered = option_values(setup), setup
        if session := self._engine.session:
            self._book.runs[session.name] = self.name

    async def command(self, command: Document) -> Document:
        if self.problem:
            raise RefusalError(500, self.problem)
        return await self.routes.give(parse_command(command))

    async def configure(self, choices: Document) -> None:
        await asyncio.to_thread(choose, self._engine, choices, self.routes.own_sheet)

    async def join_url(self, renew: bool = False) -> str:
        if renew:
            self.routes.learner_token = new_token()
            self._keep_token(self.routes.learner_token)
        return self._url_of(self.routes)

    async def results(self, hours: float, language: str) -> list[Document]:
        return await asyncio.to_thread(reports.results, self._engine, hours, language, True)

    def _keep_token(self, token: str) -> None:
        self._book.place(self.name).token = token
        self._book.save()
