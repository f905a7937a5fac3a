"""Turns and time-outs at a self-service station, and who a typed name or number means."""

from dataclasses import replace

import pytest

from aed.console.limits import RefusalError
from aed.console.practice.desk import GUESSES_IN_ALL, GUESSES_PER_PHONE, Guesses
from aed.console.practice.visits import MOST_QUEUED, MOST_VISITS, Visits
from aed.rescue.settings import Learner
from aed.session.register.cohort import Cohort
from aed.session.register.lineup import OpenClass
from aed.session.register.lookup import Identity, NoMatch, Typed, identify, put_on_the_list
from aed.session.register.store import Register
from devices.errors import InputError


class Room:
    def __init__(self):
        self.now_s = 0.0
        self.visits = Visits(lambda: self.now_s)

    def comes(self, exercise=None):
        visit = self.visits.open(Identity(Learner("A"), Typed("A")), "en")
        if exercise:
            self.visits.ask_for_turn(visit, exercise)
        self.visits.advance()
        return visit

    def wait(self, seconds, open_pages=(), tapping=()):
        for _ in range(seconds):
            self.now_s += 1
            for visit in (*open_pages, *tapping):
                self.visits.hear(visit, was_tapped=visit in tapping)
            self.visits.advance()

    def has(self, visit):
        return self.visits.find(visit.key) is visit


@pytest.fixture
def room():
    return Room()


def test_giving_a_name_keeps_nobody_waiting(room):
    room.comes()
    second = room.comes("drill")
    assert room.visits.on is second


def test_another_try_goes_to_the_end_of_the_queue(room):
    first, second, third = (room.comes("drill") for _ in range(3))
    room.visits.move(first, "result")
    room.visits.ask_for_turn(first, "drill")
    room.visits.ask_for_turn(second, "drill")  # a request that was sent twice
    room.visits.advance()
    assert (room.visits.on, room.visits.queue) == (second, [third, first])


def test_a_locked_phone_in_the_queue_is_passed_over_but_keeps_its_place(room):
    first, locked, third, fourth = (room.comes("drill") for _ in range(4))
    room.wait(10, [first, third, fourth])
    room.visits.close(first)
    room.wait(1, [third, fourth])
    assert (room.visits.on, room.visits.queue) == (third, [locked, fourth])


@pytest.mark.parametrize(
    ("stage", "left_open_s", "closed_s"),
    [
        ("choosing", 60, 60),
        ("called", 60, 30),
        ("preparing", 120, 30),
        ("running", 45, 30),
        ("result", 90, 90),
    ],
)
def test_whoever_walks_away_is_cleared_at_the_times_in_the_manual(
    room, stage, left_open_s, closed_s
):
    for seconds, is_open in (left_open_s, True), (closed_s, False):
        visit = room.comes()
        room.visits.move(visit, stage)
        room.wait(seconds - 1, [visit] if is_open else [])
        assert room.has(visit)
        room.wait(1, [visit] if is_open else [])
        assert not room.has(visit)


def test_the_queue_keeps_an_open_page_for_ever_and_a_closed_one_for_two_minutes(room):
    first, waiting, gone = (room.comes("drill") for _ in range(3))
    room.visits.move(first, "ending")
    room.wait(119, [waiting])
    assert room.visits.queue == [waiting, gone]
    room.wait(600, [waiting])
    assert room.visits.queue == [waiting]


def test_tapping_holds_the_station_only_while_nobody_waits(room):
    first = room.comes("drill")
    room.visits.move(first, "preparing")
    room.wait(400, tapping=[first])
    assert room.has(first)
    second = room.comes("drill")
    room.wait(19, [second], tapping=[first])
    assert room.visits.on is first  # they get their warning
    room.wait(2, [second], tapping=[first])
    assert room.visits.on is second


def test_a_cut_in_a_run_is_not_taken_for_time_off_the_chest(room):
    visit = room.comes("drill")
    room.visits.move(visit, "running")
    room.visits.note_run(visit, is_active=True, is_cpr_due=True)
    room.wait(28)
    room.wait(19, tapping=[visit])
    assert room.has(visit)
    room.wait(2, tapping=[visit])  # a tap is no compression
    assert not room.has(visit)


def test_a_run_is_judged_once_its_phone_has_sent_what_it_kept(room):
    visit = room.comes("drill")
    room.visits.move(visit, "ending")
    room.now_s += 5
    room.visits.hear(visit, has_sent_all=False)
    assert not room.visits.has_all_motion(visit)
    room.visits.hear(visit)
    assert room.visits.has_all_motion(visit)


