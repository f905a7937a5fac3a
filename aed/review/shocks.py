"""Finds shocks in the ECG, for a recording that has no log of them.

A defibrillator takes its amplifier off the pads while it fires, so the ECG has a short gap. The
current polarises the electrodes, so the ECG comes back off its baseline. A loose lead or a clipped
amplifier can do both, so two of three more signs must agree: the gap has the clean edges of a
switch, VF or VT came before it, and CPR was under way.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from aed.review.rhythms import RhythmSpan, spans_of
from aed.session.debrief.spans import Span, joined, shared
from devices.ports import Channel, Samples
from devices.recordings import Recording

GAP_S = (0.4, 6.0)
CLIPPED_S = 0.1  # no live ECG holds one value for so long
BEFORE_S, AFTER_S = 6.0, 2.0
EDGE_S = 2.0
# Clipping, or a lead that comes loose, begins with swings beyond both of these.
SWING_SIZE, SWING_MV = 2.0, 1.0  # times the ECG's own size, and absolute
WANDER_S = 4.0
BASELINE_S = 0.6  # about one compression, which then averages out
LEAST_OFFSET_MV = 0.1
OFFSET_SIZE = 2.0  # times the baseline's own wander
SHOCKABLE_WITHIN_S = 10.0
# How far a logged shock may lie from any gap, and from one that leaves the pads polarised.
LOG_OFF_BY_S, LOG_FAR_OFF_BY_S = 2.0, 4.0
LOG_DRIFT = 0.002  # by which the latter grows, as a log has a clock of its own
CPR_WITHIN_S = 120.0  # one cycle of the guidelines


def has_ecg_in_mv(recording: Recording) -> bool:
    return Channel.ECG in recording.layout.channels and recording.layout.ecg_has_scale


def find_shocks(
    recording: Recording, whole: Span, rhythms: Sequence[RhythmSpan], cpr: Sequence[Span]
) -> list[float]:
    """Return the time of each shock that the ECG shows."""
    if not has_ecg_in_mv(recording):
        return []
    shockable, shocks_s = spans_of(rhythms, "shockable"), []
    for gap in _gaps(recording, whole):
        if not (parts := _polarising(recording, gap)):
            continue
        t = gap.start_s
        signs = (
            _is_switched(*parts, recording.fs),
            Span(t - SHOCKABLE_WITHIN_S, t).overlap_s(shockable) > 0,
            Span(t - CPR_WITHIN_S, t + CPR_WITHIN_S).overlap_s(cpr) > 0,
        )
        if sum(signs) >= 2:
            shocks_s.append(t)
    return shocks_s


def fired_s(recording: Recording, logged_s: Sequence[float]) -> list[float]:
    """Return when the ECG broke off for each logged shock, or else its time in the log.

    A log can be seconds off the signals, on whose clock the pauses are measured. No gap serves
    two shocks.
    """
    times_s = np.array(logged_s, float)
    if not (logged_s and has_ecg_in_mv(recording)):
        return list(logged_s)
    reach_s = LOG_FAR_OFF_BY_S + LOG_DRIFT * times_s
    near = joined(map(Span, times_s - reach_s, times_s + reach_s + GAP_S[1]))
    near = shared(near, [Span(0, recording.duration_s)])
    gaps = [gap for span in near for gap in _gaps(recording, span) if gap.start_s > span.start_s]
    apart_s = np.abs(times_s[:, None] - [gap.start_s for gap in gaps])
    is_polarising = [bool(_polarising(recording, gap)) for gap in gaps]
    fits = apart_s < np.where(is_polarising, reach_s[:, None], LOG_OFF_BY_S)
    # Squares keep the shocks in their order, and any pair that fits is better than none.
    cost = np.where(fits, apart_s**2, np.sum(reach_s**2))
    for shock, gap in zip(*linear_sum_assignment(cost), strict=True):
        if fits[shock, gap]:
            times_s[shock] = gaps[gap].start_s
    return list(map(float, times_s))


def _polarising(recording: Recording, gap: Span) -> tuple[Samples, Samples, Samples] | None:
    """The ECG before, in and after a gap, if it was live and comes back off its baseline."""
    if gap.start_s < BEFORE_S or gap.end_s + AFTER_S > recording.duration_s:
        return None
    around, fs = recording.read(gap.start_s - BEFORE_S, gap.end_s + AFTER_S), recording.fs
    before, held, after = np.split(around.samples[Channel.ECG], np.searchsorted(around.t, gap))
    if _is_dead(before, fs).any() or not _is_polarised(before, after, fs):
        return None
    return before, held, after


def _gaps(recording: Recording, whole: Span) -> Iterator[Span]:
    """The stretches of a shock's length in which the ECG is missing, or holds one value."""
    last_mv, since_s = np.nan, None
    for chunk in recording.chunks(*whole):
        ecg_mv = chunk.samples[Channel.ECG]
        is_still = np.isnan(ecg_mv) | (np.diff(ecg_mv, prepend=last_mv) == 0)
        last_mv = ecg_mv[-1]
        for t in chunk.t[np.diff(is_still, prepend=since_s is not None)].tolist():
            if since_s is None:
                since_s = t
                continue
            if GAP_S[0] <= t - since_s <= GAP_S[1]:
                yield Span(since_s, t)
            since_s = None


def _is_dead(ecg_mv: Samples, fs: float) -> NDArray[np.bool_]:
    """For each stretch of `CLIPPED_S`, whether it is all missing or all one value."""
    is_still = np.isnan(ecg_mv[1:]) | (np.diff(ecg_mv) == 0)
    return np.asarray(sliding_window_view(is_still, round(CLIPPED_S * fs)).all(axis=1))


def _is_polarised(before: Samples, after: Samples, fs: float) -> bool:
    before, after = before[np.isfinite(before)], after[np.isfinite(after)]
    length = round(BASELINE_S * fs)
    if min(len(before), len(after)) < length:
        return False
    baseline = sliding_window_view(before[-round(WANDER_S * fs) :], length).mean(axis=1)
    level, wander = np.median(baseline), np.ptp(baseline) / 2
    return bool(abs(after[:length].mean() - level) > max(OFFSET_SIZE * wander, LEAST_OFFSET_MV))


def _is_switched(before: Samples, held: Samples, after: Samples, fs: float) -> bool:
    """Whether the ECG stops at its usual size, and comes back for good."""
    sizes = np.abs(np.concatenate([before, held]) - np.nanmedian(before))
    usual, edge = np.split(sizes, [len(before) - round(EDGE_S * fs)])
    swings = edge > max(SWING_SIZE * np.nanmax(usual), SWING_MV)
    return not swings.any() and not _is_dead(after, fs).any()
