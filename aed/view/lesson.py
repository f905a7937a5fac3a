"""What a scenario gives the instructor to say: before the start, when asked, and afterwards."""

from dataclasses import dataclass

from aed.rescue import RunSettings, ScenarioCard
from aed.station.status import Status
from aed.words import N_, Words
from devices.commands import Breathing, CheckPulse
from devices.ports import Truth

BREATHING: dict[Breathing, str] = {
    "normal": N_("The chest rises and falls evenly."),
    "gasping": N_("There is a slow, noisy gasp now and then."),
    "none": N_("The chest does not move."),
}
PULSE = {True: N_("You can feel a pulse."), False: N_("You feel no pulse.")}
PULSE_CHECK_SHOWN_S = 15.0


@dataclass(frozen=True)
class Answer:
    """What the instructor says when a learner asks, or looks."""

    question: str
    answer: str


@dataclass(frozen=True)
class Lesson:
    """A scenario's teaching notes in the user's language. Only `briefing` is for the learner."""

    briefing: str
    answers: list[Answer]
    points: list[str]  # to raise in the debrief


@dataclass(frozen=True)
class Saying:
    """Words for the instructor to say now. The `aside` is for the instructor alone."""

    id: str
    label: str
    text: str
    aside: str = ""


def lesson(scenario: RunSettings | ScenarioCard, truth: Truth | None, _: Words) -> Lesson:
    """Return the notes. During a run, the first answers tell how the patient is at this moment."""
    answers = [Answer(_(question), _(answer)) for question, answer in scenario.answers.items()]
    if truth and scenario.care != "compressions":
        pulse = felt_pulse(truth, _) if scenario.care == "advanced" else _(PULSE[truth.pulse])
        answers[:0] = [
            Answer(_("Is the patient breathing?"), _(BREATHING[truth.breathing])),
            Answer(_("Is there a pulse?"), pulse),
        ]
    return Lesson(_(scenario.briefing), answers, [_(point) for point in scenario.points])


def felt_pulse(truth: Truth, _: Words) -> str:
    """Say what a team feels at the wrist or the groin, whatever its monitor shows."""
    if not truth.pulse or truth.rate_per_min is None:
        return _(PULSE[truth.pulse])
    if "hypotensive" in truth.signs:
        return _("You feel a weak pulse of {rate} a minute.", rate=round(truth.rate_per_min))
    return _("You feel a pulse of {rate} a minute.", rate=round(truth.rate_per_min))


def to_say(s: Status, _: Words) -> list[Saying]:
    """List what to say aloud now: the pulse that a checking team feels, and the patient's words."""
    if s.truth is None or s.ended:
        return []
    lines = []
    checks_s = [each.t for each in s.heard.treatments if isinstance(each.command, CheckPulse)]
    if checks_s and s.t - checks_s[-1] < PULSE_CHECK_SHOWN_S:
        lines.append(Saying("pulse", _("Pulse check"), felt_pulse(s.truth, _), capture_text(s, _)))
    if s.truth.says:
        lines.append(Saying("patient", _("The patient says"), _(s.truth.says)))
    return lines


def capture_text(s: Status, _: Words) -> str:
    """Say whether the pacer truly captures. Empty while it is off."""
    if not (s.truth and s.manual and s.manual.pacer.on):
        return ""
    return _("the pacer captures") if "captured" in s.truth.signs else _("no capture")
