"""Shock advice from one lead of ECG, with hands off or during compressions."""

from aed.rhythm.analyser import RhythmAnalyser, analyse_rhythm
from aed.rhythm.network import Network
from aed.rhythm.verdict import RhythmSettings, Verdict

__all__ = ["Network", "RhythmAnalyser", "RhythmSettings", "Verdict", "analyse_rhythm"]
