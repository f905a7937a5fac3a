"""A class as it goes on: it keeps the stations and the register in step, and lists the results."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

from aed.console.classroom.file import usual_name
from aed.console.classroom.transport import ClassStation, StationMemory, for_each
from aed.console.progress import Handover, StationProgress
from aed.console.reports import hours_ago
from aed.rescue.settings import Learner
from aed.rescue.sheet import load_sheet
from aed.session.register.attempts import TEST, Attempt, find_standings, numbered
from aed.session.register.cohort import Cohort
from aed.session.register.lineup import OpenClass
from aed.words import Words, words
from aed.words.names import clean_name
from devices.errors import AedError, InputError, suggest

WATCH_S = 0.5
ON_THE_WAY_S = 1.0  # a station counts back from when a request reaches it

Refusals = dict[str, str]  # why something failed, by the name of each station at which it did
Report = tuple[StationProgress | None, StationMemory | None]


class Course:
    """One class with its stations. The register says whose turn it is, and the stations follow."""

    def __init__(self, held: OpenClass, own_sheet: str) -> None:
        self.held = held
        self.stations: list[ClassStation] = []
        self.own_sheet = own_sheet  # from the command line: a request cannot name a file
        self.changes = 0  # goes up whenever the learners or their results may have changed
        self._reports: dict[str, Report] = {}  # what each station last told
        self._have_been_down: set[str] = set()  # and may have missed a change of the options
        self._shown: Cohort | None = None
        self._one_change = asyncio.Lock()
        self._one_report = asyncio.Lock()

    @property
    def cohort(self) -> Cohort:
        """The class as it is now."""
        return self.held.cohort

    @property
    def words(self) -> Words:
        """The translator for the class's language."""
        return words(self.cohort.language)

    def label(self, name: str) -> str:
        """Return a station's name as it is shown. One that only has a number is translated."""
        for number in range(1, len(self.stations) + 1):
            if name == usual_name(number):
                return self.words("Station {number}", number=number)
        return name

    def named(self, name: object) -> ClassStation:
        """Return the station of this name, or raise `InputError`."""
        for station in self.stations:
            if station.name == name:
                return station
        hint = suggest(str(name), [station.name for station in self.stations])
        raise InputError(f"No station is named {str(name)[:60]!r}. {hint}")

    def in_use(self) -> list[ClassStation]:
        """Return the stations at which someone is on, or all of them if there is no roster."""
        cohort = self.cohort
        if all(each.station is None for each in cohort.enrolments.values()):
            return self.stations
        return [each for each in self.stations if cohort.places[each.name].on]

    def sheet_titles(self) -> dict[str | None, str]:
        """Return the title of each station's skills sheet, and under None that of the class's."""
        cohort, titles = self.cohort, {"": ""}
        sheets = {each: cohort.sheet_at(each) for each in (None, *cohort.stations)}
        for sheet in set(sheets.values()) - {""}:
            with suppress(InputError):  # a sheet of the user's own may have gone
                titles[sheet] = self.words(load_sheet(sheet).title)
        return {station: titles.get(sheet, "") for station, sheet in sheets.items()}

    async def change(self, edit: Callable[[Cohort], object]) -> None:
        """Change the class, and save it."""
        await asyncio.to_thread(self.held.change, edit)

    @asynccontextmanager
    async def acting(self) -> AsyncIterator[None]:
        """Do one thing at a time, and have the register know how far the stations are."""
        async with self._one_change:
            await self.take_reports()
            try:
                yield
            finally:
                await self.take_reports()
                self.changes += 1

    async def watch(self) -> None:
        """Follow what happens at the stations themselves, for as long as the class runs."""
        while True:
            async with self._one_change:
                with suppress(AedError):
                    await asyncio.to_thread(self.held.catch_up)
                    await self.take_reports()
                    await self.hand_over([each for each in self.stations if each.progress])
            if self._shown != self.cohort:
                self._shown, self.changes = self.cohort, self.changes + 1
            await asyncio.sleep(WATCH_S)

    async def take_reports(self) -> None:
        """Write down whatever has changed at the stations."""
        reports = {each.name: (each.progress, each.memory) for each in self.stations}
        self._have_been_down |= {each.name for each in self.stations if each.problem}
        if news := {name: now for name, now in reports.items() if self._reports.get(name) != now}:
            await asyncio.to_thread(self._write_down, news)
            self._reports, self.changes = reports, self.changes + 1

    async def hand_over(self, stations: Sequence[ClassStation]) -> Refusals:
        """Give each of these stations its turn, and the options if it is new or back again."""

        async def hand_over(station: ClassStation) -> None:
            cohort, progress = self.cohort, station.progress
            if cohort.kind == "self_service":
                return  # there the learners take their own turns
            turn = cohort.turn(station.name)
            if progress and (station.name in self._have_been_down or not progress.next_turn):
                self._have_been_down.discard(station.name)
                options = cohort.options_at(station.name)
                options.pop("scenario", None)
                with suppress(AedError):  # it may lack a sheet or a voice of the user's own
                    await station.configure(options)
            if progress is None or progress.next_turn != turn:
                await station.hand_over(Handover(turn=turn, queue=cohort.queue(station.name)))

        return await for_each(stations, hand_over)

    async def attempts(
        self,
        since: datetime | None = None,
        session: str | None = None,
        learner_id: str | None = None,
    ) -> tuple[list[Attempt], Refusals]:
        """Return the class's attempts, the oldest first, and why any station's may be missing.

        A ward has thousands, so narrow them where you can: by time, by run or by learner.
        """
        cohort, register, language = self.cohort, self.held.register, self.words.language
        age_s = max((datetime.now(UTC) - cohort.begun).total_seconds(), 0) + ON_THE_WAY_S

        async def collect(station: ClassStation) -> None:
            if attempts := await station.attempts(cohort.id, age_s / 3600, language):
                await asyncio.to_thread(register.receive, attempts, cohort.id, station.name)

        async with self._one_report:
            missing = await for_each(self.stations, collect)
            attempts = await asyncio.to_thread(
                register.attempts,
                class_id=cohort.id,
                since=since,
                language=language,
                session=session,
                learner_id=learner_id,
            )
            await asyncio.to_thread(self.held.catch_up)  # an attempt may have brought a learner
            if since is None and session is None and learner_id is None:
                await asyncio.to_thread(self._note_passes, cohort.id, attempts)
        return attempts, missing

    async def recent_attempts(self, hours: float) -> tuple[list[Attempt], Refusals]:
        """Return every station's attempts of the last hours, of whichever class."""
        await self.attempts(hours_ago(hours))
        register, language = self.held.register, self.words.language
        here = await asyncio.to_thread(register.attempts, since=hours_ago(hours), language=language)
        by_key = {each.key: each for each in here}

        async def collect(station: ClassStation) -> None:
            for each in await station.attempts("", hours, language):
                each.station = station.name
                by_key.setdefault(each.key, each)

        missing = await for_each(self.stations, collect)
        return numbered(sorted(by_key.values(), key=lambda each: each.started_s)), missing

    async def class_and_attempts(
        self, class_id: str, learner_id: str | None = None
    ) -> tuple[Cohort, list[Attempt], Refusals]:
        """Return an earlier class, or this one if the id is empty, with what `attempts` gives."""
        if class_id in ("", self.cohort.id):
            attempts, missing = await self.attempts(learner_id=learner_id)
            return self.cohort, attempts, missing
        cohort = await self.earlier_class(class_id)
        attempts = await asyncio.to_thread(
            self.held.register.attempts,
            class_id=class_id,
            language=cohort.language,
            learner_id=learner_id,
        )
        return cohort, attempts, {}

    async def earlier_class(self, class_id: str) -> Cohort:
        """Return a class of the register, or raise `InputError`."""
        if cohort := await asyncio.to_thread(self.held.register.find_class, class_id):
            return cohort
        raise InputError(f"No class has the id {class_id[:60]!r}. api/classes lists them.")

    def _note_passes(self, class_id: str, attempts: Sequence[Attempt]) -> None:
        """Tell the class who has passed their station's test, so that it gives them no turn."""
        cohort, sheets = self.cohort, self.sheet_titles()
        passed = set()
        for standing in find_standings(attempts) if any(sheets.values()) else ():
            attempt, enrolment = standing.attempt, cohort.enrolments.get(standing.learner.id)
            if not (attempt and enrolment and attempt.passed and attempt.kind == TEST):
                continue
            if attempt.sheet == sheets.get(enrolment.station):
                passed.add(standing.learner.id)
        noted = {id for id, each in cohort.enrolments.items() if each.has_passed}
        if cohort.id == class_id and passed != noted:
            self.held.change(lambda cohort: cohort.note_passes(passed))

    def _write_down(self, news: dict[str, Report]) -> None:
        def write_down(cohort: Cohort) -> None:
            for name, (progress, memory) in news.items():
                place = cohort.places[name]
                if memory:
                    place.token, place.options = memory.token, dict(memory.options)
                if progress and cohort.kind != "self_service":
                    _note_progress(cohort, name, progress)

        self.held.change(write_down)
        for name, (progress, _memory) in news.items():
            if not progress or progress.is_saved_with_turn or progress.stage == "ended":
                continue
            if progress.session:
                self.held.register.claim(progress.session, self.cohort.id, name)


def _note_progress(cohort: Cohort, station: str, progress: StationProgress) -> None:
    if progress.turn:
        cohort.note(progress.turn, progress.turn_stage)
    if progress.next_turn:
        cohort.note(progress.next_turn, "due")
    elif not (cohort.roster or cohort.places[station].on):  # it keeps the learner that it came with
        cohort.put_on(station, [Learner(clean_name(name)) for name in progress.names])
