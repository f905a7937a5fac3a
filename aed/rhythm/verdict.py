"""What the analyser answers. It imports nothing heavy, so that any package can name it."""

from dataclasses import dataclass
from typing import Literal

Advice = Literal["shock", "no_shock", "undecided"]
Rhythm = Literal["shockable", "organised", "asystole", "unknown"]


@dataclass(frozen=True)
class Verdict:
    """The advice on the `window_s` seconds of ECG before `t`, and what it rests on."""

    t: float
    window_s: float
    reason: str
    advice: Advice = "undecided"
    rhythm: Rhythm = "unknown"
    heart_rate_per_min: float | None = None
    probability: float | None = None  # that the rhythm is shockable
    amplitude_mv: float | None = None
    artifact_grade: str | None = None  # none, mild, moderate or severe
    compressions_in_ecg: bool = False  # no sensor told of them: they were found in the ECG itself
