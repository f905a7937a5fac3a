"""Shock advice from one lead of ECG, with hands off or during compressions."""

from typing import TYPE_CHECKING

from aed import lazy_exports
from aed.rhythm.verdict import Advice, Rhythm, Verdict

if TYPE_CHECKING:
    from aed.rhythm.analyser import RhythmAnalyser, analyse_rhythm
    from aed.rhythm.decision import RhythmSettings
    from aed.rhythm.network import Network

__all__ = [
    "Advice",
    "Network",
    "Rhythm",
    "RhythmAnalyser",
    "RhythmSettings",
    "Verdict",
    "analyse_rhythm",
]
__getattr__ = lazy_exports(
    __name__,
    Network="aed.rhythm.network",
    RhythmAnalyser="aed.rhythm.analyser",
    RhythmSettings="aed.rhythm.decision",
    analyse_rhythm="aed.rhythm.analyser",
)
