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


def after_last_gap(ecg_mv: Samples, fs: float) -> int:
    """The index where the last long run of missing or railed samples ends; 0 without one."""
    dead = ~np.isfinite(ecg_mv)
    dead[1:] |= (ecg_mv[1:] == ecg_mv[:-1]) & (np.abs(ecg_mv[1:]) > RAILED_MV)
    if np.count_nonzero(dead) < LONG_GAP_S * fs:
        return 0
    alive = np.r_[-1, np.flatnonzero(~dead), len(dead)]
    gap_ends = alive[1:][np.diff(alive) > LONG_GAP_S * fs]
    return int(gap_ends[-1]) if len(gap_ends) else 0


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
    samples = np.unique(_spike_samples(_bridged(signal_mv), fs))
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
    reach = max(round(SPIKE_S * fs), 2)
    sharp = np.flatnonzero(_is_sharp(signal, reach))
    if not len(sharp):
        return sharp
    around = sharp[:, None] + np.arange(2 * reach + 1)
    ranked = np.sort(signal[around])
    above_median = np.abs(signal[sharp + reach] - ranked[:, reach])
    share = SPIKE_SHARE if fs * SPIKE_S > 1.5 else COARSE_SPIKE_SHARE
    return np.asarray(around[above_median > share * (ranked[:, -1] - ranked[:, 0])].ravel())


@kernel
def _is_sharp(signal: Samples, reach: int) -> np.typing.NDArray[np.bool_]:
    bend, total = np.empty(len(signal) - 2 * reach), 0.0
    for n in range(len(bend)):
        bend[n] = abs(signal[n + reach] - (signal[n] + signal[n + 2 * reach]) / 2)
        total += bend[n]
    return bend > max(SPIKE_MV, SPIKE_CONTRAST * total / len(bend))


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
