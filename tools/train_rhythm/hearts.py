"""Draws a labelled ECG: a real piece played faster or slower, or a synthetic rhythm."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from aed.dsp import Samples
from aed.rhythm.conditioning import ANALYSIS_HZ, condition
from aed.rhythm.measures import sustained_amplitude_mv
from devices.ports import CORE_HZ
from tools.train_rhythm import synthetic
from tools.train_rhythm.sources import Label, Piece

NOBODY = ""  # the patient of a synthetic rhythm
SLOWEST_VF_PER_MIN = 130.0  # VF is never slowed to less than this
CROSSFADE = CORE_HZ // 5
RECORDED_SHARES = {
    "vf": 0.16,
    "field_vf": 0.11,
    "rapid_vt": 0.08,
    "slow_vt": 0.025,
    "organised": 0.22,
    "resting": 0.09,
    "alarm": 0.03,
    "monitor_artifact": 0.06,
    "flat": 0.02,
    "under_cpr": 0.015,
}
SYNTHETIC_SHARES = {
    "vt": 0.025,
    "svt": 0.03,
    "flutter": 0.01,
    "atrial_waves": 0.025,
    "pea": 0.04,
    "asystole": 0.06,
}
SHARES = RECORDED_SHARES | SYNTHETIC_SHARES
SHARES_UNDER_CPR = SHARES | {
    "asystole": 0.17,
    "pea": 0.07,
    "monitor_artifact": 0.02,
    "under_cpr": 0.0,
}
MAY_HOLD_ARTIFACT = ("alarm", "monitor_artifact", "under_cpr")


class Heart(NamedTuple):
    ecg_mv: Samples
    label: Label
    patient: str
    pool: str


class Hearts:
    """Draws from each pool of rhythms by its share."""

    def __init__(self, pieces: list[Piece], shares: dict[str, float]) -> None:
        self._names, self._shares = list(shares), np.cumsum(list(shares.values()))
        self._pools = {
            name: _Pool([piece for piece in pieces if piece.pool == name])
            for name in RECORDED_SHARES
        }

    def draw(self, length: int, rng: np.random.Generator) -> Heart:
        name = self._names[np.searchsorted(self._shares, rng.random() * self._shares[-1])]
        if name in self._pools:
            heart = _replayed(self._pools[name].draw(rng), length, rng)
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


def _replayed(piece: Piece, length: int, rng: np.random.Generator) -> Heart:
    speed, label = _speed_and_label(piece, rng)
    ecg_mv = _looped(piece.ecg_mv, speed, length, rng)
    if rng.random() < 0.3 and piece.pool != "flat":  # some of its slope, as another lead shows it
        ecg_mv = ecg_mv + np.gradient(ecg_mv) * rng.normal(0, 2.5)
    return Heart(ecg_mv, label, piece.patient, piece.pool)


def _speed_and_label(piece: Piece, rng: np.random.Generator) -> tuple[float, Label]:
    match piece.pool:
        case "vf" | "field_vf":
            speed = rng.uniform(1.25, 2.3) if rng.random() < 0.15 else rng.uniform(0.78, 1.25)
            slowest = min(SLOWEST_VF_PER_MIN / _dominant_per_min(piece), 1.0)
            return max(speed, slowest), Label.SHOCKABLE
        case "rapid_vt" | "slow_vt" if piece.regular_rate_per_min:
            rate_per_min = _vt_rate(rng, piece.regular_rate_per_min * np.array([0.75, 1.35]))
            return rate_per_min / piece.regular_rate_per_min, _vt_label(rate_per_min)
        case "rapid_vt":
            return rng.uniform(0.95, 1.25), Label.SHOCKABLE
        case "slow_vt":
            return rng.uniform(0.85, 1.15), Label.VENTRICULAR
        case "organised" | "resting":
            return np.exp(rng.uniform(np.log(0.6), np.log(1.3))), Label.ORGANISED
        case "under_cpr":
            return rng.uniform(0.8, 1.4), Label.NOT_SHOCKABLE
    return rng.uniform(0.8, 1.2), Label.NOT_SHOCKABLE


def _synthetic(name: str, length: int, rng: np.random.Generator) -> Heart:
    if name == "vt":
        rate_per_min = _vt_rate(rng, np.array([100, 260]))
        return Heart(synthetic.vt(length, rate_per_min, rng), _vt_label(rate_per_min), NOBODY, name)
    label = Label.ASYSTOLE if name == "asystole" else Label.ORGANISED
    return Heart(getattr(synthetic, name)(length, rng), label, NOBODY, name)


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
    if heart.pool in ("asystole", "flat", "atrial_waves"):
        return heart.ecg_mv
    if heart.pool in (*MAY_HOLD_ARTIFACT, "field_vf") and rng.random() < 0.7:
        return heart.ecg_mv * rng.lognormal(0.1, 0.25)
    ecg = condition(heart.ecg_mv, CORE_HZ)
    if heart.label in (Label.ORGANISED, Label.NOT_SHOCKABLE):
        size_mv, smallest_mv = float(np.ptp(ecg)), 0.25
    else:
        size_mv, smallest_mv = sustained_amplitude_mv(ecg), 0.12
    target_mv = np.clip(rng.lognormal(np.log(0.9), 0.9), smallest_mv * rng.uniform(1, 1.5), 9)
    return np.asarray(heart.ecg_mv * target_mv / max(size_mv, 0.01))
