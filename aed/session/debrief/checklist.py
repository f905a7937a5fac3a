"""Fills in the skills sheet. Sensors judge what they can; the rest waits for the instructor."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from aed.rescue.guidance import MUST_BE_CLEAR
from aed.rescue.protocol import MAX_PAUSE_S
from aed.rescue.sheet import KNOWN_STEPS, Sheet, SheetStep
from aed.session.debrief import conduct, score
from aed.session.debrief.conduct import Delay, SafetyError
from aed.session.debrief.cpr import CprMeasures, Quality
from aed.session.debrief.story import Span, Story, shared, total_s, without
from aed.words import N_, Words
from devices.commands import Cue, MarkQuality, MarkTouch, Tick
from devices.events import Input, Patient, Shock, StateName

ENOUGH_SEEN = 0.7  # of the CPR, before its rate or depth can pass
FEWEST_TO_FAIL = 10  # compressions
TIME_TO_BEGIN_S = 20.0
SET_TOLERANCE = 0.15
STRAY_COMPRESSIONS = 3  # rolling a patient over may be sensed as so many
SAFETY_STEPS = {
    "touched_shock": "clear_to_shock",
    "missed_shock": "shock",
    "touched_analysis": "clear_to_analyse",
    "wrong_mode": "child_mode",
}

# Practice has no sheet. These are its steps, and whether each is required even while unmarked.
COMPRESSION_STEPS = {
    "hand_position": False, "rate": True, "depth": True, "recoil": False, "back_on_chest": True,
}  # fmt: skip
ARREST_STEPS = COMPRESSION_STEPS | {
    "response": False, "help": False, "breaths": False, "power_on": True, "child_mode": True,
    "pads": True, "pad_position": False, "clear_to_analyse": True, "clear_to_shock": True,
    "shock": True, "resume": True,
}  # fmt: skip
PRACTICE_STEPS = {
    "cpr_and_aed": ARREST_STEPS,
    "compressions": COMPRESSION_STEPS,
    "breaths": {"response": False, "help": False, "no_compressions": True, "rescue_breaths": True},
    "watch": {"response": True, "help": False, "no_compressions": True},
}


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
    judged_by: Literal["sensors", "instructor"] | None
    required: bool
    sensed: bool | None
    overruled: bool
    ticked: bool | None
    note: str
    section: str


class Sighting(NamedTuple):
    """What the sensors, or the instructor's marks during the run, show of one step."""

    done: bool | None
    note: str = ""
    judged_by: Literal["sensors", "instructor"] = "sensors"


