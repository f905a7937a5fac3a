"""The CPR meter: each compression's time, depth and rate, from any sensor on the chest."""

from typing import TYPE_CHECKING

from aed import lazy_exports
from aed.cpr.pauses import find_pauses

if TYPE_CHECKING:
    from aed.cpr.meter import (
        Compression,
        CprSummary,
        MeasuredCompression,
        Meter,
        MeterReading,
        MeterSettings,
        Summary,
        measure,
    )

__all__ = [
    "Compression",
    "CprSummary",
    "MeasuredCompression",
    "Meter",
    "MeterReading",
    "MeterSettings",
    "Summary",
    "find_pauses",
    "measure",
]
__getattr__ = lazy_exports(__name__, **dict.fromkeys(__all__, "aed.cpr.meter"))
