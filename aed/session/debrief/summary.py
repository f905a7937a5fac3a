"""The debrief itself: all that is known of one attempt, as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from aed.session.debrief.checklist import Skill, fill_checklist
from aed.session.debrief.cpr import CprMeasures, Quality, measure_cpr
from aed.session.debrief.promptness import first_compression_s, measure_delays
from aed.session.debrief.safety import SafetyError, find_safety_errors
from aed.session.debrief.score import PASS_MARK, Part, score_parts, total
from aed.session.debrief.story import Story
from aed.session.reader import Session
from devices.commands import MarkQuality
from devices.events import Decision, Shock, StateName

WORTH_NAMING_POINTS = 1.0


@dataclass(frozen=True)
class Debrief:
    session: Session
    story: Story
    cpr: CprMeasures | None  # None where it was not measured
    parts: tuple[Part, ...]
    safety_errors: tuple[SafetyError, ...]
    checklist: tuple[Skill, ...]

    @property
    def score(self) -> int:
        return total(self.parts)

    @property
    def failure(self) -> str | None:
        """Why the attempt fails, if it does."""
        kinds = {error.kind for error in self.safety_errors}
        if "touched_shock" in kinds:
            return "a shock while someone touched the patient"
        if "missed_shock" in kinds and not self.story.of(Shock):
            return "no advised shock was given"
        if self.score < PASS_MARK:
            return f"under {PASS_MARK} points"
        return None if self._came_to_cpr else "ended before a decision and the CPR after it"

    @property
    def _came_to_cpr(self) -> bool:
        """What was never done costs no points, so an attempt must go far enough to be judged."""
        story = self.story
        if story.scored != story.whole:
            return True
        is_judged = self.cpr is not None or not story.has_cpr_sensor
        return is_judged and bool(story.while_in({StateName.CPR, StateName.FAULT}))

    @property
    def to_do_better(self) -> tuple[str, ...]:
        """At most three things: safety, whatever cost the most points, what the instructor saw."""
        worth = [
            each for each in self.parts if each.advice and each.points_lost >= WORTH_NAMING_POINTS
        ]
        worth.sort(key=lambda part: (part.id != "safety", -part.points_lost))
        advice = [part.advice for part in worth]
        if any(not mark.good for _, mark in self.story.inputs(MarkQuality)):
            advice.append("Practise the compressions: the instructor marked them as poor.")
        advice += [
            f'Practise this skill: "{skill.text}".'
            for skill in self.checklist
            if skill.judged_by == "instructor" and not skill.done
        ]
        return tuple(advice[:3])

    @property
    def first_compression_s(self) -> float | None:
        return self._since_start(first_compression_s(self.story))

    @property
    def first_shock_s(self) -> float | None:
        return self._since_start(next((shock.t for shock in self.story.of(Shock)), None))

    def _since_start(self, t: float | None) -> float | None:
        return None if t is None else t - self.story.whole.start_s

    def to_json(self) -> dict[str, Any]:
        settings, cpr = self.session.settings, self.cpr
        document = {
            "session": self.session.path.name,
            "started": self.session.started.isoformat(timespec="seconds"),
            "scenario": settings.scenario,
            "title": settings.title,
            "learner": settings.learner,
            "performer": self.story.performer,
            "duration_s": self.story.whole.length_s,
            "score": self.score,
            "passed": self.failure is None,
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
            "safety_errors": [asdict(error) for error in self.safety_errors],
            "checklist": [asdict(skill) for skill in self.checklist],
        }
        return {key: _rounded(value) for key, value in document.items()}


def debrief(session: Session) -> Debrief:
    story = Story(session.settings, session.events, session.duration_s)
    cpr, delays, errors = measure_cpr(story), measure_delays(story), find_safety_errors(story)
    checklist = fill_checklist(story, cpr, delays, errors)
    return Debrief(session, story, cpr, score_parts(cpr, delays, errors), errors, checklist)


def _quality_json(quality: Quality | None) -> dict[str, object] | None:
    if quality is None:
        return None
    return {
        "median": quality.median,
        "share_in_range": quality.share_in_band,
        "range": quality.band,
    }


def _rounded(value: object) -> object:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return round(value, 2) if isinstance(value, float) else value
