"""The debrief itself: all that is known of one attempt, and the outcome that it comes to."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from aed.session.debrief.checklist import SAFETY_STEPS, TIME_TO_BEGIN_S, Examiner, Skill
from aed.session.debrief.conduct import (
    SafetyError,
    find_safety_errors,
    first_compression_s,
    measure_delays,
)
from aed.session.debrief.cpr import CprMeasures, Quality, measure_cpr
from aed.session.debrief.score import MARKED_POOR, Part, score_parts
from aed.session.debrief.story import Story
from aed.session.reader import Session
from aed.words import N_, Words, words
from devices.commands import Cue, MarkCpr, MarkQuality, Tick
from devices.errors import InputError, suggest
from devices.events import Decision, End, Shock, State, StateName
from devices.ports import BLOCK_S

Outcome = Literal["passed", "needs_remediation", "not_assessed", "incomplete"]

OUTCOMES: dict[Outcome, str] = {  # a team's outcome is the first here that one of its members has
    "needs_remediation": N_("Needs remediation"),
    "incomplete": N_("Incomplete"),
    "not_assessed": N_("Not assessed"),
    "passed": N_("Passed"),
}
DECIDED = ("passed", "needs_remediation")
WORTH_NAMING_POINTS = 1.0
STEPS_NAMED = 3
SHORTEST_WATCH_S = 10.0
PART_OF_STEP = {
    "back_on_chest": "hands_on",
    "power_on": "promptness",
    "pads": "promptness",
    "resume": "promptness",
}


@dataclass(frozen=True)
class Debrief:
    """The judgement of one attempt: its outcome, the steps behind it, a score and advice.

    Attributes:
        words: The translator for all of its text.
        story: The run's events.
        cpr: What was measured of the compressions, or None if nothing was.
        parts: The parts of the score.
        safety_errors: The gravest first.
        checklist: The skills sheet, filled in.
    """

    words: Words
    story: Story
    cpr: CprMeasures | None
    parts: tuple[Part, ...]
    safety_errors: tuple[SafetyError, ...]
    checklist: tuple[Skill, ...]

    @property
    def session(self) -> Session:
        """The saved run."""
        return self.story.session

    @property
    def learner(self) -> str:
        """Who is judged: a learner, one member of a team, or all of them."""
        return self.story.member or self.session.settings.learner

    @cached_property
    def members(self) -> tuple["Debrief", ...]:
        """The debrief of each member, if this is a whole team's."""
        team = () if self.story.member else self.session.settings.team
        return tuple(debrief(self.session, self.words.language, name) for name in team)

    @property
    def outcome(self) -> Outcome:
        """What the attempt comes to. It follows from the steps, and never from the score."""
        return self._judgement[0]

    @property
    def failure(self) -> str | None:
        """Why the outcome is not a pass, or None if it is."""
        return self._judgement[1]

    @property
    def score(self) -> int:
        """The share earned of the points that could be measured, from 0 to 100."""
        earned = sum(part.weight * part.credit for part in self.parts)
        return round(100 * earned / (sum(part.weight for part in self.parts) or 1))

    @property
    def shown_score(self) -> int | None:
        """The score for screens and records, or None if too little was seen to give one."""
        return self.score if self.outcome in DECIDED else None

    @property
    def is_idle(self) -> bool:
        """Whether nobody touched the AED or the chest, and the instructor marked nothing."""
        story = self.story
        is_marked = any(story.inputs(kind) for kind in (Tick, Cue, MarkCpr, MarkQuality))
        return not (story.of(State) or story.all_compressions or is_marked)

    @property
    def was_attempted(self) -> bool:
        """Whether the run counts as an attempt. Practice in which nothing was done does not."""
        story = self.story
        if story.session.blocks == 0 and not story.of(State):
            return False
        # In a test, and beside a patient who needs no CPR, doing nothing is an answer too.
        is_waiting = not story.sheet and story.settings.care != "watch"
        stood_by = not is_waiting and story.whole.length_s >= TIME_TO_BEGIN_S
        return stood_by or not self.is_idle

    @property
    def ran_to_its_end(self) -> bool:
        """Whether the scoring ended before the run did, as it does when a drill's time is up."""
        return self.story.scored != self.story.whole

    @cached_property
    def not_done(self) -> list[Skill]:
        """The required steps that were not done: safety first, then what cost the most points."""
        gravest = ["no_compressions", "rescue_breaths", *SAFETY_STEPS.values()]
        lost = {part.id: part.points_lost for part in self.parts}

        def rank(skill: Skill) -> tuple[int, float, bool]:
            place = gravest.index(skill.id) if skill.id in gravest and skill.note else len(gravest)
            return place, -lost.get(PART_OF_STEP.get(skill.id, skill.id), 0.0), not skill.note

        return sorted((s for s in self.checklist if s.required and s.done is False), key=rank)

    @property
    def not_seen(self) -> list[Skill]:
        """The required steps that were neither measured nor ticked."""
        return [skill for skill in self.checklist if skill.required and skill.done is None]

    @property
    def to_do_better(self) -> tuple[str, ...]:
        """At most three things: the steps not done, then whatever cost the most points."""
        _, story = self.words, self.story
        advice = [
            skill.note or _('Practise this skill: "{skill}".', skill=skill.text)
            for skill in self.not_done
        ]
        worst = sorted(self.parts, key=lambda part: (part.id != "safety", -part.points_lost))
        advice += [part.advice for part in worst if part.points_lost >= WORTH_NAMING_POINTS]
        if any(not mark.good and story.is_own(t) for t, mark in story.inputs(MarkQuality)):
            advice.append(_(MARKED_POOR))
        return tuple(dict.fromkeys(filter(None, advice)))[:3]

    @cached_property
    def _judgement(self) -> tuple[Outcome, str | None]:
        _, story, settings = self.words, self.story, self.session.settings
        if flaw := _flaw_in_saving(story):
            return "incomplete", _(flaw)
        if settings.performer == "recording":
            return "not_assessed", _("the recorded people could not hear these prompts")
        if story.sheet and story.sheet.age not in (None, settings.protocol.age):
            return "not_assessed", _("the skills sheet is for a patient of another age")
        if self.members:
            worst = min(self.members, key=lambda member: list(OUTCOMES).index(member.outcome))
            return worst.outcome, worst.failure and f"{worst.learner}: {worst.failure}"
        if self.not_done:
            return "needs_remediation", _("not done: {steps}", steps=self._named(self.not_done))
        if reason := _ended_early(story):
            return "incomplete", _(reason)
        if self.not_seen:
            return "not_assessed", _("not seen: {steps}", steps=self._named(self.not_seen))
        return "passed", None

    def _named(self, skills: list[Skill]) -> str:
        _, more = self.words, skills[STEPS_NAMED:]
        named = _.listed(skill.text for skill in skills[:STEPS_NAMED])
        return _("{steps}; and {count} more", steps=named, count=len(more)) if more else named

    @property
    def first_compression_s(self) -> float | None:
        """Seconds from the start to the first compression, sensed or marked."""
        return self._since_start(first_compression_s(self.story))

    @property
    def first_shock_s(self) -> float | None:
        """Seconds from the start to the first shock."""
        return self._since_start(next((shock.t for shock in self.story.of(Shock)), None))

    def _since_start(self, t: float | None) -> float | None:
        return None if t is None else t - self.story.whole.start_s

    def to_json(self) -> dict[str, Any]:
        """Write the debrief as plain data.

        Returns:
            What `aed debrief --json` prints.
        """
        settings, cpr = self.session.settings, self.cpr
        document = {
            "session": self.session.path.name,
            "started": self.session.started.isoformat(timespec="seconds"),
            "scenario": settings.scenario,
            "title": settings.title,
            "learner": self.learner,
            "performer": self.story.performer,
            "duration_s": self.story.whole.length_s,
            "score": self.score,
            "outcome": self.outcome,
            "outcome_text": self.words(OUTCOMES[self.outcome]),
            "passed": self.outcome == "passed",
            "sheet": self.story.sheet and self.words(self.story.sheet.title),
            "not_done": [skill.id for skill in self.not_done],
            "not_seen": [skill.id for skill in self.not_seen],
            "overruled": [skill.id for skill in self.checklist if skill.overruled],
            **settings.model_dump(include={"course", "instructor", "instructor_number", "care"}),
            "failure": self.failure,
            "to_do_better": self.to_do_better,
            "parts": [
                {"id": part.id, "label": part.label, "weight": part.weight, "credit": part.credit}
                for part in self.parts
            ],
            "first_compression_s": self.first_compression_s,
            "first_shock_s": self.first_shock_s,
            "shocks": len(self.story.of(Shock)),
            "cpr_measured": self.story.has_cpr_sensor,
            "compressions": cpr and cpr.count,
            "compression_fraction": cpr and cpr.fraction,
            "depth_mm": _quality_json(cpr.depth_mm if cpr else None),
            "rate": _quality_json(cpr.rate if cpr else None),
            "leaning_mm": _quality_json(cpr.leaning_mm if cpr else None),
            "pauses": [asdict(pause) for pause in cpr.pauses] if cpr else [],
            "decisions": [decision.to_json() for decision in self.story.of(Decision)],
            "safety_errors": [
                asdict(error) | {"text": self.words(error.text)} for error in self.safety_errors
            ],
            "checklist": [asdict(skill) for skill in self.checklist],
            "team": [member.to_json() for member in self.members],
        }
        return {key: _rounded(value) for key, value in document.items()}


