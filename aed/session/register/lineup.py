"""A class that is being held, and each station's hold on it: who is on, and who comes next."""

import logging
import threading
from collections.abc import Callable, Sequence
from copy import deepcopy
from pathlib import Path
from sqlite3 import Connection
from typing import Self

from aed.rescue.settings import ClassTurn, Learner, Setup
from aed.session.classbook import Choices
from aed.session.register.classes import load_class, make_current, save_class
from aed.session.register.cohort import LONE_STATION, ClassKind, Cohort, Place, TurnStage, id_from
from aed.session.register.roster_change import RosterChange
from aed.session.register.store import Register
from aed.words import N_, words
from aed.words.names import clean_name
from devices.errors import InputError

log = logging.getLogger(__name__)

# The names for a station's next run, with their turn if they are in a class.
OnNext = tuple[Sequence[str], ClassTurn | None]

IN_MID_RUN = N_(
    "{name} is in a run at another station. End that run first or, for a namesake, add to the name."
)


class OpenClass:
    """One class of a register, while it is held. Any thread may read it or change it.

    Args:
        register: Where it is kept.
        cohort: The class. It is saved with its first change.
        is_current: The next start goes on with it.
    """

    def __init__(self, register: Register, cohort: Cohort, is_current: bool = False) -> None:
        self.register = register
        self.cohort = cohort  # replaced at each change and never altered, so it needs no lock
        self.is_current = is_current
        self._lock = threading.Lock()
        self._file_stamp: object = None

    @classmethod
    def resumed(
        cls, register: Register, kind: ClassKind, stations: Sequence[str], chosen: Choices
    ) -> Self:
        """Go on with the folder's class of this kind, or begin one. `chosen` holds everywhere."""

        def resume(cohort: Cohort) -> None:
            cohort.resume(stations)
            cohort.choose(chosen)

        held = cls(register, register.current_class(kind) or Cohort(kind=kind), is_current=True)
        held.change(resume)
        return held

    def change(self, edit: Callable[[Cohort], object]) -> Cohort:
        """Change the class and save it, whole or not at all. Returns it as it then is."""
        with self._lock:
            self.cohort = self.register.file.run(lambda db: self._edited(db, edit))
            self._file_stamp = self.register.file.stamp()
            return self.cohort

    def catch_up(self) -> None:
        """Take in what other programs have changed, such as a name that was forgotten."""
        file = self.register.file
        if file.stamp() != self._file_stamp or (file.path and not file.is_saved):
            self.change(lambda cohort: None)

    def enrol(self, learners: Sequence[Learner]) -> None:
        """Take a new roster."""
        known = self.register.recognise(learners, self.cohort)
        self.change(lambda cohort: cohort.enrol(known))

    def begin_anew(self) -> None:
        """Begin another class, with no learners. This one stays in the register."""
        with self._lock:
            self.cohort = self.cohort.successor()
        self.change(lambda cohort: None)

    def enrol_from_file(self, learners: Sequence[Learner]) -> None:
        """Take the roster that the command line names, when nobody can be asked about it.

        The same roster as last time changes nothing, so a restart keeps who has come and gone.
        That of another course begins a new class.
        """
        checksum = id_from(*learners)
        if checksum == self.cohort.roster_file and self.cohort.roster:
            return
        change = RosterChange.of(self.cohort, learners, self.register.last_day_of(self.cohort.id))
        if change.looks_like_another_class:
            self.begin_anew()
            log.warning("This roster begins a new class. The last is under Earlier classes.")
        elif change.leaving:
            names = ", ".join(each.name for each in change.leaving)
            log.warning("No longer on the roster: %s. Their attempts stay.", names)
        self.enrol(learners)
        self.change(lambda cohort: setattr(cohort, "roster_file", checksum))

    def go_back_to(self, earlier: Cohort) -> None:
        """Hold an earlier class again. This one stays in the register."""
        with self._lock:
            present, self.cohort = self.cohort, earlier
        self.change(lambda cohort: cohort.take_over_from(present))
        if self.is_current:  # even if nothing in it had to change
            self.register.file.run(lambda db: make_current(db, earlier))

    def _edited(self, db: Connection, edit: Callable[[Cohort], object]) -> Cohort:
        saved = load_class(db, self.cohort.id)
        # The register is behind if it was lost and rebuilt while the class went on.
        is_behind = saved is None or saved.revision < self.cohort.revision
        cohort = deepcopy(self.cohort if saved is None or is_behind else saved)
        edit(cohort)
        if cohort != saved:
            cohort.revision += 1
            save_class(db, cohort)
            if self.is_current:
                make_current(db, cohort)
        return cohort


