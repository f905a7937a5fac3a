"""The virtual patient: ECG, chest motion, impedance and pleth, from vitals and a seed."""

from collections.abc import Collection, Iterable

import numpy as np

from devices.commands import InjectedFault
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Channel, Samples
from scenarios.patient.body import CHANNELS, Body
from scenarios.patient.chest import Stroke
from scenarios.patient.streams import count
from scenarios.patient.vitals import Vitals

__all__ = ["Body", "Stroke", "Vitals", "simulate", "strokes"]


def strokes(
    start_s: float,
    end_s: float,
    *,
    rate: float = 110.0,
    depth_mm: float = 55.0,
    by_machine: bool = False,
    seed: int = 0,
) -> list[Stroke]:
    """Make one unbroken run of compressions, for `simulate`.

    Args:
        start_s: When the first one starts, in seconds.
        end_s: The time after which no more start, in seconds.
        rate: Compressions a minute.
        depth_mm: Their depth, in mm.
        by_machine: True for a piston. By hand, rate and depth scatter by about 3 %.
        seed: Fixes that scatter.

    Returns:
        The compressions, in order.
    """
    rng, run = np.random.default_rng(seed), []
    while start_s < end_s:
        stroke = Stroke(start_s, 60 / rate, depth_mm, by_machine=by_machine)
        run.append(stroke if by_machine else stroke.by_hand(rng))
        start_s += run[-1].period_s
    return run


def simulate(
    vitals: Vitals,
    duration_s: float,
    *,
    seed: int = 0,
    compressions: Iterable[Stroke] = (),
    faults: Collection[InjectedFault] = (),
    artifact_mv: float | None = None,
) -> dict[Channel, Samples]:
    """Simulate every channel of one patient, with no scenario and no AED.

    Args:
        vitals: The rhythm, pulse and saturation.
        duration_s: How long to simulate, in seconds.
        seed: Fixes the patient's build and the noise.
        compressions: The CPR that is given, such as from `strokes`.
        faults: Disturbances that last throughout, such as `motion` or `mains_hum`.
        artifact_mv: The RMS of the CPR artifact, in mV. None draws it from the seed, and 0
            gives the same ECG with no artifact.

    Returns:
        Each channel's samples at 250 Hz, in the channel's own unit.
    """
    body = Body(vitals, seed, artifact_mv=artifact_mv)
    due = sorted(compressions, key=lambda stroke: -stroke.start_s)
    blocks = []
    for start in range(0, count(duration_s), BLOCK_SAMPLES):
        while due and due[-1].start_s * CORE_HZ < start + BLOCK_SAMPLES:
            body.compress(due.pop())
        blocks.append(body.take(BLOCK_SAMPLES, faults))
    return dict(zip(CHANNELS, np.hstack(blocks)[:, : count(duration_s)], strict=True))
