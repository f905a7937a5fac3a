"""Whose turn it is, and who is who, in one class."""

import json
from dataclasses import asdict

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from aed.assembly import Workbench, build_station
from aed.rescue.settings import Learner, Setup
from aed.session import read_results
from aed.session.register.cohort import Cohort
from aed.session.register.lineup import Lineup
from aed.station import Engine
from devices.commands import Finish, NextLearner, OpenLid

SOME_STATIONS = st.sampled_from(["12", "1", "2", ""])


def class_of(names, stations="1", teams=False):
    cohort = Cohort(teams=teams)
    cohort.resume(list(stations))
    enrol(cohort, names)
    return cohort


def enrol(cohort, names):
    cohort.enrol([Learner(name) for name in names])


def on(cohort):
    return ["".join(cohort.turn(station).learners) for station in cohort.stations]


def reach(cohort, stage):
    for station in cohort.stations:
        cohort.note(cohort.turn(station), stage)


def rounds(cohort, count):
    seen = []
    for _ in range(count):
        reach(cohort, "done")
        cohort.next_round()
        seen += on(cohort)
    return seen


@pytest.mark.parametrize(
    ("names", "teams", "coming"),
    [
        ("ABC", False, ["B", "C", "A"]),
        ("ABC", True, ["BCA", "CAB", "ABC"]),
        ("ABCD", True, ["DAB", "CDA", "BCD"]),
    ],
)
def test_the_turns_go_round(names, teams, coming):
    assert rounds(class_of(names, teams=teams), 3) == coming


def test_a_test_gives_everyone_one_turn_before_any_retake_and_none_to_those_who_passed():
    cohort = class_of("ABCDE", "12")
    rounds(cohort, 1)  # practice, which counts for nothing in the test
    cohort.choose({"sheet": "lay-adult"})
    assert [*on(cohort), *rounds(cohort, 2)] == ["C", "D", "E", "B", "A", ""]
    cohort.note_passes({cohort.find(name).id for name in "CE"})
    assert rounds(cohort, 1) == ["A", "D"]
    reach(cohort, "waiting")
    cohort.note_passes({cohort.find(name).id for name in "CDE"})  # the sheet is finished late
    assert on(cohort) == ["A", "B"]


def test_a_station_that_had_finished_still_rests_when_a_restart_gives_the_same_options():
    cohort = class_of("ABCD", "12")
    cohort.choose({"sheet": "lay-adult"})
    cohort.note(cohort.turn("1"), "done")
    cohort.note(cohort.turn("2"), "begun")
    cohort.resume(["1", "2"])
    cohort.choose({"sheet": "lay-adult", "language": "de"})
    assert on(cohort) == ["", "B"]


def test_nobody_is_skipped_when_the_one_who_has_just_finished_leaves():
    cohort = class_of("ABC")
    reach(cohort, "done")
    enrol(cohort, "BC")
    cohort.next_round()
    assert on(cohort) == ["B"]


def test_one_who_is_moved_after_their_turn_does_not_get_another_in_that_round():
    cohort = class_of("A", stations="12")
    reach(cohort, "begun")
    cohort.move(cohort.find("A").id, "2")
    assert on(cohort) == ["", ""]
    cohort.next_round()
    assert on(cohort) == ["", "A"]


def test_a_retake_costs_nobody_their_turn_and_a_latecomer_goes_before_second_turns():
    cohort = class_of("ABC")
    assert rounds(cohort, 1) == ["B"]
    reach(cohort, "waiting")
    cohort.call(cohort.find("A").id, "1")
    enrol(cohort, "ABCD")
    assert on(cohort) + rounds(cohort, 4) == ["A", "B", "C", "D", "A"]


@pytest.mark.parametrize(
    ("stages", "round_number", "then"),
    [
        (("done", "done"), 2, ["C", "D"]),
        (("done", "begun"), 1, ["", "B"]),
        (("waiting", "waiting"), 1, ["A", "B"]),
    ],
)
def test_after_a_restart_only_those_who_had_not_finished_are_on_again(stages, round_number, then):
    cohort = class_of("ABCD", stations="12")
    for station, stage in zip("12", stages, strict=True):
        cohort.note(cohort.turn(station), stage)
    cohort.resume(["1", "2"])
    assert (cohort.round, on(cohort)) == (round_number, then)


