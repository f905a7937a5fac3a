"""Cuts training windows from the bank, and splices some so that their rhythm changes."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from aed.rhythm.conditioning import ANALYSIS_HZ
from aed.rhythm.network import Floats, network_inputs
from tools.train_rhythm.bank import Bank
from tools.train_rhythm.sources import Label

Rows: TypeAlias = np.typing.NDArray[np.intp]

BATCH = 96
WINDOWS_S = (2.3, 2.3, 3.5, 5.1, 6.3, 7.8, 7.8, 7.8, 7.8)
SPLICED = 10  # of a batch of long windows
SUSTAINED_S = 4.0  # VF or VT must have lasted this long
BURST_S = (1.0, 2.7)
OVER_S = 1.7  # and must not have ended this long ago
FADE_S = 0.1


class Batch(NamedTuple):
    shapes: Floats
    sizes: Floats
    label: np.typing.NDArray[np.int64]
    disturbed: Floats


def draw_batches(bank: Bank, rows: Rows, rng: np.random.Generator) -> Iterator[Batch]:
    """Short windows are read only with hands off, so they are cut from raw strips alone."""
    raw = np.intersect1d(rows, np.flatnonzero(~bank.signals[:, 1].any(axis=1)))
    still = raw[bank.disturbed[raw] == 0]
    while True:
        window_s = rng.choice(WINDOWS_S)
        is_long = window_s > SUSTAINED_S + 1
        chosen = rng.choice(rows if is_long else raw, BATCH)
        if is_long:
            chosen[:SPLICED] = rng.choice(still, SPLICED)
        windows, label = _cut(bank, chosen, window_s, rng), bank.label[chosen]
        for n, row in enumerate(rng.choice(still, SPLICED if is_long else 0)):
            [other] = _cut(bank, np.array([row]), window_s, rng)
            label[n] = _splice(windows[n], other, Label(label[n]), Label(bank.label[row]), rng)
        yield Batch(*network_inputs(windows[:, 0], windows[:, 1]), label, bank.disturbed[chosen])


def _cut(bank: Bank, rows: Rows, window_s: float, rng: np.random.Generator) -> Floats:
    length = round(window_s * ANALYSIS_HZ)
    starts = rng.integers(0, bank.signals.shape[2] - length + 1, len(rows))
    windows = np.stack(
        [bank.signals[row, :, at : at + length] for row, at in zip(rows, starts, strict=True)]
    )
    windows *= rng.choice(np.array([-1, 1], np.float32), (len(rows), 1, 1))
    return windows


def _splice(window: Floats, other: Floats, old: Label, new: Label, rng: np.random.Generator) -> int:
    """Fade `other` into a part of `window`, in place. Returns the label of the result."""
    window_s = window.shape[1] / ANALYSIS_HZ
    label: Label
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
