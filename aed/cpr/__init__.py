"""The CPR meter: each compression's time, depth and rate, from any sensor on the chest."""

from aed.cpr.meter import Compression, Meter, MeterReading, MeterSettings
from aed.cpr.summary import Summary, measure

__all__ = ["Compression", "Meter", "MeterReading", "MeterSettings", "Summary", "measure"]
