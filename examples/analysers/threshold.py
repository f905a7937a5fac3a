"""A rhythm analyser in a few lines: VF is large, and never rests on the baseline.

aed run vf --fast --analyser threshold.py:advise
"""

import numpy as np


def advise(window):
    ecg_mv = window.cleaned_mv[-int(4 * window.fs) :]
    if np.isnan(ecg_mv).any():
        return "undecided"
    steps = int(0.04 * window.fs)
    change_mv = np.abs(ecg_mv[steps:] - ecg_mv[:-steps])  # over 40 ms, so drift does not count
    peak_mv = np.percentile(change_mv, 99)
    busy_share = np.mean(change_mv > 0.2 * peak_mv)
    return "shock" if peak_mv > 0.2 and busy_share > 0.5 else "no_shock"
