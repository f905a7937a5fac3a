"""Every button of every screen: its words, its command, and when it applies.

A new command gets its button in the terminal and on the pages from one entry in `BUTTONS`, and a
new fault from one row of `FAULTS`.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, TypeAlias

from aed.station.status import Status
from aed.words import N_, NC_, Words
from devices import commands as c
from devices.commands import Command, InjectedFault, RhythmName
from devices.events import StateName

Rule: TypeAlias = Callable[[Status], bool]
Group = Literal[
    "rescue", "marks", "cue", "pace", "run", "rhythm", "breathing", "fault", "advice",
    "demo", "volume",
]  # fmt: skip

VOLUME_STEP_PCT = 10
ENDS_A_RUN = N_("Runs under way are ended and saved. Go on?")
RHYTHMS: dict[RhythmName, str] = {
    "vf": N_("VF"),
    "fine_vf": N_("Fine VF"),
    "vt": N_("VT"),
    "torsades": N_("Torsades"),
    "asystole": N_("Asystole"),
    "pea": N_("PEA"),
    "sinus": N_("Sinus"),
    "bradycardia": N_("Bradycardia"),
    "svt": N_("SVT"),
    "af": N_("AF"),
    "paced": N_("Paced"),
}
BREATHING: dict[c.Breathing, str] = {
    "normal": N_("Breathes"),
    "gasping": N_("Gasps"),
    "none": N_("No breathing"),
}
FAULTS: dict[InjectedFault, str] = {
    "pads_off": N_("Pad comes off"),
    "poor_contact": N_("Poor contact"),
    "motion": N_("Motion"),
    "mains_hum": N_("Mains hum"),
    "ecg_sensor": N_("ECG sensor"),
    "cpr_sensor": N_("CPR sensor"),
    "oximeter": N_("Oximeter"),
    "probe_off": N_("Probe off"),
    "finger_motion": N_("Finger motion"),
    "low_battery": N_("Low battery"),
    "empty_battery": N_("Empty battery"),
}
BATTERY_FAULTS = ("low_battery", "empty_battery")  # the AED's own, so a replay can have them too
NEED_AN_AED = ("lid", "pads", "shock", "child", "touched", "life", "force_shock", "force_no_shock")
SKIPPABLE = (StateName.STARTING, StateName.CPR, StateName.FAULT, StateName.ANALYSING_DURING_CPR)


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


def always(status: Status) -> bool:
    return True


def is_running(status: Status) -> bool:
    return not status.ended and not status.paused


def has_patient(status: Status) -> bool:
    return status.truth is not None


def has_aed(status: Status) -> bool:
    return not status.settings.profile.coach_only


def is_demo(status: Status) -> bool:
    return status.truth is not None and status.truth.virtual_rescuer


def is_plain(status: Status) -> bool:
    """No sensor measures the CPR, so the instructor marks it."""
    return has_patient(status) and not status.has_cpr_sensor


def pads_are_on(status: Status) -> bool:
    """The pads are stuck down well, so that there is nothing left to do but pull them off."""
    truth = status.truth
    return truth is None or (truth.pads_attached and "poor_contact" not in truth.faults)


def injected(status: Status) -> set[str]:
    battery = {str(fault) for fault in status.faults if fault in BATTERY_FAULTS}
    return battery | set(status.truth.faults if status.truth else ())


@dataclass(frozen=True)
class Button:
    """The rules of one button, from which each moment's `Control` is made."""

    id: str
    group: Group
    label: str
    command: Command | Callable[[Status], Command]
    key: str = ""
    shown: Rule = always  # this kind of run has the button
    applies: Rule = lambda status: not status.ended  # a press would do something now
    at_hand: Rule = lambda status: False
    lit: Rule | None = None
    undo: tuple[str, Command] | None = None  # the label and the command while it is lit
    repeats: bool = False

    def control(self, status: Status, _: Words) -> Control:
        lit = self.lit(status) if self.lit else None
        do = self.label, self.command(status) if callable(self.command) else self.command
        (label, command), other = (self.undo, do) if lit and self.undo else (do, self.undo or do)
        key = "space" if self.id == "mark_cpr" and is_plain(status) else self.key
        enabled = self.applies(status) and (
            self.undo is not None or not lit or self.group == "rhythm"
        )
        if self.group in ("rescue", "marks") and not status.ended:
            enabled &= not status.paused  # the AED would take it only once time runs again
        ask = _(ENDS_A_RUN) * (self.group == "run" and not (status.ended or status.waiting))
        main = self.id == ("next" if status.ended else "pause" if status.waiting else "")
        return Control(self.id, self.group, _(label), command, key, lit, enabled,
                       self.at_hand(status), _(other[0]), self.repeats, ask, main)  # fmt: skip


def _rhythm(name: RhythmName) -> Button:
    return Button(name, "rhythm", RHYTHMS[name], c.SetRhythm(name), shown=has_patient,
                  lit=lambda s: s.truth is not None and s.truth.rhythm == name)  # fmt: skip


def _breathing(name: c.Breathing) -> Button:
    return Button(f"breathing_{name}", "breathing", BREATHING[name], c.SetBreathing(name),
                  shown=has_patient,
                  lit=lambda s: s.truth is not None and s.truth.breathing == name)  # fmt: skip


def _fault(name: InjectedFault) -> Button:
    return Button(name, "fault", FAULTS[name], c.InjectFault(name),
                  shown=always if name in BATTERY_FAULTS else has_patient,
                  lit=lambda s: name in injected(s),
                  undo=(FAULTS[name], c.ClearFault(name)))  # fmt: skip


def _volume(step_pct: int) -> Callable[[Status], Command]:
    return lambda s: c.SetVolume(min(max(s.heard.volume_pct + step_pct, 0), 100))


