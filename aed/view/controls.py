"""Every button of every screen: its words, its command, and when it applies.

A new command gets its button in the terminal and on the pages from one entry in `BUTTONS`, and a
new fault from one row of `FAULTS`. The entry's audience says whether a learner may press it too.
"""

from collections.abc import Callable, Collection, Iterator

from aed.rescue.state import EMPTY_BATTERY_PCT, LOW_BATTERY_PCT
from aed.session.debrief.treatment_words import RHYTHMS as RHYTHMS
from aed.session.debrief.treatment_words import treatment_text
from aed.session.debrief.wording import clock
from aed.station.status import Status
from aed.view.button import Button, always, is_manual, is_open
from aed.view.button import Control as Control
from aed.view.button import Rule as Rule
from aed.view.button import is_running as is_running
from aed.view.monitor_keys import MONITOR_KEYS
from aed.words import N_, NC_, Words
from devices import commands as c
from devices.commands import Command, InjectedFault, RhythmName
from devices.events import StateName
from devices.files.messages import wire_name
from devices.marks import MadeMark

VOLUME_STEP_PCT = 10
BEATLESS = ("vf", "fine_vf", "asystole")  # these never have a pulse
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
SKIPPABLE = (StateName.STARTING, StateName.CPR, StateName.FAULT, StateName.ANALYSING_DURING_CPR)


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


def _rhythm(name: RhythmName) -> Button:
    return Button(
        name,
        "rhythm",
        RHYTHMS[name],
        c.SetRhythm(name),
        shown=has_patient,
        lit=lambda s: s.truth is not None and s.truth.rhythm == name and not _is_vt_with_pulse(s),
    )


def _has_monitored_patient(s: Status) -> bool:
    return has_patient(s) and is_manual(s)


def _is_vt_with_pulse(s: Status) -> bool:
    return is_manual(s) and s.truth is not None and s.truth.rhythm == "vt" and s.truth.pulse


def _pulse(id: str, label: str, pulse: bool) -> Button:
    """Make the button that gives the present rhythm a pulse, or takes its pulse away."""

    def command(s: Status) -> Command:
        assert s.truth is not None
        own_rate = None if "captured" in s.truth.signs else s.truth.rate_per_min
        rhythm = next(name for name in RHYTHMS if name == s.truth.rhythm)
        return c.SetRhythm(rhythm, None if rhythm in BEATLESS else own_rate, pulse)

    def applies(s: Status) -> bool:
        assert s.truth is not None
        return is_open(s) and s.truth.rhythm not in BEATLESS and s.truth.pulse != pulse

    return Button(
        id,
        "pulse",
        label,
        command,
        shown=_has_monitored_patient,
        applies=applies,
        lit=lambda s: s.truth is not None and s.truth.pulse == pulse,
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
    marks = ((each.t, each.command) for each in status.heard.treatments)
    latest = {given.what: (t, given) for t, given in marks if isinstance(given, c.Give)}
    for what, (t, given) in latest.items():
        label = _("Take back: {mark}", mark=treatment_text(given, status.settings.treatments, _))
        undo = c.TakeBackTreatment(what)
        yield Control(f"take_back_give_{what}", "take_back", label, undo, time=clock(t))


# Screens keep this order. Two rows may share an id if they are never shown together.
# fmt: off
BUTTONS = (
    Button("lid", "rescue", N_("Open lid"), c.OpenLid(), "l",
           audience="everyone", by_mode=True, shown=lambda s: not is_manual(s),
           at_hand=lambda s: s.mode.has_pads or s.state is StateName.OFF,
           lit=lambda s: s.state is not StateName.OFF, undo=(N_("Close lid"), c.CloseLid())),
    Button("lid", "rescue", N_("Switch on"), c.OpenLid(), "l",
           audience="everyone", by_mode=True, shown=is_manual, at_hand=always,
           lit=lambda s: s.state is not StateName.OFF, undo=(N_("Switch off"), c.CloseLid())),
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
    *MONITOR_KEYS,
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
    Button("vt_with_pulse", "rhythm", N_("VT with a pulse"), c.SetRhythm("vt", pulse=True),
           shown=_has_monitored_patient, lit=_is_vt_with_pulse),
    _pulse("pulse", N_("Pulse"), True),
    _pulse("no_pulse", N_("No pulse"), False),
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
