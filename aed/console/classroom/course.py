"""The course of a class: who is at which station, the rounds, the options and the results."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Protocol

from pydantic import Field

from aed.console.choices import LearnerName
from aed.console.classroom.hosted import HostedStation
from aed.console.limits import RefusalError
from aed.console.stream import Document
from aed.rescue.settings import Setup
from aed.session import rename_learner
from aed.session.register.classbook import Choices, ClassBook
from aed.session.register.roster import MAX_LEARNERS
from aed.view.classroom import Stage, stage
from aed.view.options import with_options
from aed.words import N_, Words, words
from devices.errors import AedError, InputError, suggest
from devices.files.config import Settings

WATCH_S = 0.5
ON_THE_WAY_S = 1.0  # a station counts back from when a request reaches it
WAIT_AFRESH = {"command": "reset", "start": False}
# The command of each of these actions, and the stages at which a station gets it.
PACE: dict[str, tuple[Document, tuple[Stage, ...]]] = {
    "start": ({"command": "resume"}, ("waiting", "paused")),
    "pause": ({"command": "pause"}, ("running",)),
    "end": ({"command": "finish"}, ("running", "paused")),
    "again": (WAIT_AFRESH, ("idle", "ended")),
}


class ClassStation(Protocol):
    """A station as a class works it, whether in this process or on the network."""

    name: str

    @property
    def state(self) -> Document | None: ...

    @property
    def progress(self) -> Document | None:
        """The part of the state that tells of the run and its learner, which is cheap to get."""

    @property
    def problem(self) -> str | None: ...

    async def command(self, command: Document) -> Document: ...

    async def configure(self, choices: Document) -> None: ...

    async def join_url(self, renew: bool = False) -> str: ...

    async def results(self, hours: float, language: str) -> list[Document]: ...


class ClassAction(Settings):
    """What the instructor asks of a class. Without `station` it goes for all of them."""

    action: Literal[
        "start", "pause", "end", "again", "next_round", "load", "options",
        "roster", "place", "call", "rename", "teams", "new_card", "new_class",
    ]  # fmt: skip
    station: str | None = None
    round: int | None = None  # as the page saw it, so that a second tap moves nobody on
    name: LearnerName = ""  # of a learner or a scenario
    new_name: LearnerName = ""
    names: list[LearnerName] = Field([], max_length=MAX_LEARNERS)
    options: Choices = Field({})
    on: bool = True


class Course:
    """Carries out the instructor's actions, and keeps the class's book up to date."""

    def __init__(self, book: ClassBook, folder: Path | None, own_sheet: str) -> None:
        self.book = book
        self.stations: list[ClassStation] = []
        self.own_sheet = own_sheet  # from the command line: a request cannot name a file
        self.changes = 0  # goes up whenever the learners or their results may have changed
        self._folder = folder
        self._runs: dict[str, object] = {}  # what was last seen of each station that is up
        self._one_action = asyncio.Lock()
        self._one_report = asyncio.Lock()

    @property
    def words(self) -> Words:
        return words(str(self.book.options.get("language", "en")))

    def label(self, name: str) -> str:
        """Return a station's name as it is shown. One that is only numbered is translated."""
        number = name.removeprefix("Station ")
        return self.words("Station {number}", number=number) if number.isdecimal() else name

    def named(self, name: object) -> ClassStation:
        for station in self.stations:
            if station.name == name:
                return station
        hint = suggest(str(name), [station.name for station in self.stations])
        raise InputError(f"No station is named {str(name)[:60]!r}. {hint}")

    def in_use(self) -> list[ClassStation]:
        """Return the stations that have learners, or all of them while none has."""
        return [each for each in self.stations if self.book.queue(each.name)] or self.stations

    async def act(self, asked: ClassAction) -> dict[str, str]:
        """Carry out an action. Returns why it failed, for each station at which it did."""
        async with self._one_action:
            try:
                return await self._act(asked)
            finally:
                self.changes += 1
                self.save()

    def save(self) -> None:
        for station in self.stations:
            if isinstance(station, HostedStation):
                station.remember()
        self.book.save()

    async def watch(self) -> None:
        """Follow what happens at the stations themselves, for as long as the class runs."""
        while True:
            async with self._one_action:
                for station in self.stations:
                    with suppress(AedError):
                        await self._follow(station)
                self.save()
            await asyncio.sleep(WATCH_S)

    async def results(self, hours: float | None = None) -> tuple[list[Document], dict[str, str]]:
        """Return the attempts, oldest first, and why any station's are missing.

        With no `hours`, they reach back to the beginning of the class.
        """
        rows: dict[str, Document] = {}  # stations on one computer may share their sessions
        language = self.words.language

        async def collect(station: ClassStation) -> None:
            age_s = max((datetime.now(UTC) - self.book.begun).total_seconds(), 0) + ON_THE_WAY_S
            for row in await station.results(hours or age_s / 3600, language):
                at = self.book.runs.get(str(row.get("session"))) if station in hosted else None
                rows.setdefault(str(row.get("key")), {**row, "station": at or station.name})

        hosted: list[ClassStation] = [
            each for each in self.stations if isinstance(each, HostedStation)
        ]
        async with self._one_report:
            missing = await for_each([*hosted[:1], *self.stations[len(hosted) :]], collect)
            await asyncio.to_thread(self._correct_names, list(rows.values()))
        return sorted(rows.values(), key=lambda row: row.get("started_s", 0)), missing

    def _correct_names(self, rows: list[Document]) -> None:
        """A run on another computer keeps the old name on its disk."""
        for row in rows:
            old = str(row.get("learner"))
            if new := self.book.corrections.get(old):
                row["learner"] = new
                path = self._folder / Path(str(row["session"])).name if self._folder else None
                if path and path.is_dir():
                    with suppress(InputError):
                        rename_learner(path, old, new)

    async def _follow(self, station: ClassStation) -> None:
        state, place = station.progress, self.book.place(station.name)
        if state is None:
            self._runs.pop(station.name, None)
            return
        is_back = station.name not in self._runs and not isinstance(station, HostedStation)
        if is_back and (self.book.options or self.book.roster):
            self._runs[station.name] = None  # it may have been restarted, and have forgotten
            await self._hand_over(station, {**self.book.options, **place.options})
        seen = state.get("run"), stage(state) == "ended"
        if self._runs.get(station.name) != seen:
            self._runs[station.name] = seen
            self.changes += 1
            if not seen[1] and state.get("learner") in self.book.queue(station.name):
                place.turn = state["learner"]  # its own page has a "Next learner" too

    async def _act(self, asked: ClassAction) -> dict[str, str]:
        book = self.book
        chosen = self.stations if asked.station is None else [self.named(asked.station)]
        if asked.action in PACE:
            is_start_all = asked.action == "start" and asked.station is None
            return await _give(self.in_use() if is_start_all else chosen, *PACE[asked.action])
        match asked.action:
            case "load":
                return await self._load(chosen, asked)
            case "options":
                return await self._choose(chosen, asked)
            case "new_card":
                return await for_each(chosen, lambda station: station.join_url(renew=True))
            case "next_round" if asked.round in (None, book.round):
                book.round += asked.station is None
                for station in chosen:
                    book.move_on(station.name)
                return await for_each(chosen, self._wait_afresh)
            case "call":
                station = self.named(book.roster[self._learner(asked.name)])
                book.place(station.name).turn = asked.name
                return await for_each([station], self._wait_afresh)
            case "new_class":
                book.begin_anew()
                await _give(chosen, WAIT_AFRESH)  # even one that waits dates from the last class
        self._change_roster(asked)
        return await for_each(self.stations, self._hand_over)

    def _change_roster(self, asked: ClassAction) -> None:
        book = self.book
        match asked.action:
            case "roster":
                names = list(dict.fromkeys(filter(None, asked.names)))
                book.enrol(names, [station.name for station in self.stations])
            case "place":
                book.roster[self._learner(asked.name)] = asked.station
            case "teams":
                book.teams = asked.on
            case "rename" if asked.new_name != asked.name:
                if not (asked.name and asked.new_name) or asked.new_name in book.roster:
                    raise InputError(self.words("Give a name that nobody else in the class has."))
                book.rename(asked.name, asked.new_name)

    async def _load(self, chosen: list[ClassStation], asked: ClassAction) -> dict[str, str]:
        command = {"command": "load_scenario", "name": asked.name, "start": False}
        refused = await _give(chosen, command)
        if asked.station is None and len(refused) < len(chosen):
            self.book.options["scenario"] = asked.name
        return refused

    async def _choose(self, chosen: list[ClassStation], asked: ClassAction) -> dict[str, str]:
        with_options(Setup(), asked.options, self.own_sheet)  # refused whole, or taken whole
        if asked.station is None:
            self.book.options.update(asked.options)
        for station in chosen:
            self.book.place(station.name).options.update(asked.options)
        return await for_each(chosen, lambda station: station.configure(asked.options))

    async def _hand_over(self, station: ClassStation, options: Choices | None = None) -> None:
        """Tell a station who is on. One that waits at 0:00 shows it at once."""
        queue, learners = self.book.queue(station.name), self.book.on_now(station.name)
        choices = {key: value for key, value in (options or {}).items() if key != "scenario"}
        await station.configure({**choices, "roster": queue, "learners": learners})

    async def _wait_afresh(self, station: ClassStation) -> None:
        await self._hand_over(station)
        if stage(station.progress) != "waiting":
            await station.command(WAIT_AFRESH)

    def _learner(self, name: str) -> str:
        if name not in self.book.roster:
            raise InputError(self.words("{name} is not on the roster.", name=name))
        return name


async def for_each(
    stations: Sequence[ClassStation], work: Callable[[ClassStation], Awaitable[object]]
) -> dict[str, str]:
    """Do something at all these stations at once. Returns why it failed, where it did."""
    refused = {}

    async def attempt(station: ClassStation) -> None:
        try:
            await work(station)
        except AedError as error:
            refused[station.name] = str(error)

    await asyncio.gather(*map(attempt, stations))
    return refused


async def insist(station: ClassStation, command: Document) -> None:
    if not (await station.command(command)).get("taken"):
        raise RefusalError(504, N_("It has not taken the command."))


async def _give(
    stations: Sequence[ClassStation], command: Document, at: Sequence[Stage] = ()
) -> dict[str, str]:
    """Give a command to the stations that are at one of these stages. One that is down says so."""
    due = [each for each in stations if not at or each.problem or stage(each.progress) in at]
    return await for_each(due, lambda station: insist(station, command))
