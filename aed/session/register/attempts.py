"""A learner's attempt with its verdict, and which of their attempts stands."""

import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from operator import attrgetter
from typing import Any, Final, Literal, NamedTuple, Self

from aed.rescue.settings import Learner, Name
from aed.session.debrief import OUTCOMES, Debrief, Outcome, debrief, figures, judge_text
from aed.session.debrief.summary import DECIDED
from aed.session.debrief.wording import is_shown
from aed.session.reader import NO_NAME, Session
from aed.session.register.cohort import id_from
from aed.words import N_, words
from aed.words.names import clean_name

Row = dict[str, Any]  # an attempt as scripts get it

STRUCK_OUT: Final = "struck_out"  # in place of the outcome of an attempt that does not count
OUTCOME_NAMES: dict[str, str] = {**dict(OUTCOMES.items()), STRUCK_OUT: N_("Struck out")}
KINDS = TEST, PRACTICE, DEMONSTRATION = N_("Test"), N_("Practice"), N_("Demonstration")
COLUMNS = (
    "learner", "attempt", "performer", "scenario", "title", "started", "score", "passed", "failure",
    "first_compression_s", "first_shock_s", "shocks", "compression_fraction",
    "depth_mm", "depth_in_range", "rate", "rate_in_range", "longest_pause_s",
    "safety_errors", "to_do_better", "session",
    "outcome", "sheet", "not_done", "not_seen", "overruled", "team",
    "course", "instructor", "instructor_number",
    "learner_id", "class_id", "staff_number", "group", "watched",
)  # fmt: skip


class StepResult(NamedTuple):
    """One line of a skills sheet, as a record prints it."""

    section: str
    text: str
    done: bool | None
    required: bool
    overruled: bool
    note: str
    judged_by: str


class Details(NamedTuple):
    """What only a printed record needs of an attempt."""

    steps: Sequence[StepResult] = ()
    figures: Sequence[Sequence[str]] = ()  # a label and a value for each

    def packed(self) -> bytes:
        """Return them in a tenth of the memory, since a year of attempts is listed at once."""
        return zlib.compress(json.dumps(self).encode())


@dataclass(kw_only=True, slots=True)
class Attempt:
    """What one learner did in one run. Each member of a team has an attempt of their own."""

    # Who, where and when
    learner: Name = ""
    learner_id: Name = ""  # empty if the run had no name
    staff_number: Name = ""
    group: Name = ""
    saved_as: Name = ""  # their name in the run's own files
    team: Name = ""  # all its names
    seat: int = 0  # their place in it
    attempt: int = 1  # counts this learner's, among those listed
    class_id: Name = ""  # empty outside a class
    station: Name = ""
    session: Name = ""
    started: Name = ""  # ISO 8601, in the run's own time zone
    started_s: float = 0.0

    # The verdict. Its defaults are those of a station from before there were outcomes.
    performer: str = "learner"
    watched: bool = True  # False at a self-service station
    scenario: str = ""
    title: str = ""
    care: str = "cpr_and_aed"
    age: str = ""  # the patient's, which sets the band of depth
    sheet: str | None = None  # None for practice
    course: str = ""
    instructor: str = ""
    instructor_number: str = ""
    outcome: Outcome | Literal["struck_out"] = "not_assessed"
    outcome_text: str = ""
    passed: bool = False
    failure: str | None = None
    score: int | None = None  # only with a decided outcome
    to_do_better: str = ""
    why_not_assessed: str = ""  # the causes, with the steps that each left unseen
    not_done: str = ""  # the ids of steps
    not_seen: str = ""
    overruled: str = ""
    idle: bool = False  # nothing was done or marked
    ran_to_its_end: bool = False
    first_compression_s: float | None = None
    first_shock_s: float | None = None
    shocks: int = 0
    compression_fraction: float | None = None
    depth_mm: float | None = None
    depth_in_range: float | None = None
    rate: float | None = None
    rate_in_range: float | None = None
    longest_pause_s: float | None = None
    longest_own_pause_s: float | None = None  # without the time that the AED took
    safety_errors: int = 0
    packed_details: bytes = Details().packed()

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """Make an attempt of a row, whichever release wrote it."""
        known = {name: row[name] for name in FIELDS if name in row}
        if "outcome" not in row:  # its pass rested on the score alone
            known |= {"passed": False, "failure": None}
        if "steps" in row:
            steps = [
                StepResult(*(step[key] for key in StepResult._fields)) for step in row["steps"]
            ]
            known["packed_details"] = Details(steps, row.get("figures", ())).packed()
        attempt = cls(**known)
        if attempt.outcome not in DECIDED:
            attempt.score = None
        return attempt

    def to_row(self, details: bool = False) -> Row:
        """Return the attempt as plain data, with the steps and figures if `details` is set."""
        row = dict(zip(ROW_KEYS, _row_values(self), strict=True))
        if details:
            steps, row["figures"] = self.details
            row["steps"] = [_shared_step(step) for step in steps]
        return row

    def strike_out(self, language: str) -> None:
        """Take away its outcome, so that nothing counts it. `outcome_text` keeps what that was."""
        _ = words(language)
        self.outcome_text = _("Struck out (was: {outcome})", outcome=_(OUTCOME_NAMES[self.outcome]))
        self.outcome, self.passed, self.score, self.failure = STRUCK_OUT, False, None, None

    @property
    def key(self) -> str:
        """A text that no other attempt has."""
        return f"{run_key(self.session, self.started_s)}/{self.seat}"

    @property
    def kind(self) -> str:
        """What it counts as: one of `KINDS`, which are messages to translate."""
        if self.performer != "learner":
            return DEMONSTRATION
        return TEST if self.sheet else PRACTICE

    @property
    def is_blank(self) -> bool:
        """Whether it failed with nothing done or marked, as at a station that stood empty."""
        return self.idle and self.outcome == "needs_remediation"

    @property
    def details(self) -> Details:
        """The lines of its skills sheet, and its figures in words."""
        steps, figures = json.loads(zlib.decompress(self.packed_details))
        return Details([StepResult(*step) for step in steps], figures)

    @property
    def person(self) -> Learner:
        """Who made it."""
        return Learner(self.learner, self.staff_number, self.group, self.learner_id)


