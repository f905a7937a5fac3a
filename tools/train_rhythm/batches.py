"""Cuts training windows from the bank, and splices some so that their rhythm changes."""

from typing import NamedTuple, TypeAlias

import numpy as np

from aed.rhythm.conditioning import ANALYSIS_HZ
from aed.rhythm.network import Floats, network_inputs
from tools.train_rhythm.bank import UNKNOWN, Bank
from tools.train_rhythm.sources import Label

Rows: TypeAlias = np.typing.NDArray[np.intp]

BATCH = 96
RAW_WINDOWS_S = (1.8, 2.3, 2.3, 3.3, 4.3, 5.3, 6.3, 7.8, 7.8, 7.8)
CLEANED_WINDOWS_S = (5.3, 7.8, 7.8, 7.8)
SPLICED = 14  # of a batch of long windows
BLENDED = 6  # of a batch
SUSTAINED_S = 4.0  # VF or VT must have lasted this long
BURST_S = (1.0, 3.2)
OVER_S = 1.7  # and must not have ended this long ago
FADE_S = 0.1
FLAT_MV = 0.15
EASY_WEIGHT = 0.3  # how often a mastered strip is drawn, beside one that is still misread


class Batch(NamedTuple):
    rows: Rows
    shapes: Floats
    sizes: Floats
    label: np.typing.NDArray[np.int64]
    disturbed: Floats
    ends_shockable: Floats  # 0, 1 or `UNKNOWN`


class Batches:
    """Draws batches from some rows of a bank, and more often those that are still misread."""

    def __init__(self, bank: Bank, rows: Rows, rng: np.random.Generator) -> None:
        self._bank, self._rows, self._rng = bank, rows, rng
        self._is_cleaned = bool(bank.signals[:100, 1].any())
        self._still = rows[(bank.disturbed[rows] == 0) & (bank.label[rows] != Label.VENTRICULAR)]
        self._weight = np.ones(len(bank.label))
        self._is_still_vf = np.isin(bank.pool, ("vf", "field_vf")) & (bank.disturbed == 0)
        self._has_rare_beats = bank.pool[rows] == "atrial_waves"

    def draw(self) -> Batch:
        bank, rng = self._bank, self._rng
        window_s = rng.choice(CLEANED_WINDOWS_S if self._is_cleaned else RAW_WINDOWS_S)
        # A short window between two slow beats holds nothing that tells it from fine VF.
        is_fit = ~self._has_rare_beats | (window_s > SUSTAINED_S)
        shares = np.cumsum(self._weight[self._rows] * is_fit)
        chosen = self._rows[np.searchsorted(shares, rng.random(BATCH) * shares[-1])]
        spliced = SPLICED if window_s > SUSTAINED_S + 1 and not self._is_cleaned else 0
        chosen[:spliced] = rng.choice(self._still, spliced)
        windows, label = _cut(bank, chosen, window_s, rng), bank.label[chosen]
        if not self._is_cleaned:
            _blend(windows, np.flatnonzero(self._is_still_vf[chosen])[::-1][:BLENDED], rng)
        ending = (label == Label.SHOCKABLE).astype(np.float32)
        ending[label == Label.VENTRICULAR] = UNKNOWN
        for n, row in enumerate(rng.choice(self._still, spliced)):
            [other] = _cut(bank, np.array([row]), window_s, rng)
            old, new = Label(label[n]), Label(bank.label[row])
            label[n], ending[n] = _splice(windows[n], other, old, new, rng)
        inputs = network_inputs(windows[:, 0], windows[:, 1])
        return Batch(chosen, *inputs, label, bank.disturbed[chosen], ending)

    def note(self, batch: Batch, losses: Floats) -> None:
        """Remember how badly each strip of a batch was read."""
        self._weight[batch.rows] = np.minimum(EASY_WEIGHT + 2 * losses, 1.0)


def _cut(bank: Bank, rows: Rows, window_s: float, rng: np.random.Generator) -> Floats:
    length = round(window_s * ANALYSIS_HZ)
    starts = rng.integers(0, bank.signals.shape[2] - length + 1, len(rows))
    windows = np.stack(
        [bank.signals[row, :, at : at + length] for row, at in zip(rows, starts, strict=True)]
    )
    windows *= rng.choice(np.array([-1, 1], np.float32), (len(rows), 1, 1))
    return windows


def _blend(windows: Floats, rows: Rows, rng: np.random.Generator) -> None:
    """Add each of these windows of VF to the next, in place: VF on VF is a new patient's VF."""
    sizes = windows[rows, 0].std(axis=1)
    shares = rng.uniform(0.3, 1, len(rows)) * sizes / np.roll(sizes, 1)
    windows[rows] += shares[:, None, None] * windows[np.roll(rows, 1)]
    windows[rows] *= 0.85


def _splice(
    window: Floats, other: Floats, old: Label, new: Label, rng: np.random.Generator
) -> tuple[Label, float]:
    """Fade `other` into a part of `window`, in place. Returns its label, and how it ends."""
    window_s, end_s, chance = window.shape[1] / ANALYSIS_HZ, np.inf, rng.random()
    label: Label
    if new is not Label.SHOCKABLE:
        start_s = rng.uniform(1, window_s - OVER_S)
        label = new if old in (Label.SHOCKABLE, Label.ASYSTOLE) else old
    elif chance < 0.35:
        start_s, label = rng.uniform(0.5, window_s - SUSTAINED_S), new
    elif chance < 0.6:
        start_s, label = window_s - rng.uniform(*BURST_S), old
    else:
        start_s = rng.uniform(0, window_s - BURST_S[0])
        end_s, label = start_s + rng.uniform(*BURST_S), old
    if min(np.ptp(window[0]), np.ptp(other[0])) > FLAT_MV:
        other = other * np.ptp(window[0]) / np.ptp(other[0]) * rng.lognormal(0, 0.6)
    t = np.arange(window.shape[1]) / ANALYSIS_HZ
    share = np.clip(np.minimum(t - start_s, end_s - t) / FADE_S, 0, 1)
    window += share * (other - window)
    ending = np.where(share[t > window_s - OVER_S] > 0.5, new, old) == Label.SHOCKABLE
    return label, float(ending[0]) if ending.all() or not ending.any() else UNKNOWN
