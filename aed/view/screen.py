"""One station's whole screen: its heading, prompt, hint and alerts, with readings and buttons."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from aed.rescue.catalogue import load_catalogue
from aed.session.debrief.wording import FOUND_FAULTS
from aed.station.status import Computer, Status
from aed.view.attention import Concern, concerns
from aed.view.controls import (
    Control,
    controls,
    has_patient,
    has_shock_button,
    is_demo,
    is_plain,
    is_running,
    pads_are_on,
)
from aed.view.lesson import Lesson, Saying, lesson, to_say
from aed.view.marks import read_marks
from aed.view.monitor import monitor_view
from aed.view.readings import (
    DEVICE,
    MONITOR_DEVICE,
    MONITOR_READINGS,
    READINGS,
    Reader,
    Reading,
    minutes,
)
from aed.view.treatments import LogLine, Treatment, treatment_log, treatments
from aed.view.troubles import Trouble, trouble_concerns, troubles
from aed.view.vitals import Vital, vitals
from aed.words import N_, Words, words
from devices.commands import Command
from devices.errors import InputError
from devices.events import FaultName, StateName
from devices.prompts import PromptId

Mood = Literal["idle", "prepare", "hands-off", "shock", "cpr"]

BREATHS = (PromptId.GIVE_BREATHS, PromptId.GIVE_FIVE_BREATHS)
STATES: dict[StateName, tuple[str, Mood]] = {
    StateName.OFF: (N_("AED off"), "idle"),
    StateName.STARTING: (N_("Starting"), "prepare"),
    StateName.AWAITING_PADS: (N_("Waiting for pads"), "prepare"),
    StateName.ANALYSING: (N_("Analysing"), "hands-off"),
    StateName.ANALYSING_DURING_CPR: (N_("Analysing during CPR"), "cpr"),
    StateName.CHARGING: (N_("Charging"), "hands-off"),
    StateName.CHARGING_DURING_CPR: (N_("Charging during CPR"), "cpr"),
    StateName.CONFIRMING: (N_("Confirming"), "hands-off"),
    StateName.ARMED: (N_("Armed"), "shock"),
    StateName.CPR: (N_("CPR"), "cpr"),
    StateName.MONITORING: (N_("Monitoring"), "prepare"),
    StateName.FAULT: (N_("Fault"), "cpr"),
    StateName.MANUAL: (N_("Manual mode"), "prepare"),
}
OVERRIDES = {
    "shock": N_("INSTRUCTOR'S OVERRIDE: the next advice is shock."),
    "no_shock": N_("INSTRUCTOR'S OVERRIDE: the next advice is no shock."),
}


@dataclass(frozen=True)
class View:
    """All that a station's screens show and offer at one moment, in the user's language.

    It holds the true rhythm, so a learner's page must be given only a part of it.
    """

    language: str
    title: str
    phase: str
    prompt: str
    controls: list[Control]
    learner: str = ""
    clock: str = "0:00"
    mood: Mood = "idle"  # the colour behind the prompt
    hint: str = ""  # which key of the terminal does what the AED asks for
    asked_key: str | None = None
    alerts: list[str] = field(default_factory=list)
    readings: dict[str, Reading] = field(default_factory=dict)
    device: dict[str, Reading] = field(default_factory=dict)  # the strip of figures
    lesson: Lesson | None = None
    concerns: list[Concern] = field(default_factory=list)  # why the learner needs help
    team: tuple[str, ...] = ()
    on_the_chest: str = ""  # which of the team
    troubles: list[Trouble] = field(default_factory=list)  # of the computer
    is_manual: bool = False  # the device is a monitor-defibrillator
    to_say: list[Saying] = field(default_factory=list)
    vitals: list[Vital] = field(default_factory=list)
    treatments: list[Treatment] = field(default_factory=list)
    given: list[LogLine] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Give the view as the pages get it.

        Returns:
            Plain values, ready for JSON.
        """
        return {name: _plain(value) for name, value in vars(self).items()}