FIELDS = tuple(each.name for each in fields(Attempt) if each.name != "packed_details")
ROW_KEYS = tuple(dict.fromkeys((*COLUMNS, *FIELDS, "key")))
VERDICT_FIELDS = FIELDS[FIELDS.index("performer") :]
_row_values = attrgetter(*ROW_KEYS)
_shared_step = lru_cache(maxsize=1000)(StepResult._asdict)  # most recur in every row


@dataclass(frozen=True)
class Standing:
    """Where one learner stands on one skills sheet."""

    learner: Learner
    attempt: Attempt | None  # the one that counts; None if they have none that does
    attempts: list[Attempt]  # all of this learner's, the oldest first

    @property
    def counted(self) -> list[Attempt]:
        """The attempts that are not struck out."""
        return [each for each in self.attempts if each.outcome != STRUCK_OUT]


def run_key(session: str, started_s: float) -> str:
    """Name a run. The folder's name alone could be that of a run on another computer."""
    return f"{session}@{started_s}"


def seats_of(session: Session) -> list[tuple[str, Learner | None]]:
    """Return who did a run, in the team's order: the name that it was saved under, and the learner.

    A learner whose name was only typed has no id yet. One whose name was removed is None.
    """
    settings = session.settings
    known = settings.turn.learners if settings.turn else {}
    return [
        ("", None)
        if name.startswith(NO_NAME)
        else (name, known.get(name, Learner(clean_name(name))))
        for name in settings.names or [""]
    ]


def outside_a_class(learner: Learner) -> Learner:
    """Give an id to someone who is in no class. There the same name is the same person."""
    if learner.id or not learner.name:
        return learner
    return Learner(learner.name, id=id_from(learner.name))


def judge(session: Session, language: str | None) -> dict[int, Attempt]:
    """Judge a saved run: an attempt for each seat, or none if nothing was attempted."""
    whole = debrief(session, language)
    if not whole.was_attempted:
        return {}
    attempts, turn = {}, session.settings.turn
    for seat, (name, learner) in enumerate(seats_of(session)):
        if learner is None:
            continue
        attempt = attempts[seat] = _verdict(whole.members[seat] if whole.members else whole)
        attempt.learner, attempt.learner_id = learner.name, outside_a_class(learner).id
        attempt.staff_number, attempt.group = learner.staff_number, learner.group
        attempt.saved_as, attempt.team = name, "; ".join(session.settings.team)
        attempt.seat, attempt.started_s = seat, session.started.timestamp()
        attempt.watched = session.settings.is_watched
        if turn:
            attempt.class_id, attempt.station = turn.class_id, turn.station
    return attempts


