"""The processing core as one instrument: blocks of samples in, observations out."""

from typing import TYPE_CHECKING

from aed import lazy_exports
from aed.monitor.observation import MonitorSettings, Observation

if TYPE_CHECKING:
    from aed.monitor.monitor import Monitor
    from aed.monitor.own_analyser import Analyser, Window

__all__ = ["Analyser", "Monitor", "MonitorSettings", "Observation", "Window"]
__getattr__ = lazy_exports(
    __name__,
    Monitor="aed.monitor.monitor",
    Analyser="aed.monitor.own_analyser",
    Window="aed.monitor.own_analyser",
)
