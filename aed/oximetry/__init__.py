"""Pulse oximetry: an ensemble pipeline, ICA against motion, and intervals by delay embedding.

All signals are averaged down to about 50 Hz. The letters in the modules' docstrings name the blocks
of the ensemble pipeline in its source patent. The code departs from its sources in four ways:

- Ignored samples pass through the averager's delay line as gaps, instead of resetting it.
- No front end reports its LED and gain settings, so block L sees their steps instead.
- ICA's ratio is read from the covariance one period apart, where leftover motion drops out. Of two
  periodic components, the one alike in both colours is taken as motion.
- The embedding differentiates only once: a second derivative shows two beats in most real pulses.
"""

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
