"""Turns a window of ECG, as any front end delivers it, into the one band that is analysed.

Nothing here keeps state, so what happened before a window (a shock, the swing as hands lift)
cannot ring into it.
"""

from functools import cache
from typing import TypeAlias

import numpy as np

from aed.dsp import Samples, decimate, kernel

Indices: TypeAlias = np.typing.NDArray[np.intp]

ANALYSIS_HZ = 125
LOW_PASS_HZ = 31.0  # closed by 40 Hz, where 60 Hz mains lands in a 100 Hz recording
LOW_PASS_S = 0.2
BASELINE_S = 1.0  # takes out half of 1 Hz and none of 2 Hz
LONG_GAP_S = 0.8
RAILED_MV = 0.5  # a level that is held this far from zero is a rail, not asystole
SPIKE_S = 0.008
SPIKE_MV = 0.25
SPIKE_CONTRAST = 6.0
SPIKE_SHARE = 0.65  # of the local range; the tip of a triangle stands half of it above the median
COARSE_SPIKE_SHARE = 0.85  # at low rates, where an R wave too is only two samples wide


@kernel
def after_last_gap(ecg_mv: Samples, fs: float) -> int:
    """The index where the last long run of missing or railed samples ends; 0 without one."""
    end = dead = 0
    for n in range(len(ecg_mv)):
        is_railed = n > 0 and ecg_mv[n] == ecg_mv[n - 1] and abs(ecg_mv[n]) > RAILED_MV
        dead = dead + 1 if is_railed or not np.isfinite(ecg_mv[n]) else 0
        if dead >= LONG_GAP_S * fs:
            end = n + 1
    return end


def condition(signal_mv: Samples, fs: float) -> Samples:
    """1 to 30 Hz at `ANALYSIS_HZ`, without gaps or pacing spikes; `LOW_PASS_S` shorter."""
    signal, step = _without_spikes(_bridged(signal_mv), fs)[None], fs / ANALYSIS_HZ
    if step.is_integer():
        return _without_baseline(decimate(signal, _low_pass(fs), int(step))[0])
    smooth = decimate(signal, _low_pass(fs), 1)[0]
    positions = np.arange(0, len(smooth) - 1, step)
    return _without_baseline(np.interp(positions, np.arange(len(smooth)), smooth))


def _bridged(signal: Samples) -> Samples:
    good = np.isfinite(signal)
    if good.all():
        return np.ascontiguousarray(signal, np.float64)
    if not good.any():
        return np.zeros(len(signal))
    return np.interp(np.arange(len(signal)), np.flatnonzero(good), signal[good])


def pacing_spikes(signal_mv: Samples, fs: float) -> Indices:
    """Where each pacing spike lies in the conditioned window, in samples."""
    samples = _spike_samples(_bridged(signal_mv), fs)
    starts = samples[np.diff(samples, prepend=-len(signal_mv)) > 3 * SPIKE_S * fs]
    places = np.round((starts / fs - LOW_PASS_S / 2) * ANALYSIS_HZ).astype(np.intp)
    return np.asarray(places[places >= 0])


def _without_spikes(signal: Samples, fs: float) -> Samples:
    if not len(spikes := _spike_samples(signal, fs)):
        return signal
    mended = signal.copy()
    mended[spikes] = np.nan
    return _bridged(mended)


def _spike_samples(signal: Samples, fs: float) -> Indices:
    """Finds what bends far more sharply than the rest, and is narrower than any R wave."""
    share = SPIKE_SHARE if fs * SPIKE_S > 1.5 else COARSE_SPIKE_SHARE
    return _find_spikes(signal, max(round(SPIKE_S * fs), 2), share).nonzero()[0]


@kernel
def _find_spikes(signal: Samples, reach: int, share: float) -> np.typing.NDArray[np.bool_]:
    """Marks `reach` samples on either side of each tip."""
    bend, total = np.empty(len(signal) - 2 * reach), 0.0
    for n in range(len(bend)):
        bend[n] = abs(signal[n + reach] - (signal[n] + signal[n + 2 * reach]) / 2)
        total += bend[n]
    marks, sharp = np.zeros(len(signal), np.bool_), SPIKE_CONTRAST * total / len(bend)
    for n in range(len(bend)):
        if bend[n] > max(SPIKE_MV, sharp) and _stands_out(signal[n : n + 2 * reach + 1], share):
            for k in range(2 * reach + 1):
                marks[n + k] = True
    return marks


@kernel
def _stands_out(around: Samples, share: float) -> bool:
    """Whether the middle sample is farther from their median than this share of their range."""
    tip = lowest = highest = around[len(around) // 2]
    for each in around:
        lowest, highest = min(lowest, each), max(highest, each)
    margin, far_below, far_above = share * (highest - lowest), 0, 0
    for each in around:
        far_below += each < tip - margin
        far_above += each > tip + margin
    return max(far_below, far_above) > len(around) // 2


def _without_baseline(signal: Samples) -> Samples:
    taps = _baseline_taps()
    half = len(taps) // 2
    mirrored = np.concatenate([signal[half:0:-1], signal, signal[-2 : -half - 2 : -1]])
    return np.asarray(signal - decimate(mirrored[None], taps, 1)[0])


@cache
def _low_pass(fs: float) -> Samples:
    half = round(LOW_PASS_S * fs / 2)
    taps = np.sinc(2 * LOW_PASS_HZ / fs * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, 5)
    return np.asarray(taps / taps.sum())


@cache
def _baseline_taps() -> Samples:
    taps = np.hanning(round(BASELINE_S * ANALYSIS_HZ) | 1)
    return np.asarray(taps / taps.sum())