def _verdict(result: Debrief) -> Attempt:
    facts = result.to_json()
    cpr = result.cpr
    depth = facts["depth_mm"] if cpr and cpr.depth_mm and is_shown(cpr.depth_mm) else {}
    rate = facts["rate"] if cpr and cpr.rate and is_shown(cpr.rate) else {}
    own_pause_s = cpr.longest_own_pause_s if cpr else None
    facts |= {
        "team": "",
        "score": result.shown_score,
        "depth_mm": depth.get("median"),
        "depth_in_range": depth.get("share_in_range"),
        "rate": rate.get("median"),
        "rate_in_range": rate.get("share_in_range"),
        "longest_pause_s": max((pause["length_s"] for pause in facts["pauses"]), default=None),
        "longest_own_pause_s": own_pause_s and round(own_pause_s, 2),
        "age": result.session.settings.protocol.age,
        "safety_errors": len(result.safety_errors),
        "to_do_better": " ".join(filter(None, [*result.to_do_better, result.no_cpr_note])),
        "why_not_assessed": " ".join(result.why_not_assessed),
        **{key: " ".join(facts[key]) for key in ("not_done", "not_seen", "overruled")},
        "ran_to_its_end": result.ran_to_its_end,
        "idle": result.is_idle,
        "figures": figures(result),
        "steps": [
            vars(skill) | {"judged_by": judge_text(skill, result.words)}
            for skill in result.checklist
        ],
    }
    return Attempt.from_row(facts)


def numbered(attempts: list[Attempt]) -> list[Attempt]:
    """Number each learner's attempts from 1. Demonstrations are counted apart."""
    counts = Counter[tuple[str, str]]()
    for each in attempts:
        counts[each.learner_id, each.performer] += 1
        each.attempt = counts[each.learner_id, each.performer]
    return attempts


def find_standings(attempts: Iterable[Attempt], roster: Sequence[Learner] = ()) -> list[Standing]:
    """Find the attempt that stands for each learner and sheet, in the roster's order.

    It is their last one that passed or needs remediation, or else their last. A test counts before
    practice, a rescue before a drill, and a learner's own attempt before a demonstration. A run
    in which nothing was done or marked replaces no other: the station may have stood empty.
    One that was struck out never stands.
    """
    by_learner: dict[str, list[Attempt]] = {each.id: [] for each in roster}
    learners = {each.id: each for each in roster}
    for each in attempts:
        is_nobodys = each.performer == "virtual_rescuer" or each.outcome == STRUCK_OUT
        if each.learner or not (is_nobodys or each.is_blank):
            by_learner.setdefault(each.learner_id, []).append(each)
    standings = []
    for id, every in by_learner.items():
        learner = learners.get(id) or every[-1].person
        valid = [each for each in every if each.outcome != STRUCK_OUT]
        counted = [each for each in valid if each.performer == "learner"] or valid
        counted = [each for each in counted if each.watched] or counted
        counted = [each for each in counted if each.care != "compressions"] or counted
        by_sheet = defaultdict(list)
        for each in [each for each in counted if each.sheet] or counted:
            by_sheet[each.sheet].append(each)
        for runs in by_sheet.values():
            tries = [each for each in runs if not each.idle] or runs
            decided = [each for each in tries if each.outcome in DECIDED] or tries
            standings.append(Standing(learner, decided[-1], every))
        if not valid:
            standings.append(Standing(learner, None, every))
    return standings


def rank_drills(attempts: Iterable[Attempt]) -> list[tuple[int, Attempt]]:
    """Return each learner's best whole compression drill with its rank, the best first."""
    merits: list[tuple[tuple[bool, int, float], Attempt]] = []
    for each in attempts:
        is_whole = each.care == "compressions" and each.outcome in DECIDED and each.ran_to_its_end
        is_own = not each.team and (each.learner or each.performer == "learner")
        if is_whole and is_own and None not in (each.depth_in_range, each.rate_in_range):
            in_range = round((each.depth_in_range or 0) + (each.rate_in_range or 0), 2)
            merits.append(((each.passed, each.score or 0, in_range), each))
    best: dict[str, tuple[int, Attempt]] = {}
    ranks: dict[object, int] = {}  # equal merits share one
    for merit, each in sorted(merits, key=lambda pair: pair[0], reverse=True):
        if each.learner_id not in best:
            best[each.learner_id] = ranks.setdefault(merit, len(best) + 1), each
    return list(best.values())
