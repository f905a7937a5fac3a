"""What a user asks of a run, and the settings that it comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, TypeAdapter

from aed.rescue.profile import Profile
from aed.rescue.protocol import CprProtocol
from aed.rescue.sheet import Sheet, load_sheet, tickable_steps
from devices.commands import Care, Command, Give, SelectEnergy, Swap, TakeBackTreatment, Tick
from devices.errors import InputError, unknown_value
from devices.files.config import Settings
from devices.files.messages import wire_name
from devices.ports import Layout
from devices.treatments import TREATMENTS

TEAM_SIZES = (2, 3)
MAX_COUNT = 10**9
CARRIED_OVER = ("language", "test_mode", "course", "instructor", "instructor_number")

# A name from the command line or a file system may hold bytes that cannot be saved as text.
Name = Annotated[str, AfterValidator(lambda name: name.encode(errors="replace").decode())]


@dataclass(frozen=True, slots=True)
class Learner:
    """One person. The id stays the same when the name is corrected."""

    name: Name
    staff_number: Name = ""
    group: Name = ""
    id: Name = ""  # empty until the register has given one


@lru_cache(maxsize=64)  # every run of a class has the same
def _iso_time(text: str) -> str:
    return TypeAdapter(AwareDatetime).validate_python(text).isoformat()


@dataclass(frozen=True)
class ClassTurn:
    """One turn at one station of a class: the learner or the team who is on, and in which round."""

    class_id: Name  # empty if it only says whose a run outside any class was
    class_begun: Annotated[str, AfterValidator(_iso_time)]  # ISO 8601, with its time zone
    station: Name  # empty at a station that works alone
    round: Annotated[int, Field(ge=1, le=MAX_COUNT)]
    number: Annotated[int, Field(ge=0, le=MAX_COUNT)]  # counts the turns at this station
    learners: dict[Name, Learner]  # by the names that the run shows, which keep namesakes apart
    is_self_service: bool = False  # the learner came alone, and nobody watched


@dataclass(frozen=True)
class Setup:
    """The choices made on the command line or in the picker."""

    scenario: str = "vf"
    seed: int | None = None
    demo: bool = False  # the virtual rescuer performs
    learner: str = ""
    language: str = "en"
    test_mode: bool = False  # no feedback, and the rhythm stays hidden
    cpr_sensor: bool = True  # False for a plain manikin, whose CPR the instructor marks
    device: Mapping[str, object] = field(default_factory=dict)  # over the scenario's [device]
    protocol: Mapping[str, object] = field(default_factory=dict)  # and over its [protocol]
    sheet: str = ""  # a shipped skills sheet's name, or a file; none for practice
    team: tuple[str, ...] = ()  # two or three learners who swap; the first starts on the chest
    course: str = ""
    instructor: str = ""
    instructor_number: str = ""
    turn: ClassTurn | None = None  # ties the attempt to its learners and class; None outside one

    @property
    def names(self) -> tuple[str, ...]:
        """The members of the team, or the one learner, or nobody."""
        return self.team or tuple(filter(None, [self.learner]))

    def for_learners(self, names: Sequence[str], turn: ClassTurn | None = None) -> Self:
        """Give the same choices to someone else.

        Args:
            names: One learner, or a team of which the first starts on the chest.
            turn: Their turn in a class, if they are in one.

        Returns:
            The new setup.
        """
        team = tuple(names) if len(names) > 1 else ()
        return replace(self, learner=", ".join(names), team=team, turn=turn)

    def for_turn(self, turn: ClassTurn) -> Self:
        """Give the same choices to whoever has a turn in a class.

        Args:
            turn: The turn, which names its learners.

        Returns:
            The new setup.
        """
        return self.for_learners(list(turn.learners), turn)

    def run_settings(self) -> dict[str, Any]:
        """Return what a run keeps of these choices: who is judged, by whom, and on which sheet.

        Returns:
            Fields of `RunSettings`. The sheet is read now, so a later edit cannot change a result.

        Raises:
            InputError: The sheet cannot be read, or the team is not two or three different names.
        """
        names = set(filter(None, self.team))
        if self.team and not (len(names) == len(self.team) and len(names) in TEAM_SIZES):
            raise InputError("A team has two or three learners, each with a name of their own.")
        turn = self.turn
        if turn:  # a program may have set another name since the turn was given
            present = {name: each for name, each in turn.learners.items() if name in self.names}
            turn = replace(turn, learners=present)
        return {
            "turn": turn,
            "learner": ", ".join(self.team) or self.learner,
            "team": self.team,
            "sheet": load_sheet(self.sheet) if self.sheet else None,
            **{name: getattr(self, name) for name in CARRIED_OVER},
        }


@dataclass(frozen=True)
class ScenarioCard:
    """What a list of scenarios shows of each one."""

    name: str
    title: str
    goal: str
    analyses_during_cpr: bool
    briefing: str = ""
    care: Care = "cpr_and_aed"
    answers: Mapping[str, str] = field(default_factory=dict, hash=False)
    points: tuple[str, ...] = ()
    cues: Mapping[str, str] = field(default_factory=dict, hash=False)
    treatments: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def kind(self) -> Literal["classic", "during-cpr", "manual"]:
        """The kind of device that it is written for, under which a list shows it."""
        if self.care == "advanced":
            return "manual"
        return "during-cpr" if self.analyses_during_cpr else "classic"


class RunSettings(Settings):
    """Everything that was set for one run: the scenario, the learner, the AED and its sensors.

    A session stores it. The same settings, samples and commands always give the same events.
    """

    scenario: Name  # or the recording's name
    title: Name
    goal: str = ""
    care: Care = "cpr_and_aed"  # the kind of scenario; for the debrief, never for the AED
    briefing: str = ""  # to read aloud before the start
    answers: Mapping[str, str] = Field(default_factory=dict)  # the instructor's, by question
    points: tuple[str, ...] = ()  # to raise in the debrief
    cues: Mapping[str, str] = Field(default_factory=dict)  # the label of each cue, by its key
    treatments: Mapping[str, str] = Field(default_factory=dict)  # the scenario's own, as `cues`
    seed: int | None = None
    performer: Literal["learner", "virtual_rescuer", "recording"] = "learner"  # at the start
    learner: Name = ""
    language: str = "en"
    test_mode: bool = False
    start_s: float = 0.0
    duration_s: float
    profile: Profile
    protocol: CprProtocol
    layout: Layout
    sheet: Sheet | None = None  # a whole copy; None for practice
    team: tuple[Name, ...] = ()
    course: Name = ""
    instructor: Name = ""
    instructor_number: Name = ""
    analyser: Name | None = None  # of a user's own, as a note: nothing ever loads it from here
    turn: ClassTurn | None = None  # None outside a class

    @property
    def names(self) -> tuple[str, ...]:
        """The members of the team, or the one learner, or nobody."""
        return self.team or tuple(filter(None, [self.learner]))

    @property
    def is_watched(self) -> bool:
        """False for practice at a self-service station, which no instructor saw."""
        return not (self.turn and self.turn.is_self_service)

    def check(self, command: Command) -> None:
        """Refuse a command that names a step, learner, treatment or energy that this run lacks.

        Args:
            command: Any command.

        Raises:
            InputError: With the nearest name that would do.
        """
        if isinstance(command, Give | TakeBackTreatment):
            treatments = [*TREATMENTS, *self.treatments]
            if command.what not in treatments:
                name = wire_name(type(command))
                raise InputError(f"{name}: what: {unknown_value(command.what, treatments)}")
        if isinstance(command, SelectEnergy) and command.joules > self.profile.max_joules:
            most_j = self.profile.max_joules
            raise InputError(f"select_energy: joules: this device gives at most {most_j} J.")
        if isinstance(command, Tick):
            steps = tickable_steps(self.sheet)
            if command.skill not in steps:
                raise InputError(f"tick: skill: {unknown_value(command.skill, steps)}")
        if isinstance(command, Swap) or (isinstance(command, Tick) and command.learner):
            if not self.team:
                raise InputError("This run has no team.")
            if isinstance(command, Swap) and command.learner not in ("", *self.team):
                raise InputError(f"swap: learner: {unknown_value(command.learner, self.team)}")
