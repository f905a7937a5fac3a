"""The debrief in words, shared by the terminal, the report and the instructor's page."""

import math
from collections.abc import Iterator

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.judging.checklist import Skill
from aed.session.debrief.judging.cpr import ENOUGH_SEEN, CprMeasures, CprPause
from aed.session.debrief.judging.quality import Quality
from aed.session.debrief.judging.skills import TEAM_SKILLS, rule_of
from aed.session.debrief.needs import Need
from aed.session.debrief.spans import Span, any_holds, shared, total_s
from aed.session.debrief.story import Story
from aed.session.debrief.summary import OUTCOMES, Debrief
from aed.session.debrief.treatment_words import phase_text, treatment_moments
from aed.words import N_, Words
from aed.words.reasons import reason_text
from devices.commands import Swap
from devices.events import Decision, Disarm, DisarmReason, Fault, FaultName, Shock

SKILL_MARKS = {True: N_("yes"), False: N_("NO"), None: "-"}
DECISIONS = {  # by the advice, and whether it was found during CPR
    ("shock", False): N_("Shock advised: {reason}"),
    ("shock", True): N_("Shock advised during CPR: {reason}"),
    ("no_shock", False): N_("No shock advised: {reason}"),
    ("no_shock", True): N_("No shock advised during CPR: {reason}"),
}
DISARMS = {
    DisarmReason.PADS_OFF: N_("Charge dumped: pads off"),
    DisarmReason.SENSOR_FAULT: N_("Charge dumped: sensor fault"),
    DisarmReason.TIMEOUT: N_("Charge dumped: timeout"),
    DisarmReason.MODE_CHANGED: N_("Charge dumped: mode changed"),
    DisarmReason.RHYTHM_CHANGED: N_("Charge dumped: rhythm changed"),
    DisarmReason.NOT_CONFIRMED: N_("Charge dumped: not confirmed"),
    DisarmReason.MOTION: N_("Charge dumped: motion"),
    DisarmReason.BATTERY: N_("Charge dumped: battery"),
    DisarmReason.SIGNS_OF_LIFE: N_("Charge dumped: signs of life"),
    DisarmReason.POWER_OFF: N_("Charge dumped: power off"),
    DisarmReason.ENERGY_CHANGED: N_("Charge dumped: energy changed"),
    DisarmReason.PACER_STARTED: N_("Charge dumped: pacer started"),
    DisarmReason.BY_HAND: N_("Charge dumped by hand"),
}
FOUND_FAULTS = {
    FaultName.PADS_OFF: N_("pads off"),
    FaultName.POOR_CONTACT: N_("poor pad contact"),
    FaultName.ECG_SENSOR: N_("ECG sensor"),
    FaultName.CPR_SENSOR: N_("CPR sensor"),
    FaultName.OXIMETER: N_("oximeter"),
    FaultName.LOW_BATTERY: N_("battery low"),
    FaultName.EMPTY_BATTERY: N_("battery empty"),
}
PAUSES = {
    "shock": N_("Pause of {length} s: {before} s before the shock, {after} s after"),
    "analysis": N_("Pause of {length} s for the analysis"),
    "breaths": N_("Pause of {length} s for breaths"),
    "other": N_("Pause of {length} s"),
}
NEEDS: dict[Need, str] = {
    "cpr": N_("The patient needs CPR"),
    "breaths": N_("The patient needs rescue breaths"),
    "nothing": N_("The patient breathes normally, and needs no CPR"),
}
BREATHES_AFTER_SHOCK = N_("The patient breathes normally; CPR may go on until the next analysis")
IN_MM, A_MINUTE = N_("{value} mm"), N_("{value} a minute")
CUE_REPEAT_S = 10.0  # a cue that comes again so soon, as with each breath, is told once
ALL_SEEN = 0.95  # of the CPR; for less, the figures say how much it was
WAS_STRUCK_OUT = N_("The instructor has struck this attempt out, so it does not count.")
NOBODY_WATCHED = N_("Nobody watched. Only the sensors judged this, so it is practice and no test.")


def clock(t: float) -> str:
    """Write a time as minutes and seconds.

    Args:
        t: Seconds.

    Returns:
        Text such as `2:05`.
    """
    return "{}:{:02d}".format(*divmod(round(t), 60))


def verdict(debrief: Debrief) -> str:
    """Say how an attempt ended.

    Args:
        debrief: The attempt.

    Returns:
        One line in the debrief's language, with no full stop.
    """
    _ = debrief.words
    if debrief.failure:
        return _(
            "{outcome} ({reason})", outcome=_(OUTCOMES[debrief.outcome]), reason=debrief.failure
        )
    helped = debrief.story.performer == "both"
    return _("Passed, with the virtual rescuer's help") if helped else _("Passed")


