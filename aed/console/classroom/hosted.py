"""A station that runs inside the class's own process."""

import asyncio
from collections.abc import Callable

from aed.console.choices import choose
from aed.console.classroom.transport import StationMemory
from aed.console.limits import RefusalError
from aed.console.pairing import new_token
from aed.console.progress import Handover, StationProgress, progress_of
from aed.console.readings import state_json
from aed.console.routes import StationRoutes
from aed.console.stream import Document
from aed.session.classbook import Choices
from aed.session.register.attempts import Attempt
from aed.view.classroom import TILE_BUTTONS
from aed.view.options import option_values
from devices.commands import Command


class HostedStation:
    """The `ClassStation` of an engine in this process. It saves its runs in the class's folder."""

    def __init__(
        self, name: str, routes: StationRoutes, url_of: Callable[[StationRoutes, str | None], str]
    ) -> None:
        self.name = name
        self._routes = routes
        self._engine = routes.engine
        self._url_of = url_of
        self._options = self._engine.setup, option_values(self._engine.setup)

    @property
    def problem(self) -> str | None:
        failure = self._engine.failure
        return f"It has stopped: {failure}. Start the class again." if failure else None

    @property
    def progress(self) -> StationProgress | None:
        return None if self.problem else progress_of(self._engine)

    @property
    def memory(self) -> StationMemory:
        if (setup := self._engine.setup) is not self._options[0]:  # listing them reads files
            self._options = setup, option_values(setup)
        return StationMemory(self._routes.learner_token, self._options[1])

    def state(self) -> Document | None:
        return None if self.problem else state_json(self._engine)

    def state_for_tile(self, language: str) -> Document | None:
        return None if self.problem else state_json(self._engine, TILE_BUTTONS, language)

    async def follow(self) -> None:
        return  # its state is at hand

    async def give(self, command: Command) -> Document:
        if self.problem:
            raise RefusalError(500, self.problem)
        return await self._routes.give(command)

    async def configure(self, options: Choices) -> None:
        await asyncio.to_thread(choose, self._engine, options, self._routes.own_sheet)

    async def hand_over(self, handover: Handover) -> None:
        await asyncio.to_thread(self._engine.take_turn, handover.turn)

    async def join_url(self, renew: bool = False, asked_at: str | None = None) -> str:
        if renew:
            self._routes.learner_token = new_token()
        return self._url_of(self._routes, asked_at)

    async def attempts(self, class_id: str, hours: float, language: str) -> list[Attempt]:
        return []
