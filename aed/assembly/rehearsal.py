"""Runs all of the signal processing once, so that numba compiles none of it during a rescue."""

import gc
from functools import cache

import numpy as np

from aed.cpr import measure
from aed.dsp import kernels
from aed.monitor import Monitor
from aed.oximetry import measure_pulse
from aed.qrs import QrsDetector
from aed.rhythm import analyse_rhythm
from aed.rhythm.measures import share_in_step
from devices.ports import ACCELERATION, BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout
from scenarios.patient import Vitals, simulate, strokes

CPR_S = 5
PULSE_S, PULSE_HZ = 20, 50


def warm_up(*, load: bool = True) -> None:
    """Compile every kernel that a rescue can need, unless the disk holds them all.

    Args:
        load: Also read them from the disk now. If not, each is read on its first use, which takes
            less than a block's time on a PC.
    """
    if load or not kernels.are_compiled():
        _rehearse()
        kernels.mark_compiled()
    gc.freeze()  # or each full collection would walk all of numba, and stall the loop for 0.1 s


@cache
def _rehearse() -> None:
    t = np.arange(PULSE_S * PULSE_HZ) / PULSE_HZ  # a pulse, shaken at its end
    pulse, shake = np.sin(8 * t) + 0.4 * np.sin(16 * t), (t > PULSE_S - 8) * np.sin(13 * t)
    measure_pulse(100 - pulse - shake, PULSE_HZ, red=100 - pulse / 2 - shake, ecg=pulse)
    analyse_rhythm(pulse, CORE_HZ)
    share_in_step(pulse, t)
    QrsDetector().push(pulse)
    measure(1 + 0.04 * np.sin(12 * t), PULSE_HZ)  # so shallow that only their beat shows them
    patient = simulate(Vitals().with_rhythm("sinus"), CPR_S, compressions=strokes(0, CPR_S))
    for others in ((*ACCELERATION, Channel.IR, Channel.RED), (Channel.DEPTH,)):
        channels = (Channel.ECG, *others)
        monitor = Monitor(Layout(frozenset(channels)))
        for start in range(0, CPR_S * CORE_HZ, BLOCK_SAMPLES):
            monitor.push(Block({c: patient[c][start : start + BLOCK_SAMPLES] for c in channels}))
