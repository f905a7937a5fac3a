"""The debrief in words, shared by the terminal, the report and the instructor's page."""

from collections.abc import Iterator

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.checklist import Skill
from aed.session.debrief.cpr import CprPause, Quality
from aed.session.debrief.summary import OUTCOMES, Debrief
from aed.words import N_, Words
from aed.words.reasons import reason_text
from devices.commands import MarkQuality, Swap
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
    return _("instructor") if skill.judged_by == "instructor" else _("sensors")


def figures(debrief: Debrief) -> list[tuple[str, str]]:
    """List what was measured.

    Args:
        debrief: The attempt.

    Returns:
        A label and a value with its unit for each figure, in the debrief's language.
    """
    _, cpr, story = debrief.words, debrief.cpr, debrief.story
    absent = _("none") if story.has_cpr_sensor else _("not measured")

    def after(seconds: float | None, absent: str) -> str:
        return absent if seconds is None else _("after {seconds} s", seconds=round(seconds))

    def in_range(quality: Quality | None, text: str) -> str:
        if quality is None:
            return _("not measured")
        (low, high), share = quality.band, _.percent(quality.share_in_band)
        band = f"{low:g}-{high:g}"
        return _(text, median=round(quality.median), share=share, range=band)

    rows = [
        (_("First compression"), after(debrief.first_compression_s, absent)),
        (_("First shock"), after(debrief.first_shock_s, _("none"))),
        (_("Shocks"), str(len(story.of(Shock)))),
    ][: 3 if story.is_arrest else 1]
    if cpr is None:
        marks = [mark.good for _t, mark in story.inputs(MarkQuality)]
        seen = [_("last marked good") if good else _("last marked poor") for good in marks[-1:]]
        return [*rows, (_("CPR"), _.listed([absent, _("left out of the score"), *seen]))]
    shares = {"share": _.percent(cpr.fraction), "allowed": _.percent(cpr.fraction_allowed)}
    longest_s = max((pause.length_s for pause in cpr.pauses), default=0.0)
    longest = _.figure(f"{longest_s:.1f}")
    return [
        *rows,
        (_("Compressions"), str(cpr.count)),
        (_("Compression fraction"), _("{share} (the ratio allows {allowed})", **shares)),
        (_("Depth"), in_range(cpr.depth_mm, N_("{median} mm; {share} within {range}"))),
        (_("Rate"), in_range(cpr.rate, N_("{median} a minute; {share} within {range}"))),
        (_("Leaning"), in_range(cpr.leaning_mm, N_("{median} mm; {share} within {range}"))),
        (_("Longest pause"), _("{seconds} s", seconds=longest)),
    ]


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


def _moments(debrief: Debrief, _: Words) -> Iterator[tuple[float, str]]:
    story = debrief.story
    unseen = story.unseen if story.has_cpr_sensor else []
    losses = [span for span in unseen if span.length_s > MAX_PAUSE_S / 2]
    yield from ((each.t, _("First compression")) for each in story.compressions[:1])
    for event in story.session.events:
        match event:
            case Decision():
                yield event.t, decision_text(event, _)
            case Shock(t, joules):
                yield t, _("Shock, {joules} J", joules=joules)
            case Disarm(t, reason):
                yield t, _(DISARMS[reason])
            case Fault(t, FaultName.CPR_SENSOR) if any(span.holds(t) for span in losses):
                pass  # told once below, however often a weak link came and went
            case Fault(t, name, active=True):
                yield t, _("Fault: {fault}", fault=_(FOUND_FAULTS[name]))
    for pause in debrief.cpr.pauses if debrief.cpr else ():
        yield pause.start_s, _pause_text(pause, _)
    for error in debrief.safety_errors:
        yield error.t, _("SAFETY: {error}", error=_(error.text))
    for t, _swap in story.inputs(Swap):
        yield t, _("Change of rescuer")
    for span in losses:
        lost = N_("The CPR sensor was lost for {seconds} s: this time is not judged")
        yield span.start_s, _(lost, seconds=round(span.length_s))
    if story.scored.end_s < story.whole.end_s and story.settings.care != "compressions":
        yield story.scored.end_s, _("Signs of life: the scoring ends")


def _pause_text(pause: CprPause, _: Words) -> str:
    times_s = pause.length_s, pause.before_shock_s, pause.after_shock_s
    length, before, after = (_.figure(f"{each or 0:.1f}") for each in times_s)
    text = _(PAUSES[pause.kind], length=length, before=before, after=after)
    return _("{pause} (too long)", pause=text) if pause.too_long else text