def score_text(debrief: Debrief) -> str:
    """The score as a sentence, or that there is none."""
    _, score = debrief.words, debrief.shown_score
    if score is None:
        why = debrief.no_cpr_note if debrief.story.member else None  # a team's list has no advice
        return " ".join(filter(None, [_("No score."), why]))
    return " ".join(filter(None, [_("Score {score} of 100.", score=score), score_note(debrief)]))


def score_note(debrief: Debrief) -> str:
    """Why a score may be high beside a failure, if no step that failed has points."""
    steps = debrief.not_done
    if debrief.shown_score is None or not steps or any(rule_of(each.id).part for each in steps):
        return ""
    return debrief.words(N_("The step that failed has no points, but a pass needs it."))


def remarks(debrief: Debrief) -> list[str]:
    """What stands under the verdict: its causes, the score, and what the learner corrected."""
    score = [] if debrief.members else [score_text(debrief)]
    return [*debrief.why_not_assessed, *score, *debrief.corrected, *caveats(debrief)]


def caveats(debrief: Debrief) -> list[str]:
    """Why the outcome counts for less than it says: nobody watched, or it was struck out."""
    _, header = debrief.words, debrief.session.header
    if debrief.replay_note:
        return [debrief.replay_note]
    lines = [] if header.settings.is_watched else [_(NOBODY_WATCHED)]
    for seat, name in enumerate(header.settings.names or [""]):
        if seat in header.struck_out and debrief.story.member in (None, name):
            struck = _(WAS_STRUCK_OUT)
            lines.append(
                _("{label}: {text}", label=name, text=struck) if debrief.members else struck
            )
    return lines


def no_advice_text(debrief: Debrief) -> str | None:
    """What stands under the advice, or in its place: why there is no more of it."""
    if debrief.no_cpr_note or debrief.to_do_better or debrief.story.is_replay:
        return debrief.no_cpr_note
    return debrief.words(N_("Nothing that the sensors could see."))


def judge_text(skill: Skill, _: Words) -> str:
    """Say who judged a step.

    Args:
        skill: The line of the sheet.
        _: The translator.

    Returns:
        A few words, which name any overruling. Empty for an open step that is not required.
    """
    if skill.overruled:
        return _("instructor, overruling the sensors")
    if skill.judged_by is None:
        return _("not seen") if skill.required else ""
    if skill.judged_by == "instructor":
        return _("instructor")
    if skill.done and skill.id in ("clear_to_analyse", "clear_to_shock"):
        return _("sensors: hands off only")  # they neither hear the call nor see the gesture
    if skill.id in TEAM_SKILLS:
        return _("the monitor's log")
    # No sensor sees a breath: only the arrest that followed shows that none was given.
    return _("the patient's course") if skill.id == "rescue_breaths" else _("sensors")


def doubt_text(skill: Skill) -> str:
    """Why a required step was not seen, if that is known."""
    return skill.note if skill.required and skill.done is None else ""


def figures(debrief: Debrief) -> list[tuple[str, str]]:
    """List what was measured.

    Args:
        debrief: The attempt.

    Returns:
        A label and a value with its unit for each figure, in the debrief's language.
    """
    _, cpr, story = debrief.words, debrief.cpr, debrief.story
    if story.is_replay:
        return [(_("The emulator's shocks"), str(len(story.shocks)))]
    absent = _("none") if story.has_cpr_sensor else _("not measured")

    rows = list(_first_figures(story, _))
    if needless := story.needless_compressions:
        rows.append((_("Compressions that were not needed"), str(len(needless))))
    if cpr:
        rows += _cpr_figures(debrief, cpr)
    elif story.arrests or not (needless or story.is_advanced):
        marks = [good for _t, good in story.quality_marks[-1:]]
        seen = [_("last marked good") if good else _("last marked poor") for good in marks]
        rows.append((_("CPR"), _.listed([absent, _("left out of the score"), *seen])))
    if cuts := _cuts(story):
        rows.append((_("Phone cut off"), _("for {seconds} s", seconds=round(total_s(cuts)))))
    if (slow_s := total_s(story.mistimed)) > MAX_PAUSE_S / 2:
        told = N_("for {seconds} s, in which pauses and delays were longer than they read")
        rows.append((_("Computer too slow"), _(told, seconds=round(slow_s))))
    return rows


def _cuts(story: Story) -> list[Span]:
    """When no order reached the learner's phone, for long enough to tell of it."""
    silences = shared(story.facts.delivery.silences, [story.scored])
    return [span for span in silences if span.length_s > MAX_PAUSE_S / 2]


