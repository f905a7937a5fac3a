"""The debrief in words, shared by the terminal, the report and the instructor's page."""

from collections.abc import Iterator

from aed.session.debrief.cpr import Pause, Quality
from aed.session.debrief.summary import Debrief
from devices.commands import MarkQuality
from devices.events import Decision, Disarm, Fault, Shock

NOT_MEASURED = "not measured"
SKILL_MARKS = {True: "yes", False: "NO", None: "-"}


def clock(t: float) -> str:
    minutes, seconds = divmod(round(t), 60)
    return f"{minutes}:{seconds:02d}"


def verdict(debrief: Debrief) -> str:
    if debrief.session.settings.performer == "recording":
        return "Not judged: the recorded people could not hear these prompts"
    helped = ", with the virtual rescuer's help" if debrief.story.performer == "both" else ""
    return f"Not passed: {debrief.failure}" if debrief.failure else f"Passed{helped}"


def figures(debrief: Debrief) -> list[tuple[str, str]]:
    cpr, story = debrief.cpr, debrief.story
    absent = "none" if story.has_cpr_sensor else NOT_MEASURED
    rows = [
        ("First compression", _after(debrief.first_compression_s, absent)),
        ("First shock", _after(debrief.first_shock_s, "none")),
        ("Shocks", str(len(story.of(Shock)))),
    ]
    if cpr is None:
        marks = [mark.good for _, mark in story.inputs(MarkQuality)]
        seen = f"; last marked {'good' if marks[-1] else 'poor'}" if marks else ""
        return [*rows, ("CPR", f"{absent}, and left out of the score{seen}")]
    longest_s = max((pause.length_s for pause in cpr.pauses), default=0.0)
    return [
        *rows,
        ("Compressions", str(cpr.count)),
        (
            "Compression fraction",
            f"{cpr.fraction:.0%} (the ratio allows {cpr.fraction_allowed:.0%})",
        ),
        ("Depth", _in_range(cpr.depth_mm, "mm")),
        ("Rate", _in_range(cpr.rate, "a minute")),
        ("Leaning", _in_range(cpr.leaning_mm, "mm")),
        ("Longest pause", f"{longest_s:.1f} s"),
    ]


def timeline(debrief: Debrief) -> list[tuple[float, str]]:
    return sorted(_moments(debrief), key=lambda moment: moment[0])


def decision_text(decision: Decision) -> str:
    advice = "Shock advised" if decision.advice == "shock" else "No shock advised"
    return f"{advice}{' during CPR' if decision.during_cpr else ''}: {decision.reason}"


def _moments(debrief: Debrief) -> Iterator[tuple[float, str]]:
    story = debrief.story
    if story.compressions:
        yield story.compressions[0].t, "First compression"
    for event in story.events:
        match event:
            case Decision():
                yield event.t, decision_text(event)
            case Shock(t, joules):
                yield t, f"Shock, {joules} J"
            case Disarm(t, reason):
                yield t, f"Charge dumped: {reason.replace('_', ' ')}"
            case Fault(t, name, active=True):
                yield t, f"Fault: {name.replace('_', ' ')}"
    for pause in debrief.cpr.pauses if debrief.cpr else ():
        yield pause.start_s, _pause_text(pause)
    for error in debrief.safety_errors:
        yield error.t, f"SAFETY: {error.text}"
    if story.scored.end_s < story.whole.end_s:
        yield story.scored.end_s, "Signs of life: the scoring ends"


def _pause_text(pause: Pause) -> str:
    purpose = {
        "shock": f": {pause.before_shock_s or 0:.1f} s before the shock, "
        f"{pause.after_shock_s or 0:.1f} s after",
        "analysis": " for the analysis",
        "breaths": " for breaths",
        "other": "",
    }[pause.kind]
    return f"Pause of {pause.length_s:.1f} s{purpose}{' (too long)' if pause.too_long else ''}"


def _after(seconds: float | None, absent: str) -> str:
    return absent if seconds is None else f"after {seconds:.0f} s"


def _in_range(quality: Quality | None, unit: str) -> str:
    if quality is None:
        return NOT_MEASURED
    low, high = quality.band
    return f"{quality.median:.0f} {unit}; {quality.share_in_band:.0%} within {low:g}-{high:g}"
