"""Pulse oximetry: an ensemble pipeline, ICA against motion, and intervals by delay embedding."""

from aed.oximetry.calibration import Calibration
from aed.oximetry.embedding import (
    BeatFinder,
    Beats,
    EmbeddingSettings,
    Variability,
    find_beats,
    variability,
)
from aed.oximetry.oximeter import Oximeter, measure_pulse
from aed.oximetry.settings import METHODS, Estimate, OximeterSettings, Reading, SignalState

__all__ = [
    "METHODS",
    "BeatFinder",
    "Beats",
    "Calibration",
    "EmbeddingSettings",
    "Estimate",
    "Oximeter",
    "OximeterSettings",
    "Reading",
    "SignalState",
    "Variability",
    "find_beats",
    "measure_pulse",
    "variability",
]
