"""Who is at one self-service station, whose turn it is, and when someone counts as gone.

Nothing here touches a station, a disk or the time of day.

    choosing ─► queued ─► called ─► preparing ─► running ─► ending ─► result
                  ▲       └──────────── has the turn ────────────┘      │
                  └─────────────────────── again ───────────────────────┘
"""

import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from aed.session.register.lookup import Identity
from aed.words import N_
from devices.errors import InputError

Stage = Literal["choosing", "queued", "called", "preparing", "running", "ending", "result"]


class Patience(NamedTuple):
    """After how long a visit ends at one stage."""

    idle_s: float = math.inf  # with no tap or, in a run, no compression and no step with the AED
    silent_s: float = math.inf  # with no word from its page
    longest_s: float = math.inf  # whatever happens, if someone is waiting


PATIENCE: dict[Stage, Patience] = {
    "choosing": Patience(idle_s=60),
    "queued": Patience(silent_s=120),
    "called": Patience(idle_s=60, silent_s=30, longest_s=180),
    "preparing": Patience(idle_s=120, silent_s=30, longest_s=300),
    "running": Patience(idle_s=45, silent_s=30),
    "ending": Patience(),
    "result": Patience(idle_s=90),
}
WITH_THE_TURN: tuple[Stage, ...] = ("called", "preparing", "running", "ending")
OFF_THE_CHEST_S = 20.0  # while compressions are due
PRESENT_S = 4.0  # a page that was heard this lately is open
LAST_MOTION_S = 1.0  # after a run's end, for what is still on its way
LATE_MOTION_S = 30.0  # and for what a phone that was cut off has kept
WARNING_S = 20.0
MOST_VISITS = 64
MOST_QUEUED = 20
TOO_MANY = N_("Too many people are waiting. Please come back later.")


@dataclass(eq=False)
class Visit:
    """One person at a station, from giving their name until they leave."""

    key: str  # only their page knows it
    identity: Identity
    language: str
    since_s: float  # at this stage
    heard_s: float
    active_s: float
    stage: Stage = "choosing"
    exercise: str = ""
    turn: int = 0  # the number of their latest, among all at the station
    cpr_due_s: float = math.inf  # since when compressions are due
    has_sent_all: bool = False  # of the motion that their phone felt
    result: dict[str, Any] | None = None
    notice: str = ""  # why they are back at the choice


class Visits:
    """The visits to one station. Call `advance` often, and all of it from one thread.

    Args:
        now: The clock, in seconds.
    """

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._visits: dict[str, Visit] = {}  # those who are queued stand in their order
        self._turns = 0

    @property
    def on(self) -> Visit | None:
        """The one who has the turn."""
        return next((each for each in self._visits.values() if each.stage in WITH_THE_TURN), None)

    @property
    def queue(self) -> list[Visit]:
        """Those who wait for a turn, beginning with the next."""
        return [each for each in self._visits.values() if each.stage == "queued"]

    def find(self, key: str) -> Visit | None:
        """Return a visit, unless it is over."""
        return self._visits.get(key)

    def open(self, identity: Identity, language: str) -> Visit:
        """Begin a visit. It keeps nobody else from the station until it asks for a turn."""
        if len(self._visits) >= MOST_VISITS:
            idle = (each for each in self._visits.values() if each.stage in ("choosing", "result"))
            self.close(min(idle, key=lambda each: each.active_s))
        now_s = self._now()
        visit = Visit(secrets.token_hex(16), identity, language, now_s, now_s, now_s)
        self._visits[visit.key] = visit
        return visit

    def close(self, visit: Visit) -> None:
        """End a visit, and keep nothing of it."""
        self._visits.pop(visit.key, None)

    def hear(self, visit: Visit, *, was_tapped: bool = False, has_sent_all: bool = True) -> None:
        """Note that a visit's page is open."""
        now_s = self._now()
        if visit.stage == "running":
            if now_s - visit.heard_s > PRESENT_S:  # nobody knows what they did meanwhile
                visit.active_s = now_s
        elif was_tapped:
            visit.active_s = now_s
        visit.heard_s, visit.has_sent_all = now_s, has_sent_all

    def note_run(self, visit: Visit, *, is_active: bool, is_cpr_due: bool) -> None:
        """Note whether anything is being done in a visit's run."""
        visit.cpr_due_s = min(visit.cpr_due_s, self._now()) if is_cpr_due else math.inf
        if is_active:
            visit.active_s = self._now()

    def ask_for_turn(self, visit: Visit, exercise: str) -> None:
        """Join the end of the queue, also for another try. Raises `InputError` if it is full."""
        if visit.stage not in ("choosing", "result"):
            return
        if len(self.queue) >= MOST_QUEUED:
            raise InputError(TOO_MANY)
        self._visits[visit.key] = self._visits.pop(visit.key)
        visit.exercise, visit.result = exercise, None
        self.move(visit, "queued")

    def move(self, visit: Visit, stage: Stage, notice: str = "") -> None:
        """Bring a visit to a stage, whose time begins now."""
        visit.stage, visit.notice, visit.cpr_due_s = stage, notice, math.inf
        visit.since_s = visit.active_s = self._now()

    def advance(self) -> None:
        """End the visits of those who have gone, and give a free station to the next."""
        for gone in [each for each in self._visits.values() if self.seconds_left(each) <= 0]:
            self.close(gone)
        if self.on is None:
            # One whose phone is locked or cut off keeps their place, and holds nobody up.
            present = (each for each in self.queue if self._now() - each.heard_s <= PRESENT_S)
            if visit := next(present, None):
                self._turns += 1
                visit.turn = self._turns
                self.move(visit, "called")

    def seconds_left(self, visit: Visit) -> float:
        """Say when a visit ends if nothing more is done or heard."""
        silent_left_s = PATIENCE[visit.stage].silent_s - (self._now() - visit.heard_s)
        return min(self.seconds_to_act(visit), silent_left_s)

    def seconds_to_act(self, visit: Visit) -> float:
        """Say when a visit ends if its page stays open, and nothing more is done."""
        now_s, patience = self._now(), PATIENCE[visit.stage]
        if visit.stage == "running":  # the time in which it was cut off does not count
            off_the_chest_s = max(visit.active_s, visit.cpr_due_s) + OFF_THE_CHEST_S
            return min(visit.active_s + patience.idle_s, off_the_chest_s) - visit.heard_s
        left_s = patience.idle_s - (now_s - visit.active_s)
        if queue := self.queue:  # one who took their time alone is warned before it is up
            ends_s = max(visit.since_s + patience.longest_s, queue[0].since_s + WARNING_S)
            return min(left_s, ends_s - now_s)
        return left_s

    def has_all_motion(self, visit: Visit) -> bool:
        """Whether a run that has ended can be judged, since no more will come from its phone."""
        if visit.has_sent_all and visit.heard_s - visit.since_s >= LAST_MOTION_S:
            return True
        return self._now() - visit.since_s >= LATE_MOTION_S