def debrief(session: Session, language: str | None = None, learner: str | None = None) -> Debrief:
    """Judge a saved run.

    Args:
        session: The run, ended or still under way.
        language: The code of the language for all text, such as `es`. None for the run's own.
        learner: One member of the run's team. None for whoever did the run.

    Returns:
        The debrief.

    Raises:
        InputError: The learner is not in the run's team.
    """
    settings = session.settings
    if learner and learner not in (*settings.team, settings.learner):
        hint = suggest(learner, settings.team) if settings.team else "It had no team."
        raise InputError(f"{learner[:80]!r} took no part in this run. {hint}")
    _ = words(language or settings.language)
    story = Story(session, learner if learner in settings.team else None)
    cpr, delays, errors = measure_cpr(story), measure_delays(story), find_safety_errors(story)
    checklist = Examiner(story, cpr, delays, errors, _).checklist()
    care = [
        skill.done
        for skill in checklist
        if skill.id in ("no_compressions", "rescue_breaths") and skill.done is not None
    ]
    parts = score_parts(cpr, delays if story.is_arrest else None, errors, care, _)
    return Debrief(_, story, cpr, parts, errors, checklist)


def _flaw_in_saving(story: Story) -> str | None:
    """Why the saved run cannot be judged at all. None if it ended in order, and is whole."""
    ends = story.of(End)
    if not ends:
        return N_("the run is still under way, or its saving was cut off")
    if story.session.is_damaged or story.session.duration_s < story.whole.length_s - BLOCK_S / 2:
        return N_("a part of the run was not saved")
    if ends[0].reason == "interrupted" and story.scored == story.whole:
        return N_("the trainer was closed in the middle of the run")
    return None


def _ended_early(story: Story) -> str | None:
    """Why the attempt did not go far enough to pass, if it did not."""
    if story.scored != story.whole:
        return None
    if story.settings.care == "compressions":
        return N_("the drill was ended before its time")
    if story.is_arrest and not story.while_in({StateName.CPR, StateName.FAULT}):
        return N_("ended before a decision and the CPR after it")
    return N_("ended as soon as it began") if story.whole.length_s < SHORTEST_WATCH_S else None


def _quality_json(quality: Quality | None) -> dict[str, object] | None:
    if quality is None:
        return None
    median, share = quality.median, quality.share_in_band
    return {"median": median, "share_in_range": share, "range": quality.band}


def _rounded(value: object) -> object:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return round(value, 2) if isinstance(value, float) else value
