"""Breaths and end-tidal CO2 from a capnogram, also while compressions ripple it."""

from aed.capnography.capnograph import Breath, BreathReading, Capnograph

__all__ = ["Breath", "BreathReading", "Capnograph"]