# fmt: off
BUTTONS = (
    Button("lid", "rescue", N_("Open lid"), c.OpenLid(), "l", at_hand=always,
           lit=lambda s: s.state is not StateName.OFF, undo=(N_("Close lid"), c.CloseLid())),
    Button("pads", "rescue", NC_("button", "Pads on"), c.AttachPads(), "p", has_patient,
           at_hand=always, lit=pads_are_on, undo=(NC_("button", "Pads off"), c.RemovePads())),
    Button("compress", "demo", N_("Compress"), c.Compress(), "space",
           lambda s: has_patient(s) and s.has_cpr_sensor, is_running, always, repeats=True),
    Button("mark_cpr", "marks", N_("CPR started"), c.MarkCpr(True), "m", has_patient,
           at_hand=is_plain, lit=lambda s: s.heard.cpr_marked,
           undo=(N_("CPR stopped"), c.MarkCpr(False))),
    Button("shock", "rescue", N_("Shock"), c.PressShock(), "s", at_hand=always,
           applies=lambda s: is_running(s) and s.state is StateName.ARMED),
    Button("child", "rescue", N_("Child"), c.ChildMode(True), "c", at_hand=always,
           lit=lambda s: s.child_mode, undo=(N_("Adult"), c.ChildMode(False))),
    Button("good", "marks", N_("Good CPR"), c.MarkQuality(True), "g", has_patient,
           at_hand=is_plain, lit=lambda s: s.heard.marked_good is True),
    Button("poor", "marks", N_("Poor CPR"), c.MarkQuality(False), "b", has_patient,
           at_hand=is_plain, lit=lambda s: s.heard.marked_good is False),
    Button("touched", "marks", N_("Touched"), c.MarkTouch(), "t", has_patient,
           lambda s: not s.waiting, is_plain),
    Button("life", "marks", N_("Signs of life"), c.SignsOfLife(), "w", has_patient,
           lambda s: not s.ended and s.state not in (StateName.OFF, StateName.MONITORING),
           at_hand=is_plain),
    Button("swap", "marks", N_("Swap"), c.Swap(), "j", lambda s: bool(s.settings.team),
           is_running, at_hand=always),
    Button("rescuer", "demo", N_("Virtual rescuer"), c.VirtualRescuer(True), "v", has_patient,
           at_hand=lambda s: s.has_cpr_sensor and not s.settings.test_mode,
           lit=is_demo, undo=(N_("Take over"), c.VirtualRescuer(False))),
    Button("skip", "pace", N_("Skip"), c.Skip(), "k",
           applies=lambda s: is_running(s) and s.state in SKIPPABLE,
           at_hand=lambda s: is_plain(s) or (has_patient(s) and not s.settings.test_mode)),
    Button("repeat", "pace", N_("Say again"), c.RepeatPrompt(), "a",
           applies=lambda s: is_running(s) and s.prompt is not None),
    Button("next", "run", N_("Next learner"), c.NextLearner(start=False), "n",
           always, always, is_plain),
    Button("pause", "pace", N_("Pause"), c.Pause(), "z", lambda s: not s.waiting, at_hand=always,
           lit=lambda s: s.paused and not s.ended, undo=(N_("Resume"), c.Resume())),
    Button("pause", "pace", N_("Start"), c.Resume(), "z", lambda s: s.waiting, at_hand=always),
    Button("end", "pace", N_("End"), c.Finish(), "e", at_hand=always,
           applies=lambda s: not s.ended and not s.waiting),
    Button("reset", "run", N_("Reset"), c.Reset(start=False), "r",
           applies=lambda s: not s.waiting),
    Button("force_shock", "advice", N_("Force shock"), c.ForceAdvice("shock"), "1",
           lit=lambda s: s.forced_advice == "shock", undo=(N_("Withdraw"), c.ForceAdvice(None))),
    Button("force_no_shock", "advice", N_("Force no shock"), c.ForceAdvice("no_shock"), "2",
           lit=lambda s: s.forced_advice == "no_shock", undo=(N_("Withdraw"), c.ForceAdvice(None))),
    Button("softer", "volume", NC_("volume", "Softer"), _volume(-VOLUME_STEP_PCT), "-",
           applies=lambda s: not s.ended and s.heard.volume_pct > 0, repeats=True),
    Button("louder", "volume", N_("Louder"), _volume(VOLUME_STEP_PCT), "+",
           applies=lambda s: not s.ended and s.heard.volume_pct < 100, repeats=True),
    Button("mute", "volume", N_("Mute"), c.SetVolume(0), "0",
           lit=lambda s: s.heard.volume_pct == 0, undo=(N_("Mute"), c.SetVolume(100))),
    *map(_rhythm, RHYTHMS),
    *map(_breathing, BREATHING),
    *map(_fault, FAULTS),
    Button("clear_faults", "fault", N_("Clear all"), c.ClearFault(),
           applies=lambda s: not s.ended and bool(injected(s))),
)
# fmt: on


def controls(status: Status | None, _: Words, only: Collection[str] | None = None) -> list[Control]:
    """Return the buttons of this kind of run, or `only` some. Before any run, one starts it."""
    if status is None:
        return [Control("reset", "pace", _("Start"), c.Reset())]
    buttons = [each for each in BUTTONS if has_aed(status) or each.id not in NEED_AN_AED]
    buttons += [
        Button(f"cue_{key}", "cue", status.settings.cues.get(key, key), c.Cue(key),
               "" if n else "u", applies=is_running)
        for n, key in enumerate(status.truth.cues if status.truth else ())
    ]  # fmt: skip
    wanted = (button for button in buttons if only is None or button.id in only)
    return [button.control(status, _) for button in wanted if button.shown(status)]
