"""What a scenario gives the instructor to say: before the start, when asked, and afterwards."""

from dataclasses import dataclass

from aed.rescue import RunSettings, ScenarioCard
from aed.words import N_, Words
from devices.commands import Breathing
from devices.ports import Truth

BREATHING: dict[Breathing, str] = {
    "normal": N_("The chest rises and falls evenly."),
    "gasping": N_("There is a slow, noisy gasp now and then."),
    "none": N_("The chest does not move."),
}
PULSE = {True: N_("You can feel a pulse."), False: N_("You feel no pulse.")}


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


def lesson(scenario: RunSettings | ScenarioCard, truth: Truth | None, _: Words) -> Lesson:
    """Return the notes. During a run, the first answers tell how the patient is at this moment."""
    answers = list(scenario.answers.items())
    if truth and scenario.care != "compressions":
        answers[:0] = [
            (N_("Is the patient breathing?"), BREATHING[truth.breathing]),
            (N_("Is there a pulse?"), PULSE[truth.pulse]),
        ]
    return Lesson(
        _(scenario.briefing),
        [Answer(_(question), _(answer)) for question, answer in answers],
        [_(point) for point in scenario.points],
    )
