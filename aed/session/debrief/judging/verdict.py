"""What an account comes to: the filled-in sheet, the score, the outcome and the advice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from aed.rescue.sheet import Sheet
from aed.session.debrief.account import Account
from aed.session.debrief.judging import doubts, score, technique
from aed.session.debrief.judging.checklist import (
    Sightings,
    Skill,
    Ticks,
    fill_in,
    judge_skills,
    standing_ticks,
)
from aed.session.debrief.judging.conduct import CLEAR_TO_SHOCK, SafetyError
from aed.session.debrief.judging.cpr import SHORTEST_JUDGED_S, CprMeasures
from aed.session.debrief.judging.evidence import SkillEvidence
from aed.session.debrief.judging.score import CPR_PARTS, Part
from aed.session.debrief.judging.skills import CHILD_IN_ADULT_MODE, SKILLS, rule_of
from aed.session.debrief.spans import shared, total_s
from aed.words import N_, Words

Outcome = Literal["passed", "needs_remediation", "not_assessed", "incomplete"]

WORTH_NAMING_POINTS = 1.0
STEPS_NAMED = 3
THINGS_TO_DO_BETTER = 3
SHORTEST_WATCH_S = 10.0
ONE_CYCLE_S = 120.0


@dataclass(frozen=True)
class RescueVerdict:
    """The judgement of one account. `Debrief` explains the fields."""

    words: Words
    account: Account
    cpr: CprMeasures | None
    parts: tuple[Part, ...]
    safety_errors: tuple[SafetyError, ...]
    checklist: tuple[Skill, ...]
    sheet: Sheet | None = None

    @cached_property
    def not_done(self) -> list[Skill]:
        """The required steps that were not done: the gravest, then what cost the most points."""
        lost: dict[str | None, float] = {part.id: part.points_lost for part in self.parts}

        def rank(skill: Skill) -> tuple[int, float, bool]:
            rule = rule_of(skill.id)
            return -rule.gravity if skill.note else 0, -lost.get(rule.part, 0.0), not skill.note

        return sorted((s for s in self.checklist if s.required and s.done is False), key=rank)

    @property
    def not_seen(self) -> list[Skill]:
        """The required steps that were neither measured nor ticked."""
        return [skill for skill in self.checklist if skill.required and skill.done is None]

    @property
    def why_not_seen(self) -> tuple[str, ...]:
        """A line for each cause of a required step's not being seen, which names those steps."""
        return doubts.explain(((skill.text, skill.note) for skill in self.not_seen), self.words)

    @property
    def corrected(self) -> tuple[str, ...]:
        """What was wrong for a while, and right at the end."""
        return tuple(technique.corrections(self.cpr, self.words)) if self.cpr else ()

    @property
    def outcome(self) -> tuple[Outcome, str | None]:
        """What the steps come to, and why that is no pass."""
        _ = self.words
        if self.not_done:
            return "needs_remediation", _("not done: {steps}", steps=self._named(self.not_done))
        # The instructor's word that the shock was given stands, as any tick does.
        shock_ticked = any(
            s.ticked for s in self.checklist if rule_of(s.id).error == "missed_shock"
        )
        tests_aed = self.sheet is None or self.sheet.tests_aed
        if reason := _ended_early(self.account, tests_aed, shock_ticked):
            return "incomplete", _(reason)
        if self.not_seen:
            return "not_assessed", _("not seen: {steps}", steps=self._named(self.not_seen))
        return "passed", None

    @property
    def seen_parts(self) -> list[Part]:
        return [part for part in self.parts if part.seen]

    @property
    def seen_score(self) -> int | None:
        """The score for what was seen. None if it would pass for praise of CPR that was not."""
        if not self.seen_parts:
            return None
        earned = score.total(self.seen_parts)
        if not self.account.arrests or any(part.id in CPR_PARTS for part in self.seen_parts):
            return earned
        # No sensor scored the CPR: the instructor must have passed it, or a pass not needed it.
        required = [skill.done for skill in self._cpr_steps if skill.required]
        is_vouched_for = all(required) if required else not self.not_done
        return earned if is_vouched_for or earned == 0 else None

    @property
    def saw_no_cpr(self) -> bool:
        """Whether CPR was due for a while, and neither sensor nor instructor saw any."""
        account = self.account
        is_marked = shared(account.marked_cpr, account.turns) or account.quality_marks
        is_judged = any(skill.done is not None for skill in self._cpr_steps)
        was_due = total_s(account.cpr_expected) >= SHORTEST_JUDGED_S
        return was_due and not (self.cpr or is_marked or is_judged)

    @property
    def to_do_better(self) -> tuple[str, ...]:
        """The steps not done, then whatever cost the most points of what was seen."""
        _ = self.words
        advice = [
            skill.note or _('Practise this skill: "{skill}".', skill=skill.text)
            for skill in self.not_done
        ]
        advice += [skill.note for skill in self.checklist if skill.note == _(CHILD_IN_ADULT_MODE)]
        # A step's note may be of one arrest. Its part would give the same advice in other figures.
        told = {rule_of(skill.id).part for skill in self.not_done if skill.sensed is False}
        parts = [part for part in self.seen_parts if part.id not in told.intersection(CPR_PARTS)]
        parts.sort(key=lambda part: (part.id != "safety", -part.points_lost))
        advice += [part.advice for part in parts if part.points_lost >= WORTH_NAMING_POINTS]
        if not all(good for _t, good in self.account.quality_marks):
            advice.append(_(score.MARKED_POOR))
        return tuple(dict.fromkeys(filter(None, advice)))[:THINGS_TO_DO_BETTER]

    @property
    def _cpr_steps(self) -> list[Skill]:
        return [skill for skill in self.checklist if rule_of(skill.id).part in CPR_PARTS]

    def _named(self, skills: Sequence[Skill]) -> str:
        _, more = self.words, skills[STEPS_NAMED:]
        named = _.listed(skill.text for skill in skills[:STEPS_NAMED])
        return _("{steps}; and {count} more", steps=named, count=len(more)) if more else named


