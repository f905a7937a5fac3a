"""Pulse oximetry: an ensemble pipeline, ICA against motion, and intervals by delay embedding."""

from typing import TYPE_CHECKING

from aed import lazy_exports
from aed.oximetry.calibration import Calibration
from aed.oximetry.settings import METHODS, Estimate, OximeterReading, OximeterSettings, SignalState

if TYPE_CHECKING:
    from aed.oximetry.embedding import (
        BeatFinder,
        Beats,
        EmbeddingSettings,
        Variability,
        find_beats,
        variability,
    )
    from aed.oximetry.oximeter import Oximeter, measure_pulse

Reading = OximeterReading  # its name in release 0.1

__all__ = [
    "METHODS",
    "BeatFinder",
    "Beats",
    "Calibration",
    "EmbeddingSettings",
    "Estimate",
    "Oximeter",
    "OximeterReading",
    "OximeterSettings",
    "Reading",
    "SignalState",
    "Variability",
    "find_beats",
    "measure_pulse",
    "variability",
]
__getattr__ = lazy_exports(
    __name__,
    **dict.fromkeys(__all__, "aed.oximetry.embedding")
    | dict.fromkeys(("Oximeter", "measure_pulse"), "aed.oximetry.oximeter"),
)
