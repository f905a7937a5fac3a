"""Judges a phone's check before a class, and says what to mend."""

import statistics
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from aed.rescue.protocol import Band
from aed.session.debrief.raw_motion import in_order, measure_motion
from aed.words import N_, Words
from devices.channels import ACCELERATION
from devices.network import Batch
from devices.network.batch import Check
from devices.network.curve import Curve
from devices.ports import LEAST_FOR_DEPTH_HZ, Samples

STROKES, MOST_MISCOUNTED, FEWEST_WITH_DEPTH = 10, 1, 7
DEPTH_TOLERANCE_MM = 3.0
SLOWEST_ANSWER_S, MOST_UNANSWERED = 0.3, 1

HEADLINES: dict[Check | None, str] = {
    "passed": N_("This phone measures depth well."),
    "failed": N_("This phone will give no depth. Only an instructor can then pass that step."),
    None: N_("This phone's depth has not been checked."),
}


@dataclass(frozen=True)
class PhoneTrial:
    """What a phone and its user found out in a check.

    Attributes:
        heard_sound: Whether the user heard its sound. None if it is to be silent.
        stays_awake: Whether it holds a wake lock.
        answers_s: How long each of some requests took. None for one that got no answer.
        motion: What it felt during ten strokes. None if it is no sensor.
        clicked: Whether the manikin clicked at those strokes. False if it has no click.
        misread_before: Its last check showed a wrong depth, which only a click can clear.
    """

    heard_sound: bool | None
    stays_awake: bool
    answers_s: list[float | None]
    motion: Batch | None
    clicked: bool
    misread_before: bool = False


class CheckLine(NamedTuple):
    """One line of a check's result."""

    id: Literal["sound", "wake_lock", "link", "sample_rate", "strokes", "depth", "earlier"]
    passed: bool | None  # None: it could not be checked
    text: str


def judge_trial(trial: PhoneTrial, depth_band: Band, _: Words) -> dict[str, Any]:
    """Return a check's result as plain data. Only its motion decides whether it gives a depth."""
    findings = [_wake_lock(trial, _), _link(trial, _)]
    if trial.heard_sound is not None:
        findings.insert(0, _sound(trial, _))
    check: Check | None = None
    if trial.motion is not None:
        of_motion = _motion(trial.motion, trial.clicked, depth_band, _)
        if trial.misread_before and not trial.clicked:
            text = _("Its depth was wrong in the last check. Check it on a manikin that clicks.")
            of_motion.append(CheckLine("earlier", False, text))
        findings += of_motion
        if any(each.passed is False for each in of_motion):
            check = "failed"
        elif all(each.passed for each in of_motion):
            check = "passed"
    was_compared = trial.clicked and any(each.id == "depth" for each in findings)
    return {
        "check": check,
        "misreads": check == "failed" and (was_compared or trial.misread_before),
        "headline": _(HEADLINES[check]) if trial.motion is not None else "",
        "findings": [each._asdict() for each in findings],
    }


def bug_report(result: dict[str, Any], motion: Batch | None, browser: str) -> str:
    """Return a check's result and raw motion as a CSV file, with no name and no time of day."""
    marks = {True: "passed", False: "failed", None: "not checked"}
    notes = ["AED trainer: phone check", f"browser: {' '.join(browser.split())}"]
    notes += [
        f"{each['id']}: {marks[each['passed']]}: {each['text']}" for each in result["findings"]
    ]
    lines = [f"# {note}".replace(",", ";") for note in notes]  # each stays one spreadsheet cell
    lines.append("t_s,acc_x_g,acc_y_g,acc_z_g")
    if motion is not None and len(motion.t_s):
        table = np.column_stack([motion.t_s - motion.t_s[0], motion.rows(ACCELERATION)])
        lines += [",".join(f"{value:.4f}" for value in row) for row in table.tolist()]
    return "\n".join(lines) + "\n"


