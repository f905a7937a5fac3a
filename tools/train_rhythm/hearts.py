"""Draws a labelled ECG: a real piece played faster or slower, or a synthetic rhythm."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.evaluation.annotations import RhythmClass
from aed.rhythm.conditioning import ANALYSIS_HZ, condition
from aed.rhythm.measures import sustained_amplitude_mv
from devices.ports import CORE_HZ
from tools.train_rhythm import synthetic
from tools.train_rhythm.sources import Label, Piece

NOBODY = ""  # the patient of a synthetic rhythm
SLOWEST_VF_PER_MIN = 160.0  # anything slower is sped up: it cannot be told from slow VT
CROSSFADE = CORE_HZ // 5
SHARES = {
    "vf": 0.24,
    "rapid_vt": 0.08,
    "slow_vt": 0.03,
    "organised": 0.39,
    "flat": 0.01,
    "synthetic_vt": 0.03,
    "svt": 0.035,
    "flutter": 0.015,
    "pea": 0.05,
    "asystole": 0.12,
}
REAL_KINDS = {
    "vf": (RhythmClass.COARSE_VF, RhythmClass.FINE_VF),
    "rapid_vt": (RhythmClass.RAPID_VT,),
    "slow_vt": (RhythmClass.OTHER_VT,),
    "organised": (RhythmClass.SINUS, RhythmClass.OTHER),
    "flat": (RhythmClass.ASYSTOLE,),
}


class Heart(NamedTuple):
    ecg_mv: Samples
    label: Label
    patient: str


class Hearts:
    def __init__(self, pieces: list[Piece]) -> None:
        self._pools = {
            name: _Pool([piece for piece in pieces if piece.kind in kinds])
            for name, kinds in REAL_KINDS.items()
        }

    def draw(self, length: int, rng: np.random.Generator) -> Heart:
        name = str(rng.choice(list(SHARES), p=list(SHARES.values())))
        if name in self._pools:
            heart = _replayed(name, self._pools[name].draw(rng), length, rng)
        else:
            heart = _synthetic(name, length, rng)
        return heart._replace(ecg_mv=_resized(heart, rng))


class _Pool:
    """Weighted so that a patient with an hour of a rhythm counts little more than another."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        seconds: Counter[str] = Counter()
        for piece in pieces:
            seconds[piece.patient] += len(piece.ecg_mv)
        self._shares = np.cumsum([len(p.ecg_mv) / seconds[p.patient] ** 0.7 for p in pieces])

    def draw(self, rng: np.random.Generator) -> Piece:
        return self._pieces[int(np.searchsorted(self._shares, rng.random() * self._shares[-1]))]


def _replayed(name: str, piece: Piece, length: int, rng: np.random.Generator) -> Heart:
    speed, label = rng.uniform(0.9, 1.1), Label.ASYSTOLE
    if name == "organised":
        speed, label = np.exp(rng.uniform(np.log(0.6), np.log(1.3))), Label.ORGANISED
    elif name == "vf":
        speed = rng.uniform(1.25, 2.4) if rng.random() < 0.18 else rng.uniform(0.85, 1.25)
        speed, label = max(speed, SLOWEST_VF_PER_MIN / _dominant_per_min(piece)), Label.SHOCKABLE
    elif name != "flat" and piece.regular_rate_per_min:
        rate_per_min = _vt_rate(rng, piece.regular_rate_per_min * np.array([0.7, 1.35]))
        speed, label = rate_per_min / piece.regular_rate_per_min, _vt_label(rate_per_min)
    elif name == "rapid_vt":
        speed, label = rng.uniform(0.95, 1.25), Label.SHOCKABLE
    elif name == "slow_vt":
        speed, label = rng.uniform(0.85, 1.0), Label.SLOW_VT
    return Heart(_looped(piece.ecg_mv, speed, length, rng), label, piece.patient)


def _synthetic(name: str, length: int, rng: np.random.Generator) -> Heart:
    if name == "asystole":
        return Heart(synthetic.asystole(length, rng), Label.ASYSTOLE, NOBODY)
    if name == "synthetic_vt":
        rate_per_min = _vt_rate(rng, np.array([100, 260]))
        return Heart(synthetic.vt(length, rate_per_min, rng), _vt_label(rate_per_min), NOBODY)
    rhythm = {"svt": synthetic.svt, "flutter": synthetic.flutter, "pea": synthetic.pea}[name]
    return Heart(rhythm(length, rng), Label.ORGANISED, NOBODY)


def _dominant_per_min(piece: Piece) -> float:
    spectrum = np.abs(np.fft.rfft(condition(piece.ecg_mv, CORE_HZ), 2048))
    return max(float(60 * np.fft.rfftfreq(2048, 1 / ANALYSIS_HZ)[spectrum.argmax()]), 120.0)


def _vt_rate(rng: np.random.Generator, span_per_min: Samples) -> float:
    return float(np.exp(rng.uniform(*np.log(span_per_min))))


def _vt_label(rate_per_min: float) -> Label:
    if rate_per_min > 150:
        return Label.SHOCKABLE
    return Label.SLOW_VT if rate_per_min > 115 else Label.ORGANISED


def _looped(ecg_mv: Samples, speed: float, length: int, rng: np.random.Generator) -> Samples:
    """Played from a random place; a piece that is too short fades into its own start."""
    if (spare := len(ecg_mv) - speed * length) < 0:
        fade = np.linspace(0, 1, CROSSFADE)
        ecg_mv = ecg_mv - np.linspace(
            ecg_mv[:CORE_HZ].mean(), ecg_mv[-CORE_HZ:].mean(), len(ecg_mv)
        )
        seam = ecg_mv[-CROSSFADE:] * (1 - fade) + ecg_mv[:CROSSFADE] * fade
        ecg_mv = np.r_[seam, ecg_mv[CROSSFADE:-CROSSFADE]]
        spare = len(ecg_mv)
    positions = (rng.uniform(0, spare) + speed * np.arange(length)) % len(ecg_mv)
    return np.asarray(np.interp(positions, np.arange(len(ecg_mv)), ecg_mv - ecg_mv.mean()))


def _resized(heart: Heart, rng: np.random.Generator) -> Samples:
    """Size says nothing of the class, except that asystole is small."""
    if heart.label is Label.ASYSTOLE:
        return heart.ecg_mv
    ecg = condition(heart.ecg_mv, CORE_HZ)
    if heart.label is Label.ORGANISED:
        size_mv, smallest_mv = float(np.ptp(ecg)), 0.25
    else:
        size_mv, smallest_mv = sustained_amplitude_mv(ecg), 0.12
    target_mv = np.clip(rng.lognormal(np.log(0.9), 0.9), smallest_mv * rng.uniform(1, 1.5), 9)
    return np.asarray(heart.ecg_mv * target_mv / max(size_mv, 0.01))
