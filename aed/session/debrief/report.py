"""The debrief as one printable HTML file, with no outside resource and no script."""

import math
from dataclasses import dataclass

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from aed.rescue.guidance import COMPRESSING, HANDS_OFF
from aed.session.debrief import wording
from aed.session.debrief.summary import Debrief
from aed.session.reader import Session, Waveform
from devices.events import Decision, Shock
from devices.ports import CORE_HZ, Channel

STRIP_S = 8
MAX_STRIPS = 60
UNITS_PER_S = 100  # the strips' SVG units
HALF_HEIGHT = 40
FULL_SCALES_MV = (0.5, 1.0, 2.0, 4.0, 8.0)
TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600)


@dataclass(frozen=True)
class Strip:
    """The ECG that led to a decision, as SVG paths on one scale."""

    decision: Decision
    full_scale_mv: float
    raw: str
    cleaned: str


def html_report(debrief: Debrief) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    story = debrief.story
    start_s, end_s = story.whole
    length_s = max(end_s - start_s, 1.0)
    tick_s = next((each for each in TICKS_S if length_s / each <= 12), TICKS_S[-1])
    decisions = story.of(Decision)
    return environment.get_template("report.html").render(
        debrief=debrief,
        settings=story.settings,
        wording=wording,
        across=lambda t: (t - start_s) / length_s,
        ticks_s=range(math.ceil(start_s / tick_s) * tick_s, int(end_s) + 1, tick_s),
        asked_for_cpr=story.while_in(COMPRESSING),
        hands_off=story.while_in(HANDS_OFF),
        shocks=story.of(Shock),
        decisions=decisions,
        strips=[_strip(debrief.session, decision) for decision in decisions[:MAX_STRIPS]],
        strip_s=STRIP_S,
    )


def _strip(session: Session, decision: Decision) -> Strip:
    stop = round((decision.t - session.settings.start_s) * CORE_HZ)
    raw = _centred(session.samples.get(Channel.ECG, session.ecg_clean), stop)
    cleaned = _centred(session.ecg_clean, stop)
    peak_mv = np.percentile(np.abs(np.nan_to_num(np.r_[raw, cleaned])), 99.5)
    full_scale_mv = next((mv for mv in FULL_SCALES_MV if mv >= peak_mv), FULL_SCALES_MV[-1])
    return Strip(
        decision, full_scale_mv, _path(raw / full_scale_mv), _path(cleaned / full_scale_mv)
    )


def _centred(ecg_mv: Waveform, stop: int) -> Waveform:
    start = stop - STRIP_S * CORE_HZ
    window = np.full(stop - start, np.nan, np.float32)
    saved = ecg_mv[max(start, 0) : max(stop, 0)]
    window[max(-start, 0) :][: len(saved)] = saved
    known = window[np.isfinite(window)]
    return window - np.float32(np.median(known)) if len(known) else window


def _path(values: Waveform) -> str:
    """From -1 to 1; the pen lifts over missing samples."""
    steps, pen = [], "M"
    for n, y in enumerate((-HALF_HEIGHT * np.clip(values, -1, 1)).tolist()):
        if math.isnan(y):
            pen = "M"
        else:
            steps.append(f"{pen}{n * UNITS_PER_S / CORE_HZ:.1f},{y:.1f}")
            pen = " "
    return "".join(steps)