def judge(account: Account, sheet: Sheet | None, _: Words) -> RescueVerdict:
    """Judge an account by a skills sheet, or as practice if there is none."""
    evidence = SkillEvidence(account, sheet, _)
    sightings, ticks = judge_skills(evidence), standing_ticks(evidence)
    checklist = fill_in(evidence, sightings, ticks)
    care = [s.done for s in checklist if rule_of(s.id).part == "care" and s.done is not None]
    used_aed = account.is_arrest and evidence.tests_aed and not account.is_advanced
    delays = evidence.delays if used_aed else None
    by_arrest = [cpr for cpr in evidence.cpr_by_arrest if cpr]
    scored = score.score_parts(
        evidence.cpr, by_arrest, delays, evidence.errors, bool(account.shocks), care, _
    )
    parts = tuple(
        replace(part, seen=_was_seen(part, evidence, sightings, ticks)) for part in scored
    )
    return RescueVerdict(_, account, evidence.cpr, parts, evidence.errors, checklist, sheet)


def _was_seen(part: Part, evidence: SkillEvidence, sightings: Sightings, ticks: Ticks) -> bool:
    """Whether the steps behind a part of the score could be judged."""
    rules = [rule for rule in SKILLS.values() if rule.part == part.id]
    if part.id in CPR_PARTS:  # its points are the sensor's, so no mark or tick can stand in
        found = (sightings[rule.id] for rule in rules)
        return any(each.done is not None and each.judged_by == "sensors" for each in found)
    if part.id == "safety" and not evidence.errors:  # to find no error, somebody must have looked
        arisen = [rule.id for rule in rules if rule.required(evidence)]
        if evidence.account.shocks:
            arisen.append(CLEAR_TO_SHOCK)
        return all(sightings[id].done or ticks.get(id) for id in arisen)
    return True  # the others are made only of what was seen


def _ended_early(account: Account, tests_aed: bool, shock_ticked: bool) -> str | None:
    """Why the attempt did not go far enough to pass, if it did not."""
    if account.is_drill:
        return None if account.is_over else N_("the drill was ended before its time")
    if account.is_advanced:
        last = account.arrest_at(account.whole.end_s)
        if account.stretches[-1].need == "cpr" and last.length_s < ONE_CYCLE_S:
            return N_("ended in the first cycle of an arrest")
    elif tests_aed and (reason := _ended_before_the_aed(account, shock_ticked)):
        return reason
    if not account.is_over and account.whole.length_s < SHORTEST_WATCH_S:
        return N_("ended as soon as it began")
    return None


def _ended_before_the_aed(account: Account, shock_ticked: bool) -> str | None:
    if _was_called_off_before_the_shock(account) and not shock_ticked:
        return N_("signs of life were marked while the patient still needed a shock")
    last = account.stretches[-1]
    # Signs of life are believed unless the patient is known to have had no pulse.
    has_revived = last.condition.called_off and (last.condition.pulse is not False or shock_ticked)
    if last.need == "cpr" and not has_revived and account.arrests[-1] in account.own_arrests:
        arrest = account.arrests[-1]
        was_decided = any(arrest.holds(cycle.start_s) for cycle in account.cycles)
        if not was_decided and not any(span.end_s > arrest.start_s for span in account.broken):
            return N_("ended before a decision and the CPR after it")
    return None


def _was_called_off_before_the_shock(account: Account) -> bool:
    """Whether an arrest got no shock, after the rescuer was told to stop in a shockable rhythm."""
    called_off = [
        each.span
        for each in account.stretches
        if each.condition.called_off and each.condition.is_shockable
    ]
    return any(
        arrest.overlap_s(called_off) and not any(arrest.holds(shock.t) for shock in account.shocks)
        for arrest in account.arrests
    )
