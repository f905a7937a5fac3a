"""Finds CPR that only the impedance shows, as when the CPR sensor lies beside the patient.

A beating heart shows in the impedance too, but by less, and in step with the ECG.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from aed.review.findings import IMPEDANCES, Findings, Look
from aed.review.runs import PAUSE_S, CprRun, find_runs, sustained_runs
from aed.session.debrief.spans import Span, any_holds, joined, without
from devices.recordings import Recording

LEAST_SWING_OHM = 0.2  # twice a heartbeat's
SAMPLE = 50  # strokes, whose swing stands for a run's
IN_STEP = 0.03  # of the rate
LEAD_S = 3.0  # for the meter to change sensors


def unfelt_cpr(recording: Recording, found: Findings) -> tuple[list[Span], list[Span]]:
    """Return when the impedance must stand in for the CPR sensor, and when it may show a heart."""
    felt = [run.span for run in find_runs(found.compressions)]
    near = joined(_widened(span, PAUSE_S / 2) for span in felt)
    others = [each for each in found.in_impedance if not any_holds(near, each.t)]
    runs = [run for run in sustained_runs(others) if _swing_ohm(recording, run) >= LEAST_SWING_OHM]
    doubtful = [run.span for run in runs if _is_in_step(run, found.looks)]
    sure = joined(_widened(run.span, LEAD_S) for run in runs if run.span not in doubtful)
    return without(sure, felt), doubtful


def _widened(span: Span, by_s: float) -> Span:
    return Span(span.start_s - by_s, span.end_s + by_s)


def _swing_ohm(recording: Recording, run: CprRun) -> float:
    times_s = [each.t for each in run.compressions[:SAMPLE]]
    chunk = recording.read(max(times_s[0], 0), times_s[-1])
    ohm = next(chunk.samples[each] for each in IMPEDANCES if each in chunk.samples)
    strokes = (ohm[start:stop] for start, stop in pairwise(np.searchsorted(chunk.t, times_s)))
    return float(np.median([np.ptp(each) for each in strokes if np.isfinite(each).all()] or 0))


def _is_in_step(run: CprRun, looks: Sequence[Look]) -> bool:
    """Whether the ECG mostly shows beats at the run's own rate."""
    during = [each for each in looks if all(map(run.span.holds, each.window))]
    rates = [(each.rhythm == "organised" and each.heart_rate_per_min) or 0 for each in during]
    return bool(rates) and median(abs(rate * run.period_s / 60 - 1) for rate in rates) < IN_STEP