def view(
    status: Status | None,
    language: str = "en",
    buttons: Collection[str] | None = None,
    computer: Computer | None = None,
) -> View:
    """Describe a station's screen.

    Args:
        status: The station at one moment, or None before a scenario is loaded.
        language: The code of the language to show, such as `es`.
        buttons: The ids of the buttons to describe. None is all of them, with the treatments
            and the vital signs.
        computer: `Engine.computer`, for the troubles of the disk and the pace.

    Returns:
        The words, readings and buttons to draw.
    """
    _, computer = words(language), computer or Computer()
    if status is None:
        prompt = _("Choose a scenario, or press Start.")
        idle = View(language, _("AED trainer"), _("No scenario"), prompt, controls(None, _))
        return replace(idle, concerns=trouble_concerns(computer, _), troubles=troubles(computer, _))
    phase, mood = _phase(status)
    hint, asked_key = _hint(status)
    readings, device = (MONITOR_READINGS, MONITOR_DEVICE) if status.manual else (READINGS, DEVICE)
    shown = View(
        language=language,
        title=_(status.settings.title),
        phase=_(phase),
        prompt=_prompt(status, _),
        controls=controls(status, _, buttons),
        learner=status.settings.learner,
        clock=minutes(status.t),
        mood=mood,
        hint=_(hint),
        asked_key=asked_key,
        alerts=_alerts(status, _),
        readings=_read(readings | {"marks": read_marks}, status, _),
        device=_read(device, status, _),
        lesson=lesson(status.settings, status.truth, _),
        concerns=concerns(status, _) + trouble_concerns(computer, _),
        team=status.settings.team,
        on_the_chest=status.on_the_chest,
        troubles=troubles(computer, _),
        is_manual=status.manual is not None,
        to_say=to_say(status, _),
    )
    if status.manual and status.state is not StateName.OFF and is_running(status):
        shown = _with_face(shown, monitor_view(status, status.manual, _), _)
    if buttons is not None:
        return shown
    return replace(
        shown,
        vitals=vitals(status, _),
        treatments=treatments(status, _),
        given=treatment_log(status, _),
    )


def _with_face(shown: View, face: Mapping[str, Any], _: Words) -> View:
    """Add what the team reads on its monitor: the message, the alarms and the cuff's state."""
    alarm, cuff = face["texts"]["alarm"], face["texts"]["bp_note"]
    return replace(
        shown,
        prompt=face["message"]["text"],
        alerts=[*shown.alerts, alarm] if alarm else shown.alerts,
        device=shown.device | ({"cuff": Reading(_("Cuff"), cuff, "")} if cuff else {}),
    )


def _phase(s: Status) -> tuple[str, Mood]:
    if s.ended:
        return N_("Ended"), "idle"
    if s.waiting:
        return N_("Ready"), "idle"
    if s.paused:
        return N_("Paused"), "idle"
    return _monitor_phase(s) if s.manual else STATES[s.state]


def _monitor_phase(s: Status) -> tuple[str, Mood]:
    """A team may go on compressing while it charges."""
    is_compressed = s.observation.cpr.active or s.heard.cpr_marked
    match s.state:
        case StateName.OFF:
            return N_("Monitor off"), "idle"
        case StateName.CHARGING if is_compressed:
            return STATES[StateName.CHARGING_DURING_CPR]
        case StateName.CHARGING:
            return N_("Charging"), "prepare"
        case StateName.MANUAL if is_compressed:
            return STATES[StateName.CPR]
        case StateName.MANUAL if s.manual and s.manual.pacer.on:
            return N_("Pacing"), "prepare"
        case StateName.MANUAL:
            return STATES[StateName.MONITORING]
    return STATES[s.state]


def _prompt(s: Status, _: Words) -> str:
    if s.ended:
        return _("The run has ended.")
    if s.waiting:
        return _("Waiting for the start.")
    if s.state is not StateName.OFF:
        if s.prompt and _.language != s.settings.language:
            return _captions(_.language).get(s.prompt.id, s.prompt.text)
        return s.prompt.text if s.prompt else ""
    if s.manual:
        return _("Switch the monitor on.")
    if s.settings.care in ("breaths", "watch"):
        return _("Check the patient.")  # who may never need the AED
    has_lid = s.phone.page == "none" and not s.phone.awaited  # a phone has a button
    return _("Open the lid.") if has_lid else _("Switch the AED on.")