def _sound(trial: PhoneTrial, _: Words) -> CheckLine:
    if trial.heard_sound:
        return CheckLine("sound", True, _("Its sound can be heard."))
    advice = _("No sound. Turn the volume up, and switch silent mode and headphones off.")
    return CheckLine("sound", False, advice)


def _wake_lock(trial: PhoneTrial, _: Words) -> CheckLine:
    if trial.stays_awake:
        return CheckLine("wake_lock", True, _("Its screen stays awake."))
    advice = _("Its screen may lock. Switch the automatic lock and power saving off.")
    return CheckLine("wake_lock", False, advice)


def _link(trial: PhoneTrial, _: Words) -> CheckLine:
    answers_s = [each for each in trial.answers_s if each is not None]
    if answers_s and len(trial.answers_s) - len(answers_s) <= MOST_UNANSWERED:
        usual_s = statistics.median(answers_s)
        if usual_s <= SLOWEST_ANSWER_S:
            text = _("The station answers in {ms} ms.", ms=round(1000 * usual_s))
            return CheckLine("link", True, text)
    advice = _("The link is slow or broken, so orders will come late. Move nearer to the Wi-Fi.")
    return CheckLine("link", False, advice)


def _motion(motion: Batch, clicked: bool, band: Band, _: Words) -> list[CheckLine]:
    order = in_order(motion.t_s)
    t_s, rows = motion.t_s[order], motion.rows(ACCELERATION)[order]
    if len(t_s) < STROKES:
        return [CheckLine("sample_rate", False, _("It gave no motion."))]
    strokes = measure_motion(t_s, rows).compressions
    findings = [_sample_rate(t_s, rows, _), _count(len(strokes), _)]
    if all(each.passed for each in findings):
        depths_mm = [each.depth_mm for each in strokes if each.depth_mm is not None]
        findings.append(_depth(depths_mm, clicked, band, _))
    return findings


def _sample_rate(t_s: Samples, rows: Samples, _: Words) -> CheckLine:
    rate_hz = Curve(t_s, rows).rate_hz
    if rate_hz >= LEAST_FOR_DEPTH_HZ:
        text = _("It gives {count} samples a second.", count=round(rate_hz))
        return CheckLine("sample_rate", True, text)
    text = _(
        "It gives {count} samples a second, and depth needs {needed}. Switch power saving off.",
        count=int(rate_hz),
        needed=round(LEAST_FOR_DEPTH_HZ),
    )
    return CheckLine("sample_rate", False, text)


def _count(found: int, _: Words) -> CheckLine:
    text = _("Compressions counted: {count}, of {given} given.", count=found, given=STROKES)
    if abs(found - STROKES) <= MOST_MISCOUNTED:
        return CheckLine("strokes", True, text)
    return CheckLine(
        "strokes", False, f"{text} {_('Fix the phone more tightly, and check again.')}"
    )


def _depth(depths_mm: list[float], clicked: bool, band: Band, _: Words) -> CheckLine:
    if len(depths_mm) < FEWEST_WITH_DEPTH:
        cause = _("Knocks or gaps hide the depth.")
        advice = _("Fix the phone more tightly, and check again.")
        return CheckLine("depth", False, f"{cause} {advice}")
    depth_mm = statistics.median(depths_mm)
    fields = {"depth": round(depth_mm), "low": round(band.low), "high": round(band.high)}
    if not clicked:
        text = _("It read {depth} mm. With no click, nothing shows if that is right.", **fields)
        return CheckLine("depth", None, text)
    text = _("It read {depth} mm where the click means {low} to {high}.", **fields)
    if depth_mm < band.low - DEPTH_TOLERANCE_MM:
        advice = _("Let the chest rise fully: leaning reads as too shallow.")
        return CheckLine("depth", False, f"{text} {advice}")
    if depth_mm > band.high + DEPTH_TOLERANCE_MM:
        advice = _("Push only until it clicks, with the manikin on the floor.")
        return CheckLine("depth", False, f"{text} {advice}")
    return CheckLine("depth", True, text)
