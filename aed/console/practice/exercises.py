"""What a learner may choose at a self-service station, and when it is over."""

from collections.abc import Mapping
from dataclasses import dataclass

from aed.rescue.protocol import MAX_PAUSE_S
from aed.rescue.settings import Setup
from aed.session.debrief import Debrief
from aed.session.debrief.spans import Span, shared, total_s
from aed.station.status import Status
from aed.words import N_

LAST_WORDS_S = 1.5  # "No shock advised"
LEFT_EARLY_S = MAX_PAUSE_S - 1  # just short of a pause that would fail them


@dataclass(frozen=True)
class Exercise:
    """A scenario of the library, cut to what one person can do alone."""

    label: str
    about: str
    briefing: str
    scenario: str
    device: Mapping[str, object]
    ward_protocol: tuple[str, ...]  # the options that whoever runs the ward may choose

    def setup(self, ward: Setup, language: str) -> Setup:
        """Return the choices for a run: always coached, and never with a skills sheet."""
        protocol = {key: ward.protocol[key] for key in self.ward_protocol if key in ward.protocol}
        return Setup(
            self.scenario,
            language=language,
            course=ward.course,
            device=self.device,
            protocol=protocol,
        )


EXERCISES = {
    "drill": Exercise(
        N_("Compression drill"),
        N_("Two minutes of compressions, with coaching."),
        N_("Tap Start, and compress until you hear 'Stop CPR'. Give no breaths."),
        "compression-drill",
        {},
        ("guideline", "age"),
    ),
    "rescue": Exercise(
        N_("Short rescue"),
        N_("The AED, one shock and a minute of CPR, with coaching."),
        N_("The patient is not breathing. Tap Start, switch the AED on, and do as it says."),
        "one-shock",
        {"cycle_s": 60.0},
        ("guideline", "age", "ratio"),
    ),
}


def is_over(status: Status) -> bool:
    """Whether a rescue has come through its shock and the CPR after it. A drill ends by itself."""
    decision = status.heard.decision
    if decision is None or decision.advice == "shock" or not status.shocks:
        return False
    return status.t >= decision.t + LAST_WORDS_S


def was_left_early(debrief: Debrief) -> bool:
    """Whether the run went on to its end without the learner. It is then no attempt of theirs."""
    story = debrief.story
    if not story.felt:
        return True
    since_the_last = Span(story.felt[-1].t, story.whole.end_s)
    return total_s(shared(story.cpr_expected, [since_the_last])) > LEFT_EARLY_S
