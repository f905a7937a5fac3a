"""The processing core as one instrument: blocks of samples in, observations out."""

from typing import TYPE_CHECKING

from aed.lazy import lazy_exports
from aed.monitor.observation import MonitorSettings, Observation

if TYPE_CHECKING:
    from aed.monitor.monitor import Monitor

__all__ = ["Monitor", "MonitorSettings", "Observation"]
__getattr__ = lazy_exports(__name__, Monitor="aed.monitor.monitor")