def _first_figures(story: Story, _: Words) -> Iterator[tuple[str, str]]:
    """How soon help came. Where there were several arrests, each time says which it counts from."""

    def after(seconds: float, arrest: Span) -> str:
        return of(arrest, _("after {seconds} s", seconds=round(seconds)))

    def of(arrest: Span, text: str) -> str:
        if len(story.arrests) < 2 or arrest not in story.arrests:
            return text
        return _("Arrest {number}: {advice}", number=story.arrests.index(arrest) + 1, advice=text)

    starts = []
    for arrest, seconds in story.times_to_cpr_s.items():
        if seconds is not None:
            starts.append(after(seconds, arrest))
        elif story.has_cpr_sensor and arrest.overlap_s(story.unseen) <= MAX_PAUSE_S:
            starts.append(of(arrest, _("none")))
        else:
            starts.append(of(arrest, _("not measured")))
    if starts and (story.arrests or not story.is_advanced):
        yield _("First compression"), _.listed(starts)
    is_aed_due = story.is_arrest and (story.sheet is None or story.sheet.tests_aed)
    if (shock := story.first_shock) and (shock_s := story.time_to_shock_s) is not None:
        yield _("First shock"), after(shock_s, story.arrest_at(shock.t))
    elif is_aed_due:
        yield _("First shock"), _("none")
    if story.shocks or is_aed_due:
        yield _("Shocks"), str(len(story.shocks))
    adrenaline_s = [t for t in story.treatment.given_s("adrenaline") if any_holds(story.arrests, t)]
    for t in adrenaline_s[:1]:
        arrest = story.arrest_at(t)
        yield _("First adrenaline"), after(t - arrest.start_s, arrest)


def _cpr_figures(debrief: Debrief, cpr: CprMeasures) -> Iterator[tuple[str, str]]:
    _ = debrief.words
    fraction = _.percent(cpr.fraction)
    if cpr.fraction < cpr.fraction_allowed < 1:  # more than that needs no yardstick
        usual = N_("{share} (flawless CPR with breaths gives about {allowed})")
        fraction = _(usual, share=fraction, allowed=_.percent(cpr.fraction_allowed))
    if cpr.seen_share < ALL_SEEN:
        yield _("CPR that the sensor saw"), _.percent(cpr.seen_share)
    yield _("Compressions"), str(cpr.count)
    yield _("Compression fraction"), fraction
    if not debrief.members:
        yield from _technique(cpr, _)
    for member in debrief.members:
        for label, value in _technique(member.cpr, _) if member.cpr else ():
            yield label, f"{member.learner}: {value}"
    yield _("Longest pause"), _longest_pause(cpr, not debrief.story.is_advanced, _)


def _technique(cpr: CprMeasures, _: Words) -> Iterator[tuple[str, str]]:
    for label, quality, unit in (
        (_("Depth"), cpr.depth_mm, IN_MM),
        (_("Rate"), cpr.rate, A_MINUTE),
        (_("Leaning"), cpr.leaning_mm, IN_MM),
    ):
        if quality is None:
            yield label, _("not measured")
        elif not is_shown(quality):
            few = N_("measured in only {count} of {all} compressions")
            yield label, _(few, count=len(quality.values), all=cpr.count)
        else:
            band = f"{quality.band.low:g}-{quality.band.high:g}"
            share = _("{share} within {range}", share=_.percent(quality.share_in_band), range=band)
            yield label, _.listed([usual_text(quality, unit, _), share])


def is_shown(quality: Quality) -> bool:
    """Whether a measure rests on enough of the compressions to be given as a figure."""
    return quality.is_telling and quality.covered_share >= ENOUGH_SEEN


def usual_text(quality: Quality, unit: str, _: Words) -> str:
    """The usual value with its unit, or each usual value in turn where it changed."""
    lapse, correction = quality.lapse, quality.correction
    if lapse and correction:
        values = [*lapse, correction.after]
    else:
        values = list(lapse or correction or [quality.median])
    text, *later = (_(unit, value=round(value)) for value in values)
    for each in later:
        text = _("{first}, then {second}", first=text, second=each)
    return text


def _longest_pause(cpr: CprMeasures, has_aed: bool, _: Words) -> str:
    """The AED's own pause is named, since the advice counts only those of the rescuer's choice."""
    longest = max(cpr.pauses, key=lambda pause: pause.length_s, default=None)
    seconds = _.figure(f"{longest.length_s if longest else 0:.1f}")
    if has_aed and longest and longest.kind in ("shock", "analysis") and not longest.too_long:
        return _("{seconds} s, for the AED", seconds=seconds)
    return _("{seconds} s", seconds=seconds)


def timeline(debrief: Debrief) -> list[tuple[float, str]]:
    """List what happened.

    Args:
        debrief: The attempt.

    Returns:
        The time in seconds and a line in the debrief's language for each moment, in order.
    """
    return sorted(_moments(debrief, debrief.words), key=lambda moment: moment[0])


