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
    """One unbroken run of compressions."""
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
    """Every channel of one patient at `CORE_HZ`, with no scenario and no AED.

    The same seed with `artifact_mv=0` gives the same ECG without the artifact.
    """
    body = Body(vitals, seed, artifact_mv=artifact_mv)
    due = sorted(compressions, key=lambda stroke: -stroke.start_s)
    blocks = []
    for start in range(0, count(duration_s), BLOCK_SAMPLES):
        while due and due[-1].start_s * CORE_HZ < start + BLOCK_SAMPLES:
            body.compress(due.pop())
        blocks.append(body.take(BLOCK_SAMPLES, faults))
    return dict(zip(CHANNELS, np.hstack(blocks)[:, : count(duration_s)], strict=True))
