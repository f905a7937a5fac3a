"""Fills in the skills sheet, from what the judges found and what the instructor ticked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from aed.rescue.sheet import SheetStep
from aed.session.debrief.account import TouchMark
from aed.session.debrief.judging import score
from aed.session.debrief.judging.conduct import CLEAR_TO_SHOCK
from aed.session.debrief.judging.evidence import NOT_SEEN, Sighting, SkillEvidence, Witness
from aed.session.debrief.judging.skills import SKILLS, SkillRule, rule_of

Sightings = Mapping[str, Sighting]  # by the step's id
Ticks = Mapping[str, bool | None]


@dataclass(frozen=True)
class Skill:
    """One line of a filled-in skills sheet.

    Attributes:
        id: The step's id, as the `tick` command takes it.
        text: What the learner must do.
        done: None if it was neither measured nor ticked.
        judged_by: Who decided `done`.
        required: Whether the outcome depends on it.
        sensed: What the sensors found, even if the instructor overruled them.
        overruled: The instructor's tick goes against the sensors.
        ticked: The instructor's tick on this very line, if there is one.
        note: What went wrong, or why the sensors could not tell.
        section: The heading that it stands under.
    """

    id: str
    text: str
    done: bool | None
    judged_by: Witness | None
    required: bool
    sensed: bool | None
    overruled: bool
    ticked: bool | None
    note: str
    section: str


def judge_skills(evidence: SkillEvidence) -> Sightings:
    """Ask the judge of every known skill, whether or not the sheet names it."""
    return {
        id: _safety_error(evidence, rule) or rule.judge(evidence) for id, rule in SKILLS.items()
    }


def standing_ticks(evidence: SkillEvidence) -> Ticks:
    """The last tick of each step. One given before a safety error does not excuse it."""
    ticks: dict[str, bool | None] = {}
    last_error_s = {error.kind: error.t for error in evidence.errors}
    for mark in evidence.account.sheet_marks:
        if isinstance(mark, TouchMark):
            if ticks.get(CLEAR_TO_SHOCK):
                ticks[CLEAR_TO_SHOCK] = None
        elif mark.member in (None, evidence.account.member):
            kind = rule_of(mark.step).error
            is_outdated = mark.done and kind in last_error_s and mark.t < last_error_s[kind]
            ticks[mark.step] = None if is_outdated else mark.done
    return ticks


def fill_in(evidence: SkillEvidence, sightings: Sightings, ticks: Ticks) -> tuple[Skill, ...]:
    """Write a line for each step of the test's sheet, or for those that arose in practice."""
    _, skills, section = evidence.words, [], ""
    for step in _steps(evidence, sightings, ticks):
        section, rule = step.section or section, rule_of(step.id)
        if not rule.applies(evidence):
            continue
        sighting, tick = sightings.get(step.id, NOT_SEEN), ticks.get(step.id)
        done = sighting.done if tick is None else tick
        sensed = sighting.done if sighting.judged_by == "sensors" else None
        judged_by = sighting.judged_by if tick is None else "instructor"
        skill = Skill(
            id=step.id,
            text=_(step.text or rule.text),
            done=done,
            judged_by=None if done is None else judged_by,
            required=step.required or (evidence.sheet is None and done is not None),
            sensed=sensed,
            overruled=sensed not in (None, done),
            ticked=tick,
            note=sighting.note if tick is None or sighting.done is False else "",
            section=_(section),
        )
        if skill.required or evidence.account.facts.is_watched:  # or else nobody would tick it
            skills.append(skill)
    return tuple(skills)


def for_a_team(whole: Sequence[Skill], members: Mapping[str, Sequence[Skill]]) -> tuple[Skill, ...]:
    """Let each line of a team's sheet stand as its worst member's does, so that none is pooled."""
    lines = {skill.id: skill for skill in whole}
    by_step: dict[str, dict[str, Skill]] = {id: {} for id in lines}
    for name, checklist in members.items():
        for skill in checklist:
            by_step.setdefault(skill.id, {})[name] = skill
    merged = []
    for id, each in by_step.items():
        if not each:
            continue
        name = min(each, key=lambda name: (False, None, True).index(each[name].done))
        worst = each[name]
        is_shared = all(skill.note == worst.note for skill in each.values())
        note = worst.note if is_shared or not worst.note else f"{name}: {worst.note}"
        merged.append(replace(worst, note=note, ticked=lines[id].ticked if id in lines else None))
    return tuple(merged)


def _steps(evidence: SkillEvidence, sightings: Sightings, ticks: Ticks) -> Iterator[SheetStep]:
    grave = [
        id
        for id, rule in SKILLS.items()
        if rule.on_any_sheet and sightings[id].done is False
        if evidence.tests_aed or not rule.needs_aed
    ]
    if sheet := evidence.sheet:
        named = {step.id for step in sheet.step}
        yield from sheet.step
        yield from (SheetStep(id=id) for id in grave if id not in named)
        return
    for id, rule in SKILLS.items():
        if rule.needs_a_witness and not evidence.account.facts.is_watched:
            continue
        is_required = id in grave or rule.required(evidence)
        if is_required or rule.listed(evidence) or id in ticks:
            yield SheetStep(id=id, required=is_required)


def _safety_error(evidence: SkillEvidence, rule: SkillRule) -> Sighting | None:
    """The first error that fails this skill, if there was one."""
    error = next((each for each in evidence.errors if each.kind == rule.error), None)
    if error is None:
        return None
    was_sensed = any(shock.touching for shock in evidence.account.shocks)
    is_marked = error.kind == "touched_shock" and not was_sensed
    advice = score.safety_advice(error, evidence.words)
    return Sighting(False, advice, "instructor" if is_marked else "sensors")