def decision_text(decision: Decision, _: Words) -> str:
    """Say what the AED advised, and why.

    Args:
        decision: The event.
        _: The translator.

    Returns:
        One line. A reason that the catalogue does not know stays as it was saved.
    """
    reason = reason_text(decision.reason, _)
    return _(DECISIONS[decision.advice, decision.during_cpr], reason=reason)


def shock_text(shock: Shock, story: Story, _: Words) -> str:
    if story.is_replay:
        return _("The emulator's shock, {joules} J", joules=shock.joules)
    if shock.sync:
        return _("Shock in sync, {joules} J", joules=shock.joules)
    return _("Shock, {joules} J", joules=shock.joules)


def _moments(debrief: Debrief, _: Words) -> Iterator[tuple[float, str]]:
    story = debrief.story
    unseen = shared(story.unseen, [story.scored]) if story.has_cpr_sensor else []
    losses = [span for span in unseen if span.length_s > MAX_PAUSE_S / 2]
    yield from _patient_moments(story, _)
    yield from _cues(story, _)
    yield from treatment_moments(story.treatment, story.settings.treatments, _)
    yield from ((each.t, _("First compression")) for each in story.compressions[:1])
    for each in story.needless_compressions[:1]:
        yield each.t, _("First compression that was not needed")
    for event in story.events:
        match event:
            case Decision():
                yield event.t, decision_text(event, _)
            case Shock():
                yield event.t, shock_text(event, story, _)
            case Disarm(t, reason):
                yield t, _(DISARMS[reason])
            case Fault(t, FaultName.CPR_SENSOR) if any_holds(losses, t):
                pass  # told once below, however often a weak link came and went
            case Fault(t, FaultName.ECG_SENSOR, active=True) if story.is_replay:
                yield t, _("No readable ECG in the recording")
            case Fault(t, name, active=True):
                yield t, _("Fault: {fault}", fault=_(FOUND_FAULTS[name]))
    for pause in debrief.cpr.pauses if debrief.cpr else ():
        yield pause.start_s, _pause_text(pause, story, _)
    for error in debrief.safety_errors:
        yield error.t, _("SAFETY: {error}", error=_(error.text))
    for t, _swap in story.inputs(Swap):
        yield t, _("Change of rescuer")
    yield from _gaps_in_sight(story, losses, _)


def _gaps_in_sight(story: Story, losses: list[Span], _: Words) -> Iterator[tuple[float, str]]:
    for span in losses:
        lost = N_("The CPR sensor was lost for {seconds} s, or unreadable: this time is not judged")
        yield span.start_s, _(lost, seconds=round(span.length_s))
    for span in _cuts(story):
        cut = N_("The phone was cut off for {seconds} s: orders count from when it showed them")
        yield span.start_s, _(cut, seconds=round(span.length_s))


def _cues(story: Story, _: Words) -> Iterator[tuple[float, str]]:
    last_s: dict[str, float] = {}
    for t, key in story.cues:
        if t - last_s.get(key, -math.inf) > CUE_REPEAT_S:
            yield t, _("Cue: {cue}", cue=_(story.settings.cues.get(key, key)))
        last_s[key] = t


def _patient_moments(story: Story, _: Words) -> Iterator[tuple[float, str]]:
    if story.is_drill or story.is_replay:
        return
    if story.is_advanced:
        yield from ((each.span.start_s, phase_text(each, _)) for each in story.treatment.phases)
        return
    for t in story.signs_of_life_s:
        pulses = [each.condition.pulse for each in story.stretches if each.span.holds(t)]
        if pulses and pulses[-1] is False:
            yield t, _("Signs of life were marked, but there was no pulse")
        else:
            yield t, _("Signs of life")
    last = NEEDS["cpr"]  # an arrest at the start goes without saying
    for span, need, condition in story.stretches:
        text = NEEDS[need]
        if condition.is_well and condition.after_shock:
            text = BREATHES_AFTER_SHOCK
        if text != last:
            yield span.start_s, _(text)
        last = text


def _pause_text(pause: CprPause, story: Story, _: Words) -> str:
    times_s = pause.length_s, pause.before_shock_s, pause.after_shock_s
    length, before, after = (_.figure(f"{each or 0:.1f}") for each in times_s)
    text = _(PAUSES[pause.kind], length=length, before=before, after=after)
    clear_s = Span(pause.start_s, pause.start_s + pause.length_s).overlap_s(story.must_be_clear)
    if pause.kind == "analysis" and pause.length_s - clear_s > MAX_PAUSE_S:
        partly = N_("Pause of {length} s, of which {seconds} s for the analysis")
        text = _(partly, length=length, seconds=round(clear_s))
    return _("{pause} (too long)", pause=text) if pause.too_long else text