class AnyTurns(RuleBasedStateMachine):
    """Rounds at two stations, with changes before, during and after the runs."""

    def __init__(self):
        super().__init__()
        self.cohort = class_of("ABCDE", stations="12")
        self.last_round = dict.fromkeys("ABCDEFG", 0)  # in which each had their last turn
        self.load()

    def load(self):
        self.runs = {at: [self.cohort.turn(at), "waiting"] for at in "12"}
        self.report()

    def report(self):
        """A station that waits takes its new turn at once, and any other keeps its run."""
        for at, run in self.runs.items():
            if run[1] == "waiting":
                run[0] = self.cohort.turn(at)
            self.cohort.note(*run)

    @rule(names=st.lists(st.sampled_from("ABCDEFG"), unique=True), teams=st.booleans())
    def roster(self, names, teams):
        enrol(self.cohort, names)
        self.cohort.set_teams(teams)
        self.report()

    @precondition(lambda self: self.cohort.roster)
    @rule(index=st.integers(0, 6), station=st.sampled_from("12"))
    def move(self, index, station):
        roster = self.cohort.roster
        self.cohort.move(roster[index % len(roster)].id, station)
        self.report()

    @rule(starting=SOME_STATIONS, ending=SOME_STATIONS)
    def start_and_end(self, starting, ending):
        for at, run in self.runs.items():
            if run[1] == "waiting" and run[0].learners and at in starting:
                self.take_turn(run[0])
                run[1] = "begun"
                self.report()
            if run[1] == "begun" and at in ending:
                run[1] = "done"
        self.report()

    def take_turn(self, turn):
        for name in turn.learners:
            assert self.last_round[name] < self.cohort.round, "put on twice in a round"
            self.last_round[name] = self.cohort.round

    @rule()
    def next_round(self):
        for turn, stage in self.runs.values():
            if stage == "waiting":  # the instructor passes over these
                self.take_turn(turn)
        self.cohort.next_round()
        self.load()
        for at, (turn, _stage) in self.runs.items():
            here = {e.learner.name for e in self.cohort.enrolments.values() if e.station == at}
            assert turn.learners.keys() <= here
            assert bool(turn.learners) == bool(here)
            for name in turn.learners:
                passed_over = here - turn.learners.keys()
                assert all(self.last_round[name] <= self.last_round[each] for each in passed_over)

    @precondition(lambda self: all(stage != "begun" for _turn, stage in self.runs.values()))
    @rule()
    def restart(self):
        self.cohort.resume(["1", "2"])
        self.load()


AnyTurns.TestCase.settings = settings(max_examples=300, stateful_step_count=25)
TestAnyTurns = AnyTurns.TestCase


def test_the_learners_of_a_station_that_has_gone_are_dealt_to_the_others():
    cohort = class_of("ABCD", stations="123")
    cohort.resume(["1", "2"])
    assert [each.station for each in cohort.enrolments.values()] == ["1", "2", "2", "1"]


def test_namesakes_stay_apart_by_their_number_or_their_group():
    cohort = class_of("")
    namesakes = [Learner("A", "1"), Learner("A", "2"), Learner("A", group="Ward"), Learner("B")]
    cohort.enrol(namesakes)
    labels = cohort.labels()
    assert list(labels.values()) == ["A (1)", "A (2)", "A (Ward)", "B"]
    cohort.enrol(namesakes[::-1])
    assert cohort.labels() == labels
    enrol(cohort, labels.values())  # as the page shows them, pasted again
    assert cohort.labels() == labels


def test_a_roster_with_the_old_spelling_still_means_the_same_learner():
    cohort = class_of(["Lerner"])
    [before] = cohort.roster
    cohort.rename(before.id, "Learner")
    enrol(cohort, ["Lerner"])
    assert cohort.roster == [Learner("Learner", id=before.id)]
    enrol(cohort, ["Lerner", "Learner"])
    assert [each.id == before.id for each in cohort.roster] == [False, True]


def test_one_who_leaves_before_their_turn_leaves_no_name_behind():
    cohort = class_of(["learner@example.org", "B"])
    cohort.rename(cohort.roster[0].id, "Learner A")
    enrol(cohort, "B")
    assert "learner@" not in repr(cohort)
    assert "Learner A" not in repr(cohort)


def test_a_lone_station_ties_each_attempt_to_its_learner_and_its_class(tmp_path):
    def attempt():
        engine.submit(NextLearner())
        for command in OpenLid(), Finish():
            engine.submit(command)
            engine.step()

    with Workbench(session_dir=tmp_path).engine(Setup("vf")) as engine:
        engine.roster = ("A", "B")
        for _ in range(3):
            attempt()
        engine.roster = ("C",)
        attempt()
        engine.roster = ("A",)  # of another class
        attempt()
    rows = read_results(tmp_path)
    assert [f"{row['learner']}{row['attempt']}" for row in rows] == ["A1", "B1", "A2", "C1", "A1"]
    assert [row["class_id"] == rows[0]["class_id"] for row in rows] == [True] * 3 + [False] * 2


def test_the_terminal_goes_on_with_the_next_learner_after_a_restart(tmp_path):
    with Workbench(session_dir=tmp_path).engine(Setup("vf")) as engine:
        engine.roster = ("A", "B")
        engine.lineup.remember({})
        engine.submit(NextLearner())
        engine.step()
        engine.submit(Finish())
        engine.step()
    assert Lineup.recalled(tmp_path).on_next[0] == ("B",)


def test_a_roster_that_comes_in_mid_run_keeps_the_learner_who_is_on(tmp_path):
    with Workbench(session_dir=tmp_path).engine(Setup("vf", learner="B")) as engine:
        engine.load()
        engine.roster = ("B", "C")
        for _ in range(3):
            engine.submit(OpenLid())
            engine.step()
            engine.submit(NextLearner())
    rows = read_results(tmp_path)
    assert [f"{row['learner']}{row['attempt']}" for row in rows] == ["B1", "C1", "B2"]


def test_the_roster_goes_round_for_a_factory_that_knows_nothing_of_turns():
    seen = []
    with Engine(lambda setup: build_station(setup.scenario), Setup(learner="A")) as engine:
        engine.roster = ("A", "B", "C")
        for _ in range(4):
            engine.submit(NextLearner())
            seen.append(json.loads(json.dumps(asdict(engine.setup)))["learner"])
    assert seen == ["B", "C", "A", "B"]