def test_a_crowd_neither_grows_without_end_nor_pushes_out_those_who_wait(room):
    waiting = [room.comes("drill") for _ in range(MOST_QUEUED + 1)]
    with pytest.raises(InputError, match="Too many"):
        room.comes("drill")
    crowd = [room.comes() for _ in range(3 * MOST_VISITS)]
    assert all(map(room.has, waiting))
    assert sum(map(room.has, waiting + crowd)) == MOST_VISITS


def test_guesses_are_limited_for_each_phone_and_in_all(room):
    guesses = Guesses(lambda: room.now_s)
    for _ in range(GUESSES_PER_PHONE):
        guesses.admit("one")
    with pytest.raises(RefusalError):
        guesses.admit("one")
    for number in range(GUESSES_IN_ALL - GUESSES_PER_PHONE):
        guesses.admit(str(number))
    with pytest.raises(RefusalError):
        guesses.admit("another")
    room.now_s += 60
    guesses.admit("one")


@pytest.fixture
def ward():
    register = Register(None)
    OpenClass(register, Cohort()).enrol([Learner("Taught Once", "77"), Learner("Only Taught")])
    held = OpenClass(register, Cohort(kind="self_service"))
    held.enrol(
        [
            *(Learner("Zoë Weiß", "A1"), Learner("김민준")),
            *(Learner("Sam Lee", "1"), Learner("Sam Lee", "2"), Learner("Sam Lee", group="ICU")),
            *(Learner("Al One", "5"), Learner("Al Two", "5")),
            *(Learner("Jo Kim", group="ICU"), Learner("Jo Kim", group="A&E")),
        ]
    )
    return held


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        (Typed("zoe\u0308  WEISS"), ("Zoë Weiß", "A1")),
        (Typed("김 민준"), ("김민준", "")),
        (Typed(staff_number="ａ1"), ("Zoë Weiß", "A1")),  # noqa: RUF001 - a wide letter
        (Typed("a1"), ("Zoë Weiß", "A1")),
        (Typed(staff_number="77"), ("Taught Once", "77")),
        (Typed(staff_number="0077"), ("Taught Once", "77")),
        (Typed(staff_number="5"), NoMatch.SHARED_NUMBER),
        (Typed("Al Two", "5"), ("Al Two", "5")),
        (Typed("Only Taught"), NoMatch.UNKNOWN),
        (Typed("Zoë"), NoMatch.UNKNOWN),
        (Typed(staff_number="99"), NoMatch.UNKNOWN),
        (Typed("Zoë Weiß", "99"), NoMatch.ANOTHER_NUMBER),
        (Typed("Sam Lee"), NoMatch.NAMESAKES),
        (Typed("Sam Lee", is_new=True), NoMatch.NAMESAKES),
        (Typed("Sam Lee", "2"), ("Sam Lee", "2")),
        (Typed("Sam Lee", has_no_number=True), ("Sam Lee", "")),
        (Typed("Jo Kim"), NoMatch.NAMESAKES_WITHOUT_NUMBERS),
        (Typed("Zoë Weiß", "2", is_new=True), NoMatch.ANOTHER_NAME),
        (Typed(staff_number="99", is_new=True), NoMatch.NAME_NEEDED),
        (Typed("99", is_new=True), NoMatch.NAME_NEEDED),
        (Typed("New Nurse", "99", is_new=True), ("New Nurse", "99")),
    ],
)
def test_a_number_is_looked_for_everywhere_and_a_name_only_on_the_list(ward, typed, found):
    match = identify(ward.register, ward.cohort, typed)
    if isinstance(match, Identity):
        match = match.learner.name, match.learner.staff_number
    assert match == found


def test_a_new_namesake_is_another_person_and_the_same_one_next_time(ward):
    before, typed = ward.cohort.roster, Typed("Zoë Weiß", "99", is_new=True)
    learner = identify(ward.register, ward.cohort, typed).learner
    assert ward.cohort.roster == before
    ward.change(lambda cohort: put_on_the_list(cohort, learner))
    assert ward.cohort.roster == [*before, learner]
    assert identify(ward.register, ward.cohort, Typed(staff_number="99")).learner == learner


def test_going_on_as_new_is_no_way_round_a_number_that_was_added_later(ward):
    typed = Typed("Di", has_no_number=True, is_new=True)
    learner = identify(ward.register, ward.cohort, typed).learner
    ward.change(lambda cohort: put_on_the_list(cohort, replace(learner, staff_number="8")))
    assert identify(ward.register, ward.cohort, typed).learner.id != learner.id
