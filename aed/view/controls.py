"""Every button of every screen: its words, its command, and when it applies.

A new command gets its button in the terminal and on the pages from one entry in `BUTTONS`, and a
new fault from one row of `FAULTS`. The entry's audience says whether a learner may press it too.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, TypeAlias

from aed.rescue.manual_state import ManualState, energy_steps_j
from aed.rescue.state import EMPTY_BATTERY_PCT, LOW_BATTERY_PCT
from aed.session.debrief.treatment_words import RHYTHMS as RHYTHMS
from aed.session.debrief.wording import clock
from aed.station.status import Status
from aed.words import N_, NC_, Words
from devices import commands as c
from devices.commands import Command, InjectedFault, RhythmName
from devices.events import StateName
from devices.files.messages import wire_name
from devices.marks import MadeMark
from devices.treatments import LEAST_ENERGY_J

Rule: TypeAlias = Callable[[Status], bool]
Audience = Literal["instructor", "everyone"]
Group = Literal[
    "rescue", "marks", "cue", "pace", "run", "rhythm", "breathing", "fault", "advice",
    "demo", "volume", "take_back", "monitor", "pacer", "treatment",
]  # fmt: skip

VOLUME_STEP_PCT = 10
PACER_STEP = 10  # a minute, and mA
ENDS_A_RUN = N_("Runs under way are ended and saved. Go on?")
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
MARKS: dict[c.InstructorMark, str] = {
    c.MarkQuality(True): N_("Good CPR"),
    c.MarkQuality(False): N_("Poor CPR"),
    c.MarkTouch(): N_("Touched"),
    c.SignsOfLife(): N_("Signs of life"),
}
BATTERY_FAULTS = ("low_battery", "empty_battery")  # the AED's own, so a replay can have them too
NOT_WHILE_PAUSED = ("rescue", "marks", "monitor", "pacer", "treatment")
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
    time: str = ""  # of the mark or the cue that lights it, such as `2:05`


def always(status: Status) -> bool:
    return True


def never(status: Status) -> bool:
    return False


def is_open(status: Status) -> bool:
    return not status.ended


def is_running(status: Status) -> bool:
    return not status.ended and not status.paused


def has_patient(status: Status) -> bool:
    return status.truth is not None


def has_shock_button(status: Status) -> bool:
    return "shock" in status.mode.buttons and not status.settings.profile.automatic


def is_demo(status: Status) -> bool:
    return status.truth is not None and status.truth.virtual_rescuer


def is_plain(status: Status) -> bool:
    """True for a plain manikin: no sensor measures the CPR, so the instructor marks it."""
    return has_patient(status) and not status.has_cpr_sensor


def is_sensed(status: Status) -> bool:
    """True if a sensor measures the CPR on a virtual patient."""
    return has_patient(status) and status.has_cpr_sensor


def pads_are_on(status: Status) -> bool:
    """True if the pads are on with good contact. In a recording they always are."""
    truth = status.truth
    return truth is None or (truth.pads_attached and "poor_contact" not in truth.faults)


def injected(status: Status) -> set[str]:
    """Return the names of the faults that the instructor could clear now."""
    faults = set(status.truth.faults if status.truth else ())
    if status.battery_pct < EMPTY_BATTERY_PCT:  # whether or not the AED is on to find that
        faults.add("empty_battery")
    elif status.battery_pct < LOW_BATTERY_PCT:
        faults.add("low_battery")
    return faults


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


def _rhythm(name: RhythmName) -> Button:
    return Button(
        name,
        "rhythm",
        RHYTHMS[name],
        c.SetRhythm(name),
        shown=has_patient,
        lit=lambda s: s.truth is not None and s.truth.rhythm == name,
    )


def _breathing(name: c.Breathing) -> Button:
    return Button(
        f"breathing_{name}",
        "breathing",
        BREATHING[name],
        c.SetBreathing(name),
        shown=has_patient,
        lit=lambda s: s.truth is not None and s.truth.breathing == name,
    )


def _fault(name: InjectedFault) -> Button:
    return Button(
        name,
        "fault",
        FAULTS[name],
        c.InjectFault(name),
        shown=always if name in BATTERY_FAULTS else has_patient,
        lit=lambda s: name in injected(s),
        undo=(FAULTS[name], c.ClearFault(name)),
    )


def _volume(step_pct: int) -> Callable[[Status], Command]:
    return lambda s: c.SetVolume(min(max(s.heard.volume_pct + step_pct, 0), 100))


def _set(s: Status) -> ManualState:
    return s.manual or ManualState()


def _key(
    id: str,
    label: str,
    command: Command | Callable[[Status], Command],
    group: Group = "monitor",
    applies: Rule = always,
    **rules: Any,
) -> Button:
    """Make a key of the monitor-defibrillator. It works while that is switched on."""
    return Button(
        id,
        group,
        label,
        command,
        audience="everyone",
        by_mode=True,
        applies=lambda s: is_running(s) and s.state is not StateName.OFF and applies(s),
        **rules,
    )


def _energy_key(id: str, label: str, up: bool) -> Button:
    def next_joules(s: Status) -> int:
        steps = energy_steps_j(s.settings.profile)
        if up:
            return min((each for each in steps if each > s.joules), default=s.joules)
        return max((each for each in steps if each < s.joules), default=s.joules)

    return _key(
        id,
        label,
        lambda s: c.SelectEnergy(max(next_joules(s), LEAST_ENERGY_J)),
        applies=lambda s: next_joules(s) != s.joules,
        repeats=True,
        also_sends=(c.SelectEnergy,),
    )


def _pacer_key(id: str, label: str, name: Literal["rate", "current_ma"], step: int) -> Button:
    lowest, highest = c.PACER_RATES_PER_MIN if name == "rate" else c.PACER_CURRENTS_MA

    def command(s: Status) -> Command:
        pacer = _set(s).pacer
        value = min(max(getattr(pacer, name) + step, lowest), highest)
        return replace(c.Pacer(pacer.on), **{name: value})

    def can_move(s: Status) -> bool:
        return bool(getattr(_set(s).pacer, name) != (highest if step > 0 else lowest))

    return _key(id, label, command, "pacer", can_move, repeats=True)


def _in_force(s: Status, mark: c.InstructorMark) -> MadeMark | None:
    """Return the mark that lights a button. One that is past leaves it free for the next."""
    since_s = None
    if isinstance(mark, c.MarkTouch):
        since_s = s.heard.recharged_s
    elif isinstance(mark, c.SignsOfLife):
        if not (s.heard.patient.called_off or s.state is StateName.MONITORING):
            return None
        since_s = s.heard.called_off_s
    standing = s.heard.marks.standing(type(mark), since_s)
    return standing[-1] if standing and standing[-1].command == mark else None


def _mark(
    id: str, mark: c.InstructorMark, key: str, applies: Rule, by_mode: bool = False
) -> Button:
    """Make the button of a mark. While it is lit, a press takes the mark back."""

    def command(s: Status) -> Command:
        made = _in_force(s, mark)
        return made.undo if made else mark

    def made_s(s: Status) -> float | None:
        made = _in_force(s, mark)
        return made.t if made else None

    return Button(
        id,
        "marks",
        MARKS[mark],
        command,
        key,
        by_mode=by_mode,
        shown=has_patient,
        applies=applies,
        at_hand=is_plain,
        lit=lambda s: _in_force(s, mark) is not None,
        lit_since_s=made_s,
    )


def _cue(cue: str, label: str, key: str) -> Button:
    return Button(
        f"cue_{cue}",
        "cue",
        label,
        c.Cue(cue),
        key,
        applies=lambda s: is_running(s) and s.truth is not None and cue in s.truth.cues,
        lit=lambda s: cue in s.heard.cues_s,
        lit_since_s=lambda s: s.heard.cues_s.get(cue),
    )


def _cues(status: Status) -> Iterator[Button]:
    """Make a button for each cue, which keeps its place. The first that is awaited has a key."""
    if status.truth is None:
        return
    awaited, labels = status.truth.cues, status.settings.cues
    cues = [*labels, *sorted({*awaited, *status.heard.cues_s} - labels.keys())]
    for cue in cues:
        yield _cue(cue, labels.get(cue, cue), "u" if cue == (awaited or cues)[0] else "")


def _take_backs(status: Status, _: Words) -> Iterator[Control]:
    """Make a button that takes back each standing mark, however long ago it was made."""
    for made in status.heard.marks.standing():
        label = _("Take back: {mark}", mark=_(MARKS[made.command]))
        id = f"take_back_{wire_name(type(made.command))}_{made.number}"
        yield Control(id, "take_back", label, made.undo, time=clock(made.t))


# Screens keep this order. Two rows may share an id if they are never shown together.
# fmt: off
BUTTONS = (
    Button("lid", "rescue", N_("Open lid"), c.OpenLid(), "l",
           audience="everyone", by_mode=True,
           at_hand=lambda s: s.mode.has_pads or s.state is StateName.OFF,
           lit=lambda s: s.state is not StateName.OFF, undo=(N_("Close lid"), c.CloseLid())),
    Button("pads", "rescue", NC_("button", "Pads on"), c.AttachPads(), "p",
           audience="everyone", by_mode=True, shown=has_patient, at_hand=always,
           lit=pads_are_on, undo=(NC_("button", "Pads off"), c.RemovePads())),
    Button("compress", "demo", N_("Compress"), c.Compress(), "space",
           audience="everyone", shown=is_sensed, applies=is_running, at_hand=always, repeats=True),
    Button("mark_cpr", "marks", N_("CPR started"), c.MarkCpr(True), "m",
           shown=is_sensed, lit_since_s=lambda s: s.heard.cpr_marked_s,
           lit=lambda s: s.heard.cpr_marked, undo=(N_("CPR stopped"), c.MarkCpr(False))),
    Button("mark_cpr", "marks", N_("CPR started"), c.MarkCpr(True), "space",
           shown=is_plain, at_hand=always, lit_since_s=lambda s: s.heard.cpr_marked_s,
           lit=lambda s: s.heard.cpr_marked, undo=(N_("CPR stopped"), c.MarkCpr(False))),
    Button("shock", "rescue", N_("Shock"), c.PressShock(), "s",
           audience="everyone", by_mode=True, at_hand=always, also_sends=(c.ShockButton,),
           applies=lambda s: is_running(s) and s.state is StateName.ARMED and has_shock_button(s)),
    Button("child", "rescue", N_("Child"), c.ChildMode(True), "c",
           audience="everyone", by_mode=True, at_hand=always,
           lit=lambda s: s.child_mode, undo=(N_("Adult"), c.ChildMode(False))),
    _energy_key("energy_down", N_("Less energy"), up=False),
    _energy_key("energy_up", N_("More energy"), up=True),
    _key("charge", N_("Charge"), c.StartCharge(),
         lit=lambda s: s.charge_share is not None, undo=(N_("Disarm"), c.DumpCharge())),
    _key("sync", N_("Sync"), c.Sync(True),
         lit=lambda s: _set(s).sync, undo=(N_("Sync"), c.Sync(False))),
    _key("analyse", N_("Analyse"), c.Analyse(),
         applies=lambda s: s.state is StateName.MANUAL and not _set(s).pacer.on),
    _key("measure_bp", N_("Measure BP"), c.MeasureBp(),
         applies=lambda s: _set(s).cuff_since_s is None),
    _key("silence", N_("Silence alarms"), c.SilenceAlarms(True),
         lit=lambda s: s.observation.t < _set(s).silenced_until_s,
         undo=(N_("Silence alarms"), c.SilenceAlarms(False))),
    _key("pacer", N_("Pacer"), c.Pacer(True), "pacer",
         lit=lambda s: _set(s).pacer.on, undo=(N_("Pacer"), c.Pacer(False))),
    _pacer_key("pacer_slower", N_("Lower rate"), "rate", -PACER_STEP),
    _pacer_key("pacer_faster", N_("Higher rate"), "rate", PACER_STEP),
    _pacer_key("pacer_weaker", N_("Less current"), "current_ma", -PACER_STEP),
    _pacer_key("pacer_stronger", N_("More current"), "current_ma", PACER_STEP),
    _key("pacer_fixed", N_("Fixed rate"),
         lambda s: c.Pacer(_set(s).pacer.on, demand=not _set(s).pacer.demand), "pacer",
         lit=lambda s: not _set(s).pacer.demand),
    Button("check_pulse", "treatment", N_("Pulse check"), c.CheckPulse(),
           audience="everyone", by_mode=True, applies=is_running),
    _mark("good", c.MarkQuality(True), "g", is_open),
    _mark("poor", c.MarkQuality(False), "b", is_open),
    _mark("touched", c.MarkTouch(), "t", lambda s: not s.waiting, by_mode=True),
    _mark("life", c.SignsOfLife(), "w", by_mode=True,
          applies=lambda s: is_open(s) and s.state not in (StateName.OFF, StateName.MONITORING)),
    Button("swap", "marks", N_("Swap"), c.Swap(), "j",
           shown=lambda s: bool(s.settings.team), applies=is_running, at_hand=always),
    Button("rescuer", "demo", N_("Virtual rescuer"), c.VirtualRescuer(True), "v",
           shown=has_patient, at_hand=lambda s: s.has_cpr_sensor and not s.settings.test_mode,
           lit=is_demo, undo=(N_("Take over"), c.VirtualRescuer(False))),
    Button("skip", "pace", N_("Skip"), c.Skip(), "k",
           by_mode=True, applies=lambda s: is_running(s) and s.state in SKIPPABLE,
           at_hand=lambda s: is_plain(s) or (has_patient(s) and not s.settings.test_mode)),
    Button("repeat", "pace", N_("Say again"), c.RepeatPrompt(), "a",
           audience="everyone", by_mode=True,
           applies=lambda s: is_running(s) and s.prompt is not None),
    Button("next", "run", N_("Next learner"), c.NextLearner(start=False), "n",
           applies=always, at_hand=is_plain, main=lambda s: s.ended),
    Button("pause", "pace", N_("Pause"), c.Pause(), "z",
           shown=lambda s: not s.waiting, at_hand=always,
           lit=lambda s: s.paused and not s.ended, undo=(N_("Resume"), c.Resume())),
    Button("pause", "pace", N_("Start"), c.Resume(), "z",
           shown=lambda s: s.waiting, at_hand=always, main=always),
    Button("end", "pace", N_("End"), c.Finish(), "e",
           applies=lambda s: is_open(s) and not s.waiting, at_hand=always),
    Button("reset", "run", N_("Reset"), c.Reset(start=False), "r",
           applies=lambda s: not s.waiting),
    Button("force_shock", "advice", N_("Force shock"), c.ForceAdvice("shock"), "1",
           by_mode=True,
           lit=lambda s: s.forced_advice == "shock", undo=(N_("Withdraw"), c.ForceAdvice(None))),
    Button("force_no_shock", "advice", N_("Force no shock"), c.ForceAdvice("no_shock"), "2",
           by_mode=True,
           lit=lambda s: s.forced_advice == "no_shock", undo=(N_("Withdraw"), c.ForceAdvice(None))),
    Button("softer", "volume", NC_("volume", "Softer"), _volume(-VOLUME_STEP_PCT), "-",
           applies=lambda s: is_open(s) and s.heard.volume_pct > 0, repeats=True),
    Button("louder", "volume", N_("Louder"), _volume(VOLUME_STEP_PCT), "+",
           applies=lambda s: is_open(s) and s.heard.volume_pct < 100, repeats=True),
    Button("mute", "volume", N_("Mute"), c.SetVolume(0), "0",
           lit=lambda s: s.heard.volume_pct == 0, undo=(N_("Mute"), c.SetVolume(100))),
    *map(_rhythm, RHYTHMS),
    *map(_breathing, BREATHING),
    *map(_fault, FAULTS),
    Button("clear_faults", "fault", N_("Clear all"), c.ClearFault(),
           applies=lambda s: is_open(s) and bool(injected(s))),
)
# fmt: on


def controls(status: Status | None, _: Words, only: Collection[str] | None = None) -> list[Control]:
    """Return the buttons of this kind of run, or `only` some. Before any run, one starts it."""
    if status is None:
        return [Control("reset", "pace", _("Start"), c.Reset())]
    wanted = (each for each in (*BUTTONS, *_cues(status)) if only is None or each.id in only)
    offered = [button.control(status, _) for button in wanted if button.is_offered(status)]
    return offered + [each for each in _take_backs(status, _) if only is None or each.id in only]


def learner_controls(status: Status, _: Words) -> list[Control]:
    """Return the buttons that a learner can press now."""
    offered = (each.control(status, _) for each in _learner_buttons() if each.is_offered(status))
    return [control for control in offered if control.enabled]


def learner_commands() -> set[type[Command]]:
    """Return the kinds of command that a learner's token may send."""
    return {c.Give, *(kind for button in _learner_buttons() for kind in button.kinds)}


def _learner_buttons() -> list[Button]:
    return [button for button in BUTTONS if button.audience == "everyone"]
