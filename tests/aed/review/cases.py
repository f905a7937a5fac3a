"""A simulated resuscitation with a known course, and accounts that need no signals."""

from functools import cache
from pathlib import Path

import numpy as np

from aed.review import ReviewedCase, ReviewTargets
from aed.review.runs import find_runs
from aed.review.tracing import Tracing
from aed.session.debrief.spans import Span
from devices.events import Compression
from devices.ports import Channel
from scenarios.patient import Vitals, simulate, strokes

SHOCK_S = 44.0
CPR_S = ((5, 32), (48, 70))
END_S = 150


@cache
def resuscitation():
    """VF under CPR, a pause, a shock, more CPR, and then a pulse. Ten breaths a minute."""
    pushes = [stroke for span in CPR_S for stroke in strokes(*span, depth_mm=55, rate=110)]
    vf, sinus = (
        simulate(vitals, END_S, compressions=pushes, artifact_mv=0.3)
        for vitals in (Vitals("vf", amplitude_mv=1.0), Vitals("sinus", 80, pulse=True))
    )
    t = np.arange(END_S * 250) / 250
    ecg = np.where(t < SHOCK_S, vf[Channel.ECG], sinus[Channel.ECG])
    return {
        Channel.ECG: shocked(ecg, SHOCK_S),
        Channel.ACC_Z: vf[Channel.ACC_Z],
        Channel.CO2: np.where(t < 70, 18.0, 45.0) * (t % 6 > 2),
    }


def shocked(ecg, at_s, *, offset_mv=3.0, blank=np.nan, gap_s=1.0, fs=250):
    since_s = np.arange(len(ecg)) / fs - at_s - gap_s
    recovering = ecg + offset_mv * np.exp(-np.abs(since_s))
    return np.select([since_s < -gap_s, since_s < 0], [ecg, blank], recovering)


def write_csv(path, signals, fs=250):
    names = {Channel.ECG: "ecg_mv", Channel.ACC_Z: "acc_z_g", Channel.CO2: "co2_mmhg"}
    columns = [np.arange(max(map(len, signals.values()))) / fs, *signals.values()]
    header = ",".join(["t", *map(names.get, signals)])
    np.savetxt(path, np.transpose(columns), "%.4f", ",", header=header, comments="")
    return path


def by_hand(start_s, end_s, depth_mm=55.0):
    pushes = strokes(start_s, end_s, seed=round(start_s))
    return [Compression(each.start_s, depth_mm, 60 / each.period_s) for each in pushes]


def by_machine(start_s, end_s, rate=102.0):
    return [Compression(t, 43.0, rate) for t in np.arange(start_s, end_s, 60 / rate).tolist()]


def account(compressions, shocks_s=(), end_s=600, **facts):
    usual = {
        "path": Path("case"),
        "whole": Span(0, end_s),
        "targets": ReviewTargets(),
        "runs": find_runs(compressions),
        "strays": 0,
        "compression_source": "signal",
        "fired": [(t, 200.0, "device") for t in shocks_s],
        "circulation": [],
        "circulation_source": "suggested",
        "blind": [],
        "rhythms": [],
        "breaths": [],
        "tracing": Tracing(0.0),
    }
    return ReviewedCase(**usual | facts)
