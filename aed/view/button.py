"""A button: its rules, and the control that they give at each moment."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from aed.session.debrief.wording import clock
from aed.station.status import Status
from aed.words import N_, Words
from devices.commands import Command

Rule: TypeAlias = Callable[[Status], bool]
Audience = Literal["instructor", "everyone"]
Group = Literal[
    "rescue", "marks", "cue", "pace", "run", "rhythm", "breathing", "fault", "advice",
    "demo", "volume", "take_back", "monitor", "pacer", "treatment", "pulse",
]  # fmt: skip

ENDS_A_RUN = N_("Runs under way are ended and saved. Go on?")
NOT_WHILE_PAUSED = ("rescue", "marks", "monitor", "pacer", "treatment")


@dataclass(frozen=True)
class Control:
    """A button as it stands at this moment, in the user's language."""

    id: str
    group: Group
    label: str
    command: Command  # what a press sends now
    key: str = ""  # in the terminal
    lit: bool | None = None  # None for a button that never lights
    enabled: bool = True
    at_hand: bool = False  # it belongs on the terminal's rescue screen too
    other_label: str = ""  # what a press would turn the label into
    repeats: bool = False  # each tap of a quick series counts
    ask: str = ""  # a question for a page to put first
    main: bool = False  # it is the natural next step
    time: str = ""  # of the mark or the cue that lights it, such as `2:05`


def always(status: Status) -> bool:
    return True


def never(status: Status) -> bool:
    return False


def is_open(status: Status) -> bool:
    return not status.ended


def is_running(status: Status) -> bool:
    return not status.ended and not status.paused


def is_manual(status: Status) -> bool:
    return status.manual is not None


@dataclass(frozen=True)
class Button:
    """The rules of one button, from which each moment's `Control` is made."""

    id: str
    group: Group
    label: str
    command: Command | Callable[[Status], Command]
    key: str = ""
    _: KW_ONLY
    audience: Audience = "instructor"
    by_mode: bool = False  # only the modes that list its id have it
    shown: Rule = always  # this kind of run has the button
    applies: Rule = is_open  # a press would do something now
    at_hand: Rule = never
    main: Rule = never
    lit: Rule | None = None
    undo: tuple[str, Command] | None = None  # the label and the command while it is lit
    lit_since_s: Callable[[Status], float | None] = lambda s: None
    repeats: bool = False
    also_sends: tuple[type[Command], ...] = ()  # besides a fixed `command` and `undo`

    @property
    def kinds(self) -> set[type[Command]]:
        """Every kind of command that a press may send."""
        kinds = set(self.also_sends)
        if isinstance(self.command, Command):
            kinds.add(type(self.command))
        if self.undo:
            kinds.add(type(self.undo[1]))
        return kinds

    def is_offered(self, status: Status) -> bool:
        if self.by_mode and self.id not in status.mode.buttons:
            return False
        return self.shown(status)

    def control(self, status: Status, _: Words) -> Control:
        lit = self.lit(status) if self.lit else None
        command = self.command if isinstance(self.command, Command) else self.command(status)
        label = other_label = self.label
        if self.undo and lit:
            label, command = self.undo
        elif self.undo:
            other_label = self.undo[0]
        ends_a_run = self.group == "run" and not (status.ended or status.waiting)
        since_s = self.lit_since_s(status) if lit else None
        return Control(
            self.id,
            self.group,
            _(label),
            command,
            key=self.key,
            lit=lit,
            enabled=self._is_enabled(status, lit),
            at_hand=self.at_hand(status),
            other_label=_(other_label),
            repeats=self.repeats,
            ask=_(ENDS_A_RUN) if ends_a_run else "",
            main=self.main(status),
            time="" if since_s is None else clock(since_s),
        )

    def _is_enabled(self, status: Status, lit: bool | None) -> bool:
        if lit and self.group == "marks":
            return is_open(status) or self.undo is None  # a mistake can be mended at any time
        if lit and self.group == "breathing":
            return False  # it is chosen already
        if self.group in NOT_WHILE_PAUSED and status.paused and not status.ended:
            return False  # the AED would take it only once time runs again
        return self.applies(status)