@lru_cache(maxsize=16)
def _captions(language: str) -> dict[PromptId, str]:
    """The words of each prompt, for a screen in another language than the AED's voice."""
    try:
        return {id: line.text for id, line in load_catalogue(language).items()}
    except InputError:
        return {}  # this computer has no such voice


def _read(readers: Mapping[str, Reader], s: Status, _: Words) -> dict[str, Reading]:
    return {name: reading for name, read in readers.items() if (reading := read(s, _))}


def _alerts(status: Status, _: Words) -> list[str]:
    alerts = []
    if status.forced_advice and not status.manual:
        alerts.append(_(OVERRIDES[status.forced_advice]))
    elif status.heard.decision and status.heard.decision.overridden:
        alerts.append(_("INSTRUCTOR'S OVERRIDE: this advice was forced."))
    if status.faults and not status.ended:
        names = [_(FOUND_FAULTS.get(fault, fault)) for fault in status.faults]
        alerts.append(_("FAULT: {names}.", names=", ".join(names)))
    return alerts


def _hint(s: Status) -> tuple[str, str | None]:
    """Say what the user should do next, and with which key: the first row that holds."""
    marked = is_plain(s) and s.heard.cpr_marked
    hands_off = STATES[s.state][1] in ("hands-off", "shock")
    is_loose = bool({FaultName.PADS_OFF, FaultName.POOR_CONTACT} & set(s.faults))
    # fmt: off
    hints = (
        (s.waiting, N_("Read the briefing, then press Z to start."), "z"),
        (s.paused, N_("Time stands still. Press Z to go on."), "z"),
        (is_demo(s), N_("The virtual rescuer is at work. Press V to take over."), None),
        (s.manual and s.state is StateName.OFF, N_("Press L to switch the monitor on."), "l"),
        (s.manual and not pads_are_on(s), N_("Press P to put the pads on."), "p"),
        (s.manual and s.state is not StateName.ARMED, "", None),  # the team decides
        (s.state is StateName.OFF and s.settings.care in ("breaths", "watch"),
         N_("Press F to learn what you find. If you need the AED, press L."), "f"),
        (s.state is StateName.OFF, N_("Press L to open the lid, or click it below."), "l"),
        (s.state is StateName.ARMED and has_shock_button(s),
         N_("Is everyone clear? Press S to shock."), "s"),
        (not has_patient(s),
         N_("This is a recording: the people in it cannot hear the prompts."), None),
        (hands_off and marked, N_("Hands off. Press Space when the learner stops CPR."), "space"),
        (hands_off, N_("Hands off the patient, and wait."), None),
        (s.state is StateName.MONITORING and not s.mode.has_pads, N_("The drill is over."), None),
        (s.state is StateName.MONITORING,
         N_("Leave the pads on. Press E to end the run and see the debrief."), "e"),
        (not pads_are_on(s) and is_loose, N_("Press P to press the pads down again."), "p"),
        (not pads_are_on(s) and s.mode.has_pads, N_("Press P to put the pads on."), "p"),
        (STATES[s.state][1] == "prepare", N_("The pads are on. Listen for the next prompt."), None),
        (s.settings.profile.compressor != "none",
         N_("The machine is compressing. Listen for the next prompt."), None),
        (marked,
         N_("CPR is under way. Press G if it is good, B if poor, Space when it stops."), None),
        (is_plain(s), N_("Press Space when the learner starts CPR."), "space"),
        (s.prompt and s.prompt.id in BREATHS,
         N_("Stop for the breaths, then tap Space again."), None),
        (s.settings.test_mode, N_("Tap Space for each compression."), "space"),
        (True, N_("Tap Space for each compression, about twice a second."), "space"),
    )
    # fmt: on
    return next((text, key) for holds, text, key in hints if holds)


def _plain(value: object) -> object:
    if value is None or isinstance(value, (str, int, float, tuple)):
        return value
    if isinstance(value, Command):
        return value.to_json()
    if isinstance(value, list):
        return [_plain(each) for each in value]
    fields = value if isinstance(value, dict) else vars(value)
    return {name: _plain(each) for name, each in fields.items()}
