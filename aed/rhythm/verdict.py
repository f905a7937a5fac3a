"""What the analyser is told, and what it answers."""

from dataclasses import dataclass, field
from typing import Literal

from aed.rhythm.network import Network

Advice = Literal["shock", "no_shock", "undecided"]
Rhythm = Literal["shockable", "organised", "asystole", "unknown"]

VT_CUTOFFS_PER_MIN = (120.0, 230.0)


@dataclass(frozen=True)
class RhythmSettings:
    vt_cutoff_per_min: float = 150.0  # regular VT slower than this is not shocked
    has_scale: bool = True  # False for raw counts: a heart rate, but never shock advice
    network: Network = field(default_factory=Network.shipped, repr=False)

    def __post_init__(self) -> None:
        lowest, highest = VT_CUTOFFS_PER_MIN
        if not lowest <= self.vt_cutoff_per_min <= highest:
            raise ValueError(
                f"The VT cut-off must be {lowest:g} to {highest:g} a minute, "
                f"not {self.vt_cutoff_per_min:g}."
            )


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
