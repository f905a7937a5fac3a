"""The skills test. Sensors judge what they can; the rest waits for the instructor's tick."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.cpr import CprMeasures, Quality
from aed.session.debrief.promptness import Delay, Step
from aed.session.debrief.safety import SafetyError
from aed.session.debrief.story import Story
from devices.commands import SkillId, Tick
from devices.events import Shock

SKILLS: dict[SkillId, str] = {
    "response": "Checks for a response and for breathing",
    "help": "Calls for help",
    "hand_position": "Places the hands correctly",
    "rate": "Gives 30 compressions in 15 to 18 s",
    "depth": "Compresses to the right depth",
    "recoil": "Lets the chest rise fully",
    "breaths": "Gives breaths that raise the chest",
    "back_on_chest": "Is back on the chest within 10 s",
    "power_on": "Switches the AED on",
    "pads": "Attaches the pads",
    "pad_position": "Places the pads correctly",
    "clear_to_analyse": "Clears the patient for the analysis",
    "clear_to_shock": "Clears the patient for the shock",
    "shock": "Gives the advised shock",
    "resume": "Resumes CPR at once",
}
ENOUGH_IN_BAND = 0.7


@dataclass(frozen=True)
class Skill:
    id: str
    text: str
    done: bool | None  # None is left for the instructor
    judged_by: Literal["sensors", "instructor"] | None


def fill_checklist(
    story: Story, cpr: CprMeasures | None, delays: Sequence[Delay], errors: Sequence[SafetyError]
) -> tuple[Skill, ...]:
    sensed = {**_cpr_skills(cpr, delays), **_aed_skills(story, delays, errors)}
    ticks = {tick.skill: tick.done for _, tick in story.inputs(Tick)}
    is_hands_only = story.settings.protocol.compressions_per_set is None

    def judge(id: SkillId) -> Skill:
        if ticks.get(id) is not None:
            return Skill(id, SKILLS[id], ticks[id], "instructor")
        return Skill(id, SKILLS[id], sensed.get(id), None if sensed.get(id) is None else "sensors")

    return tuple(judge(id) for id in SKILLS if not (id == "breaths" and is_hands_only))


def _cpr_skills(cpr: CprMeasures | None, delays: Sequence[Delay]) -> dict[str, bool | None]:
    if cpr is None:
        return {}
    if cpr.count == 0:
        return dict.fromkeys(("rate", "depth", "back_on_chest", "resume"), False)
    starts = [each.done and each.length_s <= MAX_PAUSE_S for each in delays if each.step == "cpr"]
    return {
        "rate": _mostly_in_band(cpr.rate),
        "depth": _mostly_in_band(cpr.depth_mm),
        "recoil": _mostly_in_band(cpr.leaning_mm),
        "back_on_chest": not any(pause.too_long for pause in cpr.pauses),
        "resume": all(starts) if starts else None,
    }


def _aed_skills(
    story: Story, delays: Sequence[Delay], errors: Sequence[SafetyError]
) -> dict[str, bool | None]:
    def was_done(step: Step) -> bool:
        return any(delay.step == step and delay.done for delay in delays)

    def verdict(kind: str, could_tell: bool) -> bool | None:
        return False if any(error.kind == kind for error in errors) else could_tell or None

    has_shocked = bool(story.of(Shock))
    return {
        "power_on": was_done("power"),
        "pads": was_done("pads"),
        "clear_to_analyse": verdict("touched_analysis", story.has_cpr_sensor and was_done("pads")),
        "clear_to_shock": verdict("touched_shock", story.has_cpr_sensor and has_shocked),
        "shock": verdict("missed_shock", has_shocked),
    }


def _mostly_in_band(quality: Quality | None) -> bool | None:
    return None if quality is None else quality.share_in_band >= ENOUGH_IN_BAND
