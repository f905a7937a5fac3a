"""However a class goes, its records are true. A model of the room checks them in each round.

`AED_CLASSES=100` tries that many classes, in place of the few that CI has time for. The rules of
the turns alone are cheap, and get hundreds in `tests/aed/session/test_turns.py`.
"""

import csv
import io
import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from aed.assembly.classroom import open_class
from aed.session import read_results
from tests.aed.console.conftest import Instructor

STATIONS = ("Station 1", "Station 2")
NAMES = st.sampled_from("ABCD")  # so few that namesakes are common
SOMEONE = st.integers(0, 20)
DEEDS = st.lists(st.sampled_from(["fails", "nothing", "begins"]), min_size=2, max_size=2)
# Each is a method of `AnyClass`, with its arguments.
CHANGES = st.one_of(
    st.tuples(st.just("leaver"), SOMEONE),
    st.tuples(st.just("move"), SOMEONE, st.sampled_from(STATIONS)),
    st.tuples(st.just("latecomer"), NAMES),
    st.tuples(st.just("rename"), SOMEONE, NAMES),
    st.tuples(st.just("teams"), st.booleans()),
    st.tuples(st.just("roster"), st.lists(NAMES, max_size=3), st.integers(1, 6)),
)
UPSETS = st.one_of(
    CHANGES,
    st.tuples(st.just("restart")),
    st.tuples(st.just("next_round")),
    st.tuples(st.just("new_class"), st.lists(NAMES, min_size=2, max_size=4)),
)


@dataclass(eq=False)
class Person:
    name: str
    number: str
    id: str = ""
    is_listed: bool = True
    last_round: int = 0  # in which they last had a turn
    outcomes: list = field(default_factory=list)


