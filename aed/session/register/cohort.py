"""One class: who is in it, at which station, and whose turn it is. Nothing here touches a disk.

A station's next turn goes to whoever there has waited longest. That one rule serves a class, a
lone station and the terminal, and it skips nobody when learners come, go or change stations.
In a test everyone has one turn first, and then only those who have not passed get another.
"""

import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from itertools import count
from typing import Literal, Self

from aed.rescue.settings import TEAM_SIZES, ClassTurn, Learner
from aed.session.classbook import Choices
from aed.words.names import clean_name, number_key

TEAM_SIZE = max(TEAM_SIZES)
LONE_STATION = ""  # the name of a station that is in no classroom
SIGNED_WITH = ("course", "instructor", "instructor_number")

# A turn is due until its station has loaded it, and then waits at 0:00 until it begins.
TurnStage = Literal["due", "waiting", "begun", "done"]
# Held by an instructor; the roster of a lone station or the terminal; a ward's own practice.
ClassKind = Literal["classroom", "lone", "self_service"]


def id_from(*facts: object) -> str:
    """Make an id that the same facts always give, so that a rebuilt register has it again."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, ascii(facts)))


@dataclass
class Enrolment:
    """One learner in one class."""

    learner: Learner
    station: str | None = None
    is_listed: bool = True  # on the roster; one who left or only looked in keeps their attempts
    last_turn: int = 0  # its place among all the turns of the class; 0 before their first
    last_round: int = 0
    last_test: str = ""  # the test in which they last had a turn, as `test_at` names it
    has_passed: bool = False  # the test that their station holds now
    former_names: list[str] = field(default_factory=list)


@dataclass
class Place:
    """One station in one class."""

    token: str | None = None  # on its card
    options: Choices = field(default_factory=dict)
    on: list[str] = field(default_factory=list)  # the ids of those whose turn it is
    turn_number: int = 0
    stage: TurnStage = "due"


@dataclass
class Cohort:
    """One class of learners, with its stations, its round and its options."""

    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    begun: datetime = field(default_factory=lambda: datetime.now(UTC))
    kind: ClassKind = "classroom"
    round: int = 1
    teams: bool = False  # a station's learners work together, and swap
    options: Choices = field(default_factory=dict)  # as last chosen for all stations
    signatures: dict[str, Choices] = field(default_factory=dict)  # by the day they were entered
    cards_address: str = ""
    roster_file: str = ""  # a checksum of the roster that the command line last gave
    stations: list[str] = field(default_factory=list)  # those of today
    places: dict[str, Place] = field(default_factory=dict)  # of earlier days too, for their cards
    enrolments: dict[str, Enrolment] = field(default_factory=dict)  # by id, in the roster's order
    revision: int = 0  # goes up each time that it is saved

    @classmethod
    def of_turn(cls, turn: ClassTurn) -> Self:
        """Make the class that a turn names, as yet with no learners."""
        begun = datetime.fromisoformat(turn.class_begun)
        kind: ClassKind = "lone" if turn.station == LONE_STATION else "classroom"
        if turn.is_self_service:
            kind = "self_service"
        return cls(turn.class_id, begun, kind, turn.round)

    @property
    def is_lone(self) -> bool:
        """Whether this is the roster of a lone station or of the terminal."""
        return self.kind == "lone"

    # The options

    @property
    def language(self) -> str:
        """The code of the language that was last chosen for all stations."""
        return str(self.options.get("language", "en"))

    def options_at(self, station: str) -> Choices:
        """Return the class's options, with a station's own laid over them."""
        return self.options | self.places[station].options

    def choose(self, options: Choices, station: str | None = None) -> None:
        """Keep options for one station or, with none named, for the class and all its stations."""
        tests = [self.test_at(each) for each in self.stations]
        if station is None:
            self.options.update(options)
        for each in self.stations if station is None else [station]:
            self.places[each].options.update(options)
        if station is None and not options.keys().isdisjoint(SIGNED_WITH):
            self.signatures[date.today().isoformat()] = self.signature
        if tests != [self.test_at(each) for each in self.stations]:
            for enrolment in self.enrolments.values():
                enrolment.has_passed &= bool(self.sheet_at(enrolment.station))
            self._deal()  # a station that rested may have someone to put on now

    @property
    def signature(self) -> Choices:
        """The course, the instructor and their number, as they are now."""
        return {key: self.options.get(key) or "" for key in SIGNED_WITH}

    def sheet_at(self, station: str | None) -> str:
        """Return the name or the file of the skills sheet that a station tests by, if any."""
        options = self.options_at(station) if station in self.places else self.options
        return str(options.get("sheet") or "")

    def test_at(self, station: str) -> str:
        """Return a text that tells one test from another. It is empty while a station practises."""
        is_in_test_mode = self.options_at(station).get("test_mode")
        return self.sheet_at(station) + (" in test mode" if is_in_test_mode else "")

    # Who is who

    @property
    def roster(self) -> list[Learner]:
        """The learners who are listed, in order."""
        return [each.learner for each in self.enrolments.values() if each.is_listed]

    def labels(self) -> dict[str, str]:
        """Return what to call each learner, by id. Namesakes get their number or their group."""
        learners = [each.learner for each in self.enrolments.values()]
        namesakes = Counter(each.name for each in learners)
        labels: dict[str, str] = {}
        taken = {name for name, bearers in namesakes.items() if bearers == 1}
        for each in learners:
            label = each.name
            if namesakes[each.name] > 1:
                if detail := each.staff_number or each.group:
                    label = f"{each.name} ({detail})"
                numbers = count(2)
                while label in taken:
                    label = f"{each.name} ({next(numbers)})"
            labels[each.id] = label
            taken.add(label)
        return labels

    def find(self, label: str) -> Learner | None:
        """Return the learner whom the class calls this."""
        ids = {shown: id for id, shown in self.labels().items()}
        return self.enrolments[ids[label]].learner if label in ids else None

    def may_own(self, names: Iterable[str], started_s: float) -> bool:
        """Tell whether a run that names no class was this one's, by who did it and when."""
        if started_s < self.begun.timestamp():
            return False
        known = {n for e in self.enrolments.values() for n in (e.learner.name, *e.former_names)}
        return not known.isdisjoint(map(clean_name, names))

    def admit(self, learner: Learner) -> Enrolment:
        """Return the enrolment of one who made an attempt. A stranger joins, but is not listed."""
        [enrolment] = self._identify([learner])
        enrolment.last_turn = max(enrolment.last_turn, 1)
        return enrolment

    def rename(self, learner_id: str, name: str) -> None:
        """Correct a learner's name. A roster with the old spelling still means them."""
        enrolment = self.enrolments[learner_id]
        spellings = dict.fromkeys([*enrolment.former_names, enrolment.learner.name])
        enrolment.former_names = [each for each in spellings if each != name]
        enrolment.learner = replace(enrolment.learner, name=name)

    def correct(self, learner: Learner) -> None:
        """Put right the name, the staff number and the group of the learner with this id."""
        self.rename(learner.id, learner.name)
        self.enrolments[learner.id].learner = learner

    def merge(self, gone_id: str, kept: Learner) -> None:
        """Make one learner of two. The one who is kept need not have been in this class."""
        if (gone := self.enrolments.get(gone_id)) is None:
            return
        if kept.id not in self.enrolments:  # they take the other's place on the roster
            self.enrolments = {
                kept.id if id == gone_id else id: each for id, each in self.enrolments.items()
            }
        self.enrolments.pop(gone_id, None)
        one = self.enrolments[kept.id]
        one.former_names = list(dict.fromkeys([*one.former_names, *gone.former_names]))
        one.former_names.append(gone.learner.name)
        one.is_listed = one.is_listed or gone.is_listed
        one.station = gone.station if one.station is None else one.station
        one.last_turn = max(one.last_turn, gone.last_turn)
        one.last_round = max(one.last_round, gone.last_round)
        one.last_test = one.last_test or gone.last_test
        self.correct(kept)
        for station, place in self.places.items():
            if gone_id in place.on:
                on = dict.fromkeys(kept.id if id == gone_id else id for id in place.on)
                self._give_turn(station, self._filled(station, list(on)))

    # The roster

    def enrol(self, learners: Sequence[Learner]) -> None:
        """Take a roster. Those already on it keep their places, and the rest fill the emptiest."""
        listed = {each.learner.id: each for each in self._identify(list(dict.fromkeys(learners)))}
        for id, enrolment in self.enrolments.items():
            if id not in listed:
                enrolment.is_listed, enrolment.station = False, None
        self._seat([each for each in listed.values() if not each.is_listed])
        others = {id: each for id, each in self.enrolments.items() if id not in listed}
        self.enrolments = listed | others
        self._deal()

    def move(self, learner_id: str, station: str | None) -> None:
        """Send a learner to a station, or to none."""
        self.enrolments[learner_id].station = station
        self._deal()

    def set_teams(self, teams: bool) -> None:
        """Have each station's learners work together, or one at a time."""
        self.teams = teams
        self._deal()

    def forget(self, learner_ids: Collection[str]) -> None:
        """Keep no trace of these learners."""
        self.enrolments = {id: e for id, e in self.enrolments.items() if id not in learner_ids}
        for station, place in self.places.items():
            if any(id in learner_ids for id in place.on):
                self._give_turn(station, self._filled(station, place.on))

    # Turns

    def turn(self, station: str) -> ClassTurn:
        """Return the turn that a station is on, or is to load next."""
        place, labels = self.places[station], self.labels()
        return ClassTurn(
            class_id=self.id,
            class_begun=self.begun.isoformat(),
            station=station,
            round=self.round,
            number=place.turn_number,
            learners={labels[id]: self.enrolments[id].learner for id in place.on},
            is_self_service=self.kind == "self_service",
        )

    def queue(self, station: str) -> list[Learner]:
        """Return a station's learners who wait for a turn, beginning with the next."""
        on = self.places[station].on
        return [self.enrolments[id].learner for id in self._due_a_turn(station) if id not in on]

    def note(self, turn: ClassTurn, stage: TurnStage) -> None:
        """Record how far a station has come with a turn."""
        if turn.class_id != self.id or turn.station not in self.stations:
            return
        place = self.places[turn.station]
        if turn.number > place.turn_number:  # a Raspberry Pi's own page has a "Next learner" too
            self._pass_turn(place)
            self.put_on(turn.station, list(turn.learners.values()))
            place.turn_number = turn.number
        on = [each.id for each in turn.learners.values()]
        if (turn.number, on) != (place.turn_number, place.on):
            return
        if stage in ("begun", "done"):
            if place.stage in ("due", "waiting"):
                self._count_turn(place)
                for id in on:
                    self.enrolments[id].last_test = self.test_at(turn.station)
            place.stage = stage
        elif place.stage == "due":
            place.stage = stage

    def note_passes(self, learner_ids: Collection[str]) -> None:
        """Record who has passed their test. One who was waiting for a retake gives it up."""
        news = {id for id in learner_ids if id in self.enrolments}
        news -= {id for id, each in self.enrolments.items() if each.has_passed}
        for id, enrolment in self.enrolments.items():
            enrolment.has_passed = id in learner_ids
        for station in self.stations:
            place = self.places[station]
            if place.stage in ("due", "waiting") and not news.isdisjoint(place.on):
                staying = [id for id in place.on if id not in news]
                self._give_turn(station, self._filled(station, staying))

    def owe_the_test(self, learner_ids: Collection[str]) -> None:
        """Count these learners as untested again, since their turn in the test came to nothing."""
        for id in self.enrolments.keys() & learner_ids:
            self.enrolments[id].last_test = ""

    def next_round(self) -> None:
        """Put the next learner or team on at every station."""
        for station in self.stations:
            self._pass_turn(self.places[station])
        self.round += 1
        for station in self.stations:
            self._give_turn(station, self._next_up(station))

    def move_on(self, station: str) -> None:
        """Put the next learner or team on at one station, in the same round."""
        self._pass_turn(self.places[station])
        self._give_turn(station, self._next_up(station))

    def put_on(self, station: str, learners: Sequence[Learner]) -> None:
        """Give a station's turn to these learners, whoever was next. Nobody loses their turn."""
        chosen = [each.learner.id for each in self._identify(learners)]
        self._give_turn(station, chosen)
        for other in self.stations:
            on = self.places[other].on
            if other != station and (staying := [id for id in on if id not in chosen]) != on:
                self._give_turn(other, self._filled(other, staying, but=chosen))
        self._drop_strangers()

    def call(self, learner_id: str, station: str) -> None:
        """Put a learner on at their station now, with those next in line if it works in teams."""
        team = self._filled(station, [learner_id])
        self.put_on(station, [self.enrolments[id].learner for id in team])

    # Beginning, and going on after a stop

    def resume(self, stations: Sequence[str]) -> None:
        """Go on at these stations after a stop. Whoever had finished is not put on again."""
        self.stations = list(stations)
        for station in stations:
            self.places.setdefault(station, Place())
        gone = self.places.keys() - set(stations)
        for station in gone:
            self._give_turn(station, [])
        self._seat([each for each in self.enrolments.values() if each.station in gone])
        unfinished = [s for s in stations if self.places[s].stage in ("waiting", "begun")]
        for station in stations:
            place = self.places[station]
            if place.stage == "done":
                place.on = []  # it rests until the next round
            elif place.stage == "due":
                fresh = [id for id in place.on if not self._has_had_a_turn(id)]
                self._give_turn(station, self._filled(station, fresh))
        has_begun = any(self._has_had_a_turn(id) for id in self.enrolments)
        if has_begun and not any(self.places[station].on for station in unfinished):
            self.next_round()

    def successor(self) -> Self:
        """Return a new class with no learners. The options, the stations and the cards stay."""
        places = {name: Place(each.token, dict(each.options)) for name, each in self.places.items()}
        return type(self)(
            kind=self.kind,
            teams=self.teams,
            options=dict(self.options),
            cards_address=self.cards_address,
            roster_file=self.roster_file,
            stations=list(self.stations),
            places=places,
        )

    def take_over_from(self, other: "Cohort") -> None:
        """Go on with this earlier class at the stations of another, whose cards keep working."""
        self.resume(other.stations)
        self.cards_address, self.roster_file = other.cards_address, other.roster_file
        for station in self.stations:
            self.places[station].token = other.places[station].token

    def _identify(self, learners: Sequence[Learner]) -> list[Enrolment]:
        """Find or make an enrolment for each of these, the surest matches first."""
        found = {
            n: self.enrolments[e.id] for n, e in enumerate(learners) if e.id in self.enrolments
        }
        if len(found) < len(learners):
            self._match_names(learners, found)
        for n, given in enumerate(learners):
            if n not in found:
                found[n] = self._new_enrolment(given)
        return [found[n] for n in range(len(learners))]

    def _match_names(self, learners: Sequence[Learner], found: dict[int, Enrolment]) -> None:
        """A person types a name, and not an id. Each enrolment answers for one of them at most."""
        labels, taken = self.labels(), {each.learner.id for each in found.values()}
        called: dict[str, list[Enrolment]] = {}
        once_called: dict[str, list[Enrolment]] = {}
        for id, each in self.enrolments.items():
            for name in {each.learner.name, labels[id]}:
                called.setdefault(name, []).append(each)
            for name in each.former_names:
                once_called.setdefault(name, []).append(each)
        for names, fits in (called, _is_same), (called, _may_be_same), (once_called, _may_be_same):
            for n, given in enumerate(learners):
                for each in names.get(given.name, ()):
                    known = each.learner
                    if n not in found and known.id not in taken and fits(given, known):
                        number, group = known.staff_number or given.staff_number, given.group
                        each.learner = replace(
                            known, staff_number=number, group=group or known.group
                        )
                        found[n] = each
                        taken.add(known.id)

    def _new_enrolment(self, learner: Learner) -> Enrolment:
        if not learner.id or learner.id in self.enrolments:
            ids = (id_from(self.id, learner.name, learner.staff_number, n) for n in count())
            learner = replace(learner, id=next(id for id in ids if id not in self.enrolments))
        self.enrolments[learner.id] = Enrolment(learner, is_listed=False)
        return self.enrolments[learner.id]

    def _seat(self, enrolments: Iterable[Enrolment]) -> None:
        """List these learners, each at the station that has the fewest."""
        sizes = Counter(each.station for each in self.enrolments.values())
        stations = () if self.kind == "self_service" else self.stations  # there nobody is called
        for each in enrolments:
            each.is_listed = True
            each.station = min(stations, key=sizes.__getitem__, default=None)
            sizes[each.station] += 1

    def _deal(self) -> None:
        """Bring the turns into line with the roster. Whoever is on and still belongs stays on."""
        for station in self.stations:
            if (on := self._filled(station, self.places[station].on)) != self.places[station].on:
                self._give_turn(station, on)
        self._drop_strangers()

    def _filled(self, station: str, on: Sequence[str], but: Sequence[str] = ()) -> list[str]:
        """Those of `on` who belong at a station, then those with no turn yet in this round."""
        here, due = self._by_wait(station), self._due_a_turn(station)
        fresh = [id for id in due if id not in (*on, *but) and not self._has_had_a_turn(id)]
        return [*(id for id in on if id in here), *fresh][: self._team_size]

    def _next_up(self, station: str) -> list[str]:
        place, chosen = self.places[station], self._due_a_turn(station)[: self._team_size]
        if set(chosen) != set(place.on):
            return chosen
        if place.stage == "due":
            return place.on
        return place.on[1:] + place.on[:1]  # the same team again, so another one begins

    def _by_wait(self, station: str) -> list[str]:
        """The ids of a station's learners, beginning with the one who has waited longest."""
        here = [id for id, each in self.enrolments.items() if each.station == station]
        return sorted(here, key=lambda id: self.enrolments[id].last_turn)

    def _due_a_turn(self, station: str) -> list[str]:
        """The same, but for those whom a test has no need of now."""
        here = self._by_wait(station)
        if self.kind != "classroom" or not self.test_at(station):
            return here
        tests = {each: self.test_at(each) for each in self.stations}
        unpassed = {id: each for id, each in self.enrolments.items() if not each.has_passed}
        untested = {
            id
            for id, each in unpassed.items()
            if each.station and tests.get(each.station, "") not in ("", each.last_test)
        }
        return [id for id in here if id in (untested or unpassed)]

    def _give_turn(self, station: str, on: list[str]) -> None:
        place = self.places[station]
        place.on, place.turn_number, place.stage = on, place.turn_number + 1, "due"

    def _pass_turn(self, place: Place) -> None:
        """To move on from a turn that was shown uses it up. One that never was is still owed."""
        if place.stage == "waiting":
            self._count_turn(place)

    def _count_turn(self, place: Place) -> None:
        latest = max((each.last_turn for each in self.enrolments.values()), default=0)
        for number, id in enumerate(place.on, start=latest + 1):
            self.enrolments[id].last_turn, self.enrolments[id].last_round = number, self.round

    def _has_had_a_turn(self, learner_id: str) -> bool:
        return self.enrolments[learner_id].last_round == self.round

    def _drop_strangers(self) -> None:
        """Someone who is not listed, not on, and never had a turn leaves no name behind."""
        on = {id for place in self.places.values() for id in place.on}
        self.enrolments = {
            id: each
            for id, each in self.enrolments.items()
            if each.is_listed or each.last_turn or id in on
        }

    @property
    def _team_size(self) -> int:
        return TEAM_SIZE if self.teams else 1


def _is_same(given: Learner, known: Learner) -> bool:
    return (given.staff_number, given.group) == (known.staff_number, known.group)


def _may_be_same(given: Learner, known: Learner) -> bool:
    """Namesakes are apart if their staff numbers differ or, without two numbers, their groups."""
    if given.staff_number and known.staff_number:
        return number_key(given.staff_number) == number_key(known.staff_number)
    return not (given.group and known.group) or given.group == known.group
