"""The debrief of a saved run: its account and the verdict on it, as screens and records ask."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from aed.session.debrief.judging.checklist import Skill, for_a_team
from aed.session.debrief.judging.conduct import TIME_TO_BEGIN_S, SafetyError
from aed.session.debrief.judging.cpr import CprMeasures
from aed.session.debrief.judging.quality import Quality
from aed.session.debrief.judging.score import Part, total
from aed.session.debrief.judging.verdict import Outcome as Outcome
from aed.session.debrief.judging.verdict import RescueVerdict, judge
from aed.session.debrief.story import Story
from aed.session.reader import Session
from aed.words import N_, Words, words
from aed.words.names import clean_name
from devices.commands import Cue, MarkCpr, MarkQuality, Tick
from devices.errors import InputError, suggest
from devices.events import End
from devices.ports import BLOCK_S

OUTCOMES: dict[Outcome, str] = {  # a team's outcome is the first here that one of its members has
    "needs_remediation": N_("Needs remediation"),
    "incomplete": N_("Incomplete"),
    "not_assessed": N_("Not assessed"),
    "passed": N_("Passed"),
}
DECIDED = ("passed", "needs_remediation")
REPLAY_NOTE = N_(
    "This is a replayed recording. The advice and the shocks are the emulator's, not the crew's, "
    "and nobody is graded. For what really happened, use the command aed review."
)


@dataclass(frozen=True)
class Debrief:
    """The judgement of one attempt: its outcome, the steps behind it, a score and advice.

    Attributes:
        words: The translator for all of its text.
        story: The account of the run, with its session.
        cpr: What was measured of the compressions, or None if nothing was.
        parts: The parts of `score`. A screen shows only `shown_parts`.
        safety_errors: The gravest first.
        checklist: The skills sheet, filled in. A team's line stands as its worst member's does.
        members: The debrief of each member, if this is a whole team's.
    """

    words: Words
    story: Story
    cpr: CprMeasures | None
    parts: tuple[Part, ...]
    safety_errors: tuple[SafetyError, ...]
    checklist: tuple[Skill, ...]
    members: tuple["Debrief", ...] = ()

    @property
    def session(self) -> Session:
        """The saved run."""
        return self.story.session

    @property
    def learner(self) -> str:
        """Who is judged: a learner, one member of a team, or all of them."""
        return self.story.member or self.session.settings.learner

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
        """The share earned of the points of all `parts`, from 0 to 100. Show `shown_score`."""
        return total(self.parts)

    @property
    def shown_score(self) -> int | None:
        """The score for screens and records, or None if too little was seen to give one.

        A team has none: each of its members has their own.
        """
        return self._verdict.seen_score if self.outcome in DECIDED and not self.members else None

    @property
    def shown_parts(self) -> list[Part]:
        """The parts of the score of which enough was seen. A team has none."""
        return [] if self.members else self._verdict.seen_parts

    @property
    def no_cpr_note(self) -> str | None:
        """A sentence that says so, if the patient needed CPR and nobody saw any."""
        is_lacking = self._verdict.saw_no_cpr and not self.story.is_replay
        return self.words(N_("No CPR was seen.")) if is_lacking else None

    @property
    def replay_note(self) -> str | None:
        """What a reader must know of the debrief of a replayed recording. Else None."""
        return self.words(REPLAY_NOTE) if self.story.is_replay else None

    @property
    def is_idle(self) -> bool:
        """Whether nobody touched the AED or the chest, and the instructor marked nothing."""
        story = self.story
        is_marked = any(story.inputs(kind) for kind in (Tick, Cue, MarkCpr, MarkQuality))
        return not (story.switched_on or story.felt or is_marked)

    @property
    def was_attempted(self) -> bool:
        """Whether the run counts as an attempt. Practice in which nothing was done does not."""
        story = self.story
        if story.session.blocks == 0 and not story.switched_on:
            return False
        # In a test, and beside a patient who needs no CPR, doing nothing is an answer too.
        is_to_watch = story.settings.care == "watch" or story.needed("nothing") == [story.whole]
        stood_by = (story.sheet or is_to_watch) and story.whole.length_s >= TIME_TO_BEGIN_S
        return bool(stood_by) or not self.is_idle

    @property
    def ran_to_its_end(self) -> bool:
        """Whether CPR came to its end before the run did, as when a drill's time is up."""
        return self.story.is_over

    @property
    def not_done(self) -> list[Skill]:
        """The required steps that were not done: safety first, then what cost the most points."""
        return self._verdict.not_done

    @property
    def not_seen(self) -> list[Skill]:
        """The required steps that were neither measured nor ticked."""
        return self._verdict.not_seen

    @property
    def to_do_better(self) -> tuple[str, ...]:
        """At most three things: the steps not done, then whatever cost the most points.

        A team has the first of each member, under their name unless all share it.
        """
        if not self.members:
            return self._verdict.to_do_better
        return self._by_name({each.learner: each.to_do_better[:1] for each in self.members})

    @property
    def corrected(self) -> tuple[str, ...]:
        """A sentence for each of depth, rate and recoil that was wrong, and right at the end."""
        if not self.members:
            return () if self.story.is_replay else self._verdict.corrected
        return self._by_name({each.learner: each.corrected for each in self.members})

    @property
    def why_not_assessed(self) -> tuple[str, ...]:
        """A line for each cause that left required steps unseen, if they decided the outcome."""
        if self.members:
            return self._by_name({each.learner: each.why_not_assessed for each in self.members})
        is_open = self.outcome == "not_assessed" and self._judgement == self._verdict.outcome
        return self._verdict.why_not_seen if is_open else ()

    def _by_name(self, said: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
        """Put a member's name before each line that is not said of the whole team."""
        lines = (
            line if all(line in others for others in said.values()) else f"{name}: {line}"
            for name, own in said.items()
            for line in own
        )
        return tuple(dict.fromkeys(lines))

    @cached_property
    def _verdict(self) -> RescueVerdict:
        return RescueVerdict(
            self.words,
            self.story,
            self.cpr,
            self.parts,
            self.safety_errors,
            self.checklist,
            self.story.sheet,
        )

    @cached_property
    def _judgement(self) -> tuple[Outcome, str | None]:
        _, story, settings = self.words, self.story, self.session.settings
        if flaw := _flaw_in_saving(story):
            return "incomplete", _(flaw)
        if story.is_replay:
            return "not_assessed", _("the recorded people could not hear these prompts")
        if story.sheet and story.sheet.age not in (None, settings.protocol.age):
            return "not_assessed", _("the skills sheet is for a patient of another age")
        if self.members:
            worst = min(self.members, key=lambda member: list(OUTCOMES).index(member.outcome))
            return worst.outcome, worst.failure and f"{worst.learner}: {worst.failure}"
        return self._verdict.outcome

    @property
    def first_compression_s(self) -> float | None:
        """Seconds from the first arrest to its first compression, sensed or marked.

        A member of a team has it only for CPR that they began.
        """
        return self.story.time_to_cpr_s

    @property
    def first_shock_s(self) -> float | None:
        """Seconds from the arrest to the first shock."""
        return self.story.time_to_shock_s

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
            "watched": settings.is_watched,
            "duration_s": self.story.whole.length_s,
            "score": self.score,
            "shown_score": self.shown_score,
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
            "corrected": self.corrected,
            "why_not_assessed": self.why_not_assessed,
            "no_cpr_note": self.no_cpr_note,
            "replay_note": self.replay_note,
            "parts": [
                {key: value for key, value in asdict(part).items() if key != "advice"}
                for part in self.parts
            ],
            "first_compression_s": self.first_compression_s,
            "first_shock_s": self.first_shock_s,
            "shocks": len(self.story.shocks),
            "cpr_measured": self.story.has_cpr_sensor,
            "compressions": cpr and cpr.count,
            "compression_fraction": cpr.fraction if cpr and not self.story.is_replay else None,
            "depth_mm": _quality_json(cpr.depth_mm if cpr else None),
            "rate": _quality_json(cpr.rate if cpr else None),
            "leaning_mm": _quality_json(cpr.leaning_mm if cpr else None),
            "pauses": [asdict(pause) for pause in cpr.pauses] if cpr else [],
            "decisions": [decision.to_json() for decision in self.story.decisions],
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
        learner = clean_name(learner)
    if learner and learner not in (*settings.team, settings.learner):
        hint = suggest(learner, settings.team) if settings.team else "It had no team."
        raise InputError(f"{learner[:80]!r} took no part in this run. {hint}")
    _ = words(language or settings.language)
    story = Story(session, learner if learner in settings.team else None)
    found = judge(story, story.sheet, _)
    if story.is_replay:  # its pauses, like all the rest, would be judged by prompts nobody heard
        return Debrief(_, story, found.cpr and replace(found.cpr, pauses=()), (), (), ())
    checklist = found.checklist
    if not story.of(End):  # what was not seen so far may yet be, so it needs no cause
        checklist = tuple(replace(s, note="") if s.done is None else s for s in checklist)
    team = () if story.member else settings.team
    members = tuple(debrief(session, language, name) for name in team)
    if members:
        checklist = for_a_team(checklist, {each.learner: each.checklist for each in members})
    return Debrief(_, story, found.cpr, found.parts, found.safety_errors, checklist, members)


def _flaw_in_saving(story: Story) -> str | None:
    """Why the saved run cannot be judged at all. None if it ended in order, and is whole."""
    ends = story.of(End)
    if story.session.blocks == 0 and not story.switched_on:
        return N_("the run has not started")
    if not ends:
        return N_("the run was not saved to its end")
    if story.session.is_damaged or story.session.duration_s < story.whole.length_s - BLOCK_S / 2:
        return N_("a part of the run was not saved")
    if ends[0].reason == "interrupted" and not story.is_over:
        return N_("the trainer was closed in the middle of the run")
    return None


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