@dataclass(frozen=True)
class Examiner:
    """Judges each step of a sheet from what was measured and marked in one attempt."""

    story: Story
    cpr: CprMeasures | None
    delays: Sequence[Delay]
    errors: Sequence[SafetyError]
    words: Words

    def checklist(self) -> tuple[Skill, ...]:
        _, story = self.words, self.story
        sheet = story.sheet or self._practice_sheet()
        found = dict(self._marked_cpr())
        for id, sighting in (*self._cpr(sheet), *self._care(), *self._aed(), *self._safety()):
            if sighting.done is not None or id not in found:
                found[id] = sighting
        ticks, skills, section = self._ticks(), [], ""
        steps = list(sheet.step)
        was_unsafe = any(error.kind == "touched_shock" for error in self.errors)
        if was_unsafe and all(step.id != "clear_to_shock" for step in steps):
            steps.append(SheetStep(id="clear_to_shock"))  # this fails on any sheet
        for step in steps:
            section = step.section or section
            if step.id in ("breaths", "ratio") and not story.settings.protocol.compressions_per_set:
                continue
            sighting, tick = found.get(step.id, Sighting(None)), ticks.get(step.id)
            done = sighting.done if tick is None else tick
            sensed = sighting.done if sighting.judged_by == "sensors" else None
            judged_by = sighting.judged_by if tick is None else "instructor"
            skill = Skill(
                id=step.id,
                text=_(step.text or KNOWN_STEPS.get(step.id, step.id)),
                done=done,
                judged_by=None if done is None else judged_by,
                required=step.required or (story.sheet is None and done is not None),
                sensed=sensed,
                overruled=sensed not in (None, done),
                ticked=tick,
                note=sighting.note if tick is None or sighting.done is False else "",
                section=_(section),
            )
            skills.append(skill)
        return tuple(skills)

    def _practice_sheet(self) -> Sheet:
        """The steps that this patient called for, and any other known one that was ticked."""
        story = self.story
        steps = PRACTICE_STEPS[story.settings.care] | (ARREST_STEPS if story.is_arrest else {})
        steps = dict.fromkeys(self._ticks(), False) | steps
        did_not_arise = {
            "response": story.performer == "virtual_rescuer",  # nobody can see it look
            "child_mode": True,  # it is sensed whenever it matters
            "pads": not any(delay.task == "pads" for delay in self.delays) and self._is_broken,
            "clear_to_analyse": not story.while_in(MUST_BE_CLEAR),
            "clear_to_shock": not story.of(Shock),
            "shock": not story.of(Shock),
            "resume": story.scored != story.whole and not self._starts(),
        }
        patient = story.of(Patient)
        if patient and all(each.pulse for each in patient) and story.scored != story.whole:
            # The heart never stopped, and signs of life have shown it.
            did_not_arise |= dict.fromkeys((*COMPRESSION_STEPS, "resume"), True)
        chosen = [
            SheetStep(id=id, required=steps[id] and not did_not_arise.get(id))
            for id in KNOWN_STEPS
            if id in steps
        ]
        return Sheet(title=N_("Practice"), step=tuple(chosen))

    @property
    def _is_broken(self) -> bool:
        return bool(self.story.while_in({StateName.FAULT}))

    def _ticks(self) -> dict[str, bool | None]:
        """The last tick of each step. One given before a safety error does not excuse it."""
        ticks: dict[str, bool | None] = {}
        last_error_s = {SAFETY_STEPS[error.kind]: error.t for error in self.errors}
        for event in self.story.of(Input):
            match event.command:
                case Tick(id, done, learner) if self.story.name_now(learner) in (
                    None,
                    self.story.member,
                ):
                    is_outdated = done and event.t < last_error_s.get(id, event.t)
                    ticks[id] = None if is_outdated else done
                case MarkTouch() if ticks.get("clear_to_shock"):
                    ticks["clear_to_shock"] = None
        return ticks

    def _marked_cpr(self) -> Iterator[tuple[str, Sighting]]:
        """The instructor's marks of CPR, which count where no sensor has judged."""
        _, story = self.words, self.story
        marks = [mark.good for t, mark in story.inputs(MarkQuality) if story.is_own(t)]
        if marks and marks[-1]:
            good = Sighting(True, "", "instructor")
            yield from ((id, good) for id in ("rate", "depth", "back_on_chest"))
        elif marks:
            poor = Sighting(False, _(score.MARKED_POOR), "instructor")
            yield from ((id, poor) for id in ("rate", "depth"))
        stops = (Span(span.end_s, story.scored.end_s) for span in story.marked_cpr)
        pauses_s = [
            pause.length_s
            for stop in stops
            for asked in story.asked
            if asked.holds(stop.start_s) and story.is_own(stop.start_s)
            for pause in without(shared([stop], [asked]), story.marked_cpr)[:1]
        ]
        if long_s := [each for each in pauses_s if each > MAX_PAUSE_S]:
            yield "back_on_chest", Sighting(False, score.long_pause_advice(long_s, _), "instructor")

    def _cpr(self, sheet: Sheet) -> Iterator[tuple[str, Sighting]]:
        _, cpr = self.words, self.cpr
        if cpr is None:
            return
        advice = {id: text for id, (_credit, text) in score.cpr_credits(cpr, _)}
        if cpr.count == 0:
            none = Sighting(False, advice["depth"])
            yield from ((id, none) for id in ("rate", "depth", "back_on_chest"))
            return

        def judge(is_right: bool, note: str, count: int, seen_share: float) -> Sighting:
            if not is_right and count >= FEWEST_TO_FAIL:
                return Sighting(False, note)
            if seen_share < ENOUGH_SEEN:
                return Sighting(None, _("The sensor missed too much of the CPR to tell."))
            if cpr.count < sheet.min_compressions or not is_right:
                too_few = N_("Too few compressions were measured: {count}, of {needed} needed.")
                return Sighting(None, _(too_few, count=cpr.count, needed=sheet.min_compressions))
            return Sighting(True)

        def in_range(quality: Quality, note: str) -> Sighting:
            is_right, count = quality.share_in_band >= sheet.in_range_share, len(quality.values)
            return judge(is_right, note, count, cpr.seen_share * count / cpr.count)

        for id, quality in (
            ("rate", cpr.rate),
            ("depth", cpr.depth_mm),
            ("recoil", cpr.leaning_mm),
        ):
            if quality:
                yield id, in_range(quality, advice[id])
        if cpr.pauses_too_much:
            yield "back_on_chest", Sighting(False, advice["hands_on"])
        else:
            seen_share = 0.0 if cpr.may_hide_long_pause else cpr.seen_share
            yield "back_on_chest", judge(True, "", cpr.count, seen_share)
        own_size = self.story.settings.protocol.compressions_per_set
        if cpr.sets and own_size:
            sizes, given = sheet.set_sizes or (own_size,), statistics.median(cpr.sets)
            is_right = any(abs(given - size) <= SET_TOLERANCE * size for size in sizes)
            note = N_("Give breaths after every {size} compressions: you gave about {count}.")
            note = _(note, size=own_size if own_size in sizes else sizes[0], count=round(given))
            yield "ratio", judge(is_right, note, cpr.count, cpr.seen_share)

    def _care(self) -> Iterator[tuple[str, Sighting]]:
        """The steps for a patient who has a pulse."""
        _, story = self.words, self.story
        if any(cue.key == "breaths" for _t, cue in story.inputs(Cue)):
            yield "rescue_breaths", Sighting(True, "", "instructor")
        elif story.is_arrest:
            too_late = _("Give rescue breaths at once: without them the heart stopped.")
            yield "rescue_breaths", Sighting(False, too_late)
        pulse, note = story.with_pulse, _("Give no compressions: this patient had a pulse.")
        if story.is_arrest:  # once the pulse has been lost, CPR goes on until the AED says stop
            pulse = [span for span in pulse[:1] if span.start_s - story.whole.start_s < 1]
        given = [each for each in story.compressions if any(span.holds(each.t) for span in pulse)]
        if len(given) > STRAY_COMPRESSIONS:
            yield "no_compressions", Sighting(False, note)
        elif shared(shared(pulse, story.marked_cpr), story.turns):
            yield "no_compressions", Sighting(False, note, "instructor")
        elif pulse and total_s(without(pulse, story.unseen)) >= ENOUGH_SEEN * total_s(pulse):
            yield "no_compressions", Sighting(True)

    def _aed(self) -> Iterator[tuple[str, Sighting]]:
        _, story = self.words, self.story
        tasks = {delay.task: delay for delay in self.delays}
        needed = [story.scored]
        if story.settings.care != "cpr_and_aed":
            needed = without(needed, story.with_pulse)
        off = without(story.while_in({StateName.OFF}), story.with_pulse)
        if not any(story.states()):
            if total_s(needed) >= TIME_TO_BEGIN_S:
                yield "power_on", Sighting(False, _(score.NEVER_BEGAN))
        elif any(span.length_s > MAX_PAUSE_S for span in off):
            yield "power_on", Sighting(False, _("Leave the AED on until help takes over."))
        else:
            yield "power_on", Sighting(True)
        if pads := tasks.get("pads"):
            yield "pads", Sighting(pads.done, "" if pads.done else score.delay_advice(pads, _))
        starts, shocks_s = self._starts(), [shock.t for shock in story.of(Shock)]
        if late := [each for each in starts if each.length_s > MAX_PAUSE_S]:
            worst = max(late, key=lambda each: each.length_s)
            yield "resume", Sighting(False, score.delay_advice(worst, _), _judge_of([worst]))
        elif not conduct.has_unseen_start(story):
            # A start before the first shock does not show that CPR is resumed after one.
            since_s = min(shocks_s, default=0.0) if story.scored == story.whole else 0.0
            if resumed := [each for each in starts if each.done and each.asked_s >= since_s]:
                yield "resume", Sighting(True, "", _judge_of(resumed))

    def _starts(self) -> list[Delay]:
        return [delay for delay in self.delays if delay.task == "cpr"]

    def _safety(self) -> Iterator[tuple[str, Sighting]]:
        story = self.story
        shocks, clear = story.of(Shock), story.while_in(MUST_BE_CLEAR)
        if (
            clear
            and story.has_cpr_sensor
            and total_s(shared(clear, story.unseen)) < MAX_PAUSE_S / 2
        ):
            yield "clear_to_analyse", Sighting(True)
        if shocks:
            yield from ((id, Sighting(True)) for id in ("shock", "child_mode"))
            if not any(span.holds(shock.t) for span in story.unseen for shock in shocks):
                yield "clear_to_shock", Sighting(True)
        for error in reversed(self.errors):
            is_marked = error.kind == "touched_shock" and not any(each.touching for each in shocks)
            advice = score.safety_advice(error, self.words)
            yield (
                SAFETY_STEPS[error.kind],
                Sighting(False, advice, "instructor" if is_marked else "sensors"),
            )


def _judge_of(delays: Sequence[Delay]) -> Literal["sensors", "instructor"]:
    return "instructor" if any(delay.marked for delay in delays) else "sensors"