class AnyClass(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.opened = Path(tempfile.mkdtemp()), ExitStack()
        self.people, self.round, self.numbers = [], 1, iter(range(1000, 9999))
        self.class_ids = []
        self.made = set()  # (session, person, class, outcome), as the room saw it
        self.results = {}  # by station: each member's outcome in its run, if that has ended
        self.open()
        self.class_ids.append(self.teacher.get("/api/class")["class_id"])

    def open(self):
        server = self.opened.enter_context(open_class(len(STATIONS), session_dir=self.folder))
        self.teacher = Instructor(server.listen(), server.token, self.opened, server)

    def teardown(self):
        self.opened.close()
        shutil.rmtree(self.folder)

    @property
    def listed(self):
        return [each for each in self.people if each.is_listed]

    def pick(self, index):
        return self.listed[index % len(self.listed)]

    def on(self, stage):
        """Who is on at each station that is at this stage, by the names that it shows."""
        labels = {each["learner_id"]: each["id"] for each in self.book()["learners"]}
        people = {labels.get(each.id): each for each in self.people}
        return {
            tile["id"]: [people[name] for name in tile["learner"].split(", ") if name]
            for tile, progress in zip(self.tiles(), self.teacher.each("progress"), strict=True)
            if progress["stage"] == stage
        }

    def book(self):
        return self.teacher.get("/api/class")

    def tiles(self):
        return self.teacher.act("next_round", round=-1)["tiles"]  # a stale tap, which does nothing

    def learn_ids(self):
        listed = [each for each in self.book()["learners"] if each["is_listed"]]
        for person, shown in zip(self.listed, listed, strict=True):
            assert person.id in ("", shown["learner_id"])
            person.id = shown["learner_id"]

    @initialize(names=st.lists(NAMES, min_size=3, max_size=6))
    def first_roster(self, names):
        self.roster(names, keep=0)
        self.take_turns(["fails", "begins"], None)  # so that there is a result to mix up
        self.next_round()

    @rule(before=UPSETS, doing=DEEDS, during=CHANGES, after=UPSETS)
    def untidy_round(self, before, doing, during, after):
        self.suffer(before)
        self.take_turns(doing, during)
        self.check()
        self.suffer(after)
        self.take_turns(doing, None)  # Start all, at stations where somebody new may wait
        self.next_round()
        self.check()

    def suffer(self, upset):
        name, *arguments = upset
        if not self.listed:
            self.latecomer("A")
        getattr(self, name)(*arguments)

    def check(self):
        self.each_attempt_belongs_to_those_who_made_it_and_to_one_class()
        self.records_agree()

    def roster(self, names, keep):
        for each in self.listed[keep:]:
            each.is_listed = False
        self.people += [Person(name, str(next(self.numbers))) for name in names]
        lines = [{"name": each.name, "staff_number": each.number} for each in self.listed]
        self.teacher.act("roster", learners=lines)
        self.learn_ids()

    def latecomer(self, name):
        self.people.append(Person(name, str(next(self.numbers))))
        self.teacher.act("add", name=name, staff_number=self.people[-1].number)
        self.learn_ids()

    def leaver(self, index):
        person = self.pick(index)
        self.teacher.act("remove", learner_id=person.id)
        person.is_listed = False

    def move(self, index, station):
        self.teacher.act("place", learner_id=self.pick(index).id, station=station)

    def rename(self, index, name):
        self.teacher.act("rename", learner_id=self.pick(index).id, new_name=name)
        self.pick(index).name = name

    def teams(self, on):
        self.teacher.act("teams", on=on)

    def take_turns(self, doing, change):
        """Start all. Then the learners do nothing, or switch on, or also fail to call for help."""
        if not any(each["station"] for each in self.book()["learners"]):
            self.latecomer("A")  # or the stations would start with no names
        self.teacher.act("start")
        running = self.on("running")
        for number, (station, deed) in enumerate(zip(STATIONS, doing, strict=True), start=1):
            if station not in running:
                continue
            assert running[station], "a station with nobody on was started"
            outcomes = self.perform(number, running[station], deed)
            session = self.teacher.each("progress")[number - 1]["session"]
            self.results[station] = outcomes
            for person in running[station]:
                assert person.is_listed
                assert person.last_round < self.round, "put on twice in a round"
                person.last_round = self.round
            for person, outcome in outcomes.items():
                person.outcomes.append(outcome)
                self.made.add((session, person, self.class_ids[-1], outcome))
        if change:
            self.suffer(change)
        self.teacher.act("end")

    def perform(self, number, team, deed):
        if deed == "nothing":
            return {}
        station = STATIONS[number - 1]
        self.teacher.give("open_lid", station=station)
        outcomes = dict.fromkeys(team, "incomplete")
        if deed == "fails":  # in a team, only the last member
            names = self.teacher.each("progress")[number - 1]["names"]
            member = names[-1] if len(team) > 1 else None
            self.teacher.give("tick", station=station, skill="help", done=False, learner=member)
            outcomes[team[-1]] = "needs_remediation"
        return outcomes

    def next_round(self):
        for team in self.on("waiting").values():  # the instructor passes over these
            for person in team:
                person.last_round = self.round
        self.teacher.act("next_round", round=self.round)
        self.round += 1
        self.check_nobody_is_skipped()

    def check_nobody_is_skipped(self):
        stations = {each["learner_id"]: each["station"] for each in self.book()["learners"]}
        for station, team in self.on("waiting").items():
            here = [each for each in self.listed if stations[each.id] == station]
            assert set(team) <= set(here)
            assert bool(team) == bool(here)
            for waiting in set(here) - set(team):
                assert all(each.last_round <= waiting.last_round for each in team)

    def restart(self):
        self.opened.close()
        self.open()
        [round_number] = re.findall(r"Round (\d+)", self.teacher.act("pause")["summary"])
        if int(round_number) != self.round:
            self.round += 1
            self.check_nobody_is_skipped()

    def new_class(self, names):
        self.teacher.act("new_class")
        self.people, self.round = [], 1
        self.class_ids.append(self.book()["class_id"])
        assert len(set(self.class_ids)) == len(self.class_ids)
        self.roster(names, keep=0)

    def each_attempt_belongs_to_those_who_made_it_and_to_one_class(self):
        rows = read_results(self.folder)
        keys = "session", "learner_id", "learner", "staff_number", "class_id", "outcome"
        assert sorted(tuple(row[key] for key in keys) for row in rows) == sorted(
            (session, person.id, person.name, person.number, class_id, outcome)
            for session, person, class_id, outcome in self.made
        )

    def records_agree(self):
        book, standing = self.book(), {}
        for person in self.people:
            decided = [each for each in person.outcomes if each != "incomplete"]
            if person.is_listed or person.outcomes:
                standing[person.id] = (decided or person.outcomes or [""])[-1]
        assert {each["learner_id"]: each["outcome"] for each in book["learners"]} == standing
        assert {row["learner_id"]: row["outcome"] for row in self.table("summary")} == standing
        assert sorted(
            (row["session"], row["learner_id"]) for row in self.table("results")
        ) == sorted(
            (session, person.id) for session, person, at, _ in self.made if at == self.class_ids[-1]
        )
        printed = r'<h1>(\w)</h1>\s*<p>(\d+)</p>.*?class="outcome (\w+)"'
        assert sorted(re.findall(printed, self.teacher.get("/records"), re.DOTALL)) == sorted(
            (each.name, each.number, standing[each.id]) for each in self.people if each.outcomes
        )
        labels = {each["learner_id"]: each["id"] for each in book["learners"]}
        for tile in self.tiles():
            if tile["level"] == "ended":
                shown, outcomes = book["latest"][tile["id"]], self.results[tile["id"]]
                assert shown["session"] == tile["session"]
                members = shown["members"]
                if shown["outcome"] and not members:
                    members = [shown | {"id": tile["learner"]}]
                assert {each["id"]: each["outcome"] for each in members} == {
                    labels[person.id]: outcome for person, outcome in outcomes.items()
                }
                assert outcomes or shown["text"] == "Nothing done"

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.teacher.get(f"/api/{name}.csv")[1:])))


def test_any_class_ends_in_true_records(cards, opened, monkeypatch):
    monkeypatch.setattr("aed.assembly.classroom.warm_up", lambda: None)
    monkeypatch.setattr("aed.assembly.classroom.scenario_cards", lambda: cards)
    monkeypatch.setattr("aed.console.limits.COMMANDS_PER_S", 1000)
    classes = int(os.environ.get("AED_CLASSES", 2))
    quick = settings(max_examples=classes, stateful_step_count=5, phases=[Phase.generate])
    run_state_machine_as_test(AnyClass, settings=quick)