class Lineup:
    """The turns at one station. A lone station is in no class until it is given a roster.

    Args:
        held: The class.
        station: The station's name in it.
    """

    def __init__(self, held: OpenClass, station: str) -> None:
        self.held = held
        self._station = station

    @classmethod
    def alone(cls, folder: Path | None) -> Self:
        """Make the lineup of a station that works by itself."""
        cohort = Cohort(kind="lone", stations=[LONE_STATION], places={LONE_STATION: Place()})
        return cls(OpenClass(Register(folder), cohort), LONE_STATION)

    @classmethod
    def recalled(cls, folder: Path | None) -> Self:
        """Go on with the roster and the options that the terminal was last given."""
        register = Register(folder)
        if register.is_bare or (cohort := register.current_class("lone")) is None:
            return cls.alone(folder)
        held = OpenClass(register, cohort, is_current=True)
        held.change(lambda cohort: cohort.resume([LONE_STATION]))
        return cls(held, LONE_STATION)

    @staticmethod
    def kept_options(folder: Path) -> Choices:
        """Return the options that were last chosen at a lone station with this folder."""
        register = Register(folder)
        cohort = None if register.is_bare else register.current_class("lone")
        return cohort.options if cohort else {}

    @classmethod
    def keep_options(cls, folder: Path, options: Choices) -> None:
        """Add to the options of `kept_options`. The terminal's roster stays as it is."""
        register = Register(folder)
        cohort = register.current_class("lone") or cls.alone(folder).held.cohort
        cls(OpenClass(register, cohort), LONE_STATION).remember(options)

    @classmethod
    def lent(cls, turn: ClassTurn, queue: Sequence[Learner]) -> Self:
        """Copy a station's part of a class that is held on another computer."""
        cohort = Cohort.of_turn(turn)
        cohort.stations, cohort.teams = [turn.station], len(turn.learners) > 1
        place = cohort.places[turn.station] = Place()
        cohort.enrol([*turn.learners.values(), *queue])
        place.on, place.turn_number = [each.id for each in turn.learners.values()], turn.number
        return cls(OpenClass(Register(None), cohort), turn.station)

    @property
    def roster(self) -> list[Learner]:
        """The station's learners, in the order of the roster."""
        enrolments = self.held.cohort.enrolments.values()
        return [each.learner for each in enrolments if each.station == self._station]

    @property
    def names(self) -> tuple[str, ...]:
        """What the station's learners are called. In a classroom, those who are on come first."""
        cohort = self.held.cohort
        ids = [id for id, each in cohort.enrolments.items() if each.station == self._station]
        if not cohort.is_lone:
            on = [id for id in cohort.places[self._station].on if id in ids]
            waiting = [each.id for each in cohort.queue(self._station)]
            ids = list(dict.fromkeys([*on, *waiting, *ids]))
        labels = cohort.labels()
        return tuple(labels[id] for id in ids)

    @property
    def on_next(self) -> OnNext:
        """Whose turn it is."""
        if not self._is_a_class:
            return (), None
        turn = self.held.cohort.turn(self._station)
        return tuple(turn.learners), turn

    def enrol(self, names: Sequence[str], present: Sequence[str]) -> OnNext:
        """Take the station's roster. Those who are `present` stay on, if it lists them."""
        learners, station = [Learner(name) for name in _cleaned(names)], self._station
        if self._is_a_class and self.held.cohort.is_lone and set(names).isdisjoint(self.names):
            self.held.begin_anew()  # nobody stays, so these are another class

        def enrol(cohort: Cohort) -> None:
            others = [
                e.learner
                for e in cohort.enrolments.values()
                if e.is_listed and e.station != station
            ]
            cohort.enrol([*learners, *others])
            for each in cohort.roster[: len(learners)]:
                cohort.move(each.id, station)

        if learners or self._is_a_class:
            self.held.change(enrol)
        if not (present and set(present) <= set(self.names)):
            return self.on_next
        if tuple(present) != self.on_next[0]:
            self.put_on(present)
        self.note(self.on_next[1], "waiting")  # so that the next learner is the one after them
        return self.on_next

    def put_on(self, names: Sequence[str]) -> OnNext:
        """Give the turn to these learners, who need not be on the roster.

        Raises:
            InputError: One of them is in a run at another station, and cannot be in two.
        """
        names = _cleaned(names)
        if not self._is_a_class:
            return names, None

        def put_on(cohort: Cohort) -> None:
            elsewhere = (cohort.places[each] for each in cohort.stations if each != self._station)
            busy = {id for place in elsewhere if place.stage == "begun" for id in place.on}
            cohort.put_on(self._station, [*map(Learner, names)])
            for id in busy.intersection(cohort.places[self._station].on):
                raise InputError(words(cohort.language)(IN_MID_RUN, name=cohort.labels()[id]))

        self.held.change(put_on)
        return self.on_next

    def move_on(self, setup: Setup, name: str = "") -> OnNext:
        """Give the turn to the next learner, or to the one who is named.

        With no roster, a team lets another member begin, and single learners are numbered.
        """
        if clean_name(name):
            return self.put_on([name])
        if self.roster:
            self.held.change(lambda cohort: cohort.move_on(self._station))
            return self.on_next
        if setup.team:
            return self.put_on(setup.team[1:] + setup.team[:1])
        number = setup.learner.removeprefix("Learner ")
        return self.put_on([f"Learner {int(number) + 1 if number.isdecimal() else 2}"])

    def note(self, turn: ClassTurn | None, stage: TurnStage) -> None:
        """Record how far the station has come with a turn."""
        if turn and turn.class_id == self.held.cohort.id:
            self.held.change(lambda cohort: cohort.note(turn, stage))

    def remember(self, options: Choices) -> None:
        """Keep the roster and these options for `recalled`. A classroom keeps its own."""
        if self.held.cohort.is_lone:
            self.held.is_current = True
            self.held.change(lambda cohort: cohort.options.update(options))

    @property
    def _is_a_class(self) -> bool:
        return not self.held.cohort.is_lone or bool(self.held.cohort.roster)


def _cleaned(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(clean_name, names))))
