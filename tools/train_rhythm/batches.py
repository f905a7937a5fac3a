"""Cuts training windows from the bank, and splices some so that their rhythm changes."""

from typing import NamedTuple, TypeAlias

import numpy as np

from aed.rhythm.conditioning import ANALYSIS_HZ
from aed.rhythm.network import Floats, network_inputs
from tools.train_rhythm.bank import Bank
from tools.train_rhythm.sources import Label

Rows: TypeAlias = np.typing.NDArray[np.intp]

BATCH = 96
WINDOWS_S = (2.3, 2.3, 3.3, 4.8, 6.3, 7.8, 7.8, 7.8)
SPLICED = 20  # of a batch of long windows
SUSTAINED_S = 4.0  # VF or VT must have lasted this long
BURST_S = (1.0, 2.7)
OVER_S = 1.7  # and must not have ended this long ago
FADE_S = 0.1


class Batch(NamedTuple):
    shapes: Floats
    sizes: Floats
    label: np.typing.NDArray[np.int64]
    disturbed: Floats


def draw_batch(bank: Bank, rows: Rows, rng: np.random.Generator) -> Batch:
    chosen, window_s = rng.choice(rows, BATCH), rng.choice(WINDOWS_S)
    length = round(window_s * ANALYSIS_HZ)
    starts = rng.integers(0, bank.signals.shape[2] - length + 1, BATCH)
    windows = np.stack(
        [bank.signals[row, :, at : at + length] for row, at in zip(chosen, starts, strict=True)]
    )
    windows *= rng.choice(np.array([-1, 1], np.float32), (BATCH, 1, 1))
    label, disturbed = bank.label[chosen], bank.disturbed[chosen]
    if window_s > SUSTAINED_S + 1:
        for first in range(SPLICED):
            second = first + SPLICED
            if disturbed[first] == disturbed[second] == 0:
                label[first] = _splice(windows[first], windows[second], label[[first, second]], rng)
    return Batch(*network_inputs(windows[:, 0], windows[:, 1]), label, disturbed)


def _splice(
    window: Floats, other: Floats, labels: np.typing.NDArray[np.int64], rng: np.random.Generator
) -> int:
    """Fade `other` into a part of `window`, in place. Returns the label of the result."""
    old, new = map(Label, labels)
    window_s = window.shape[1] / ANALYSIS_HZ
    if new is not Label.SHOCKABLE:
        start_s, end_s = rng.uniform(1, window_s - OVER_S), np.inf
        label = new if old in (Label.SHOCKABLE, Label.ASYSTOLE) else old
    elif rng.random() < 0.4:
        start_s, end_s, label = rng.uniform(0.5, window_s - SUSTAINED_S), np.inf, new
    else:
        start_s = rng.uniform(0, window_s - BURST_S[0])
        end_s, label = start_s + rng.uniform(*BURST_S), old
    if Label.ASYSTOLE not in (old, new):
        other = other * np.ptp(window[0]) / np.ptp(other[0]) * rng.lognormal(0, 0.4)
    t = np.arange(window.shape[1]) / ANALYSIS_HZ
    window += np.clip(np.minimum(t - start_s, end_s - t) / FADE_S, 0, 1) * (other - window)
    return label
