"""Calls the analyser in threshold.c through ctypes. Build it first, as its head says.

aed run vf --fast --analyser threshold_c.py:advise
"""

import ctypes
from pathlib import Path

import numpy as np

library = ctypes.CDLL(str(Path(__file__).with_name("threshold.so")))
library.advise.argtypes = [np.ctypeslib.ndpointer(np.float64), ctypes.c_int, ctypes.c_double]


def advise(window):
    ecg_mv = np.ascontiguousarray(window.cleaned_mv[-int(4 * window.fs) :])
    return ("undecided", "no_shock", "shock")[library.advise(ecg_mv, len(ecg_mv), window.fs)]
