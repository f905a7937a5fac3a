"""One AED at work: its loop, its status, and the runner that paces it."""

from typing import TYPE_CHECKING

from aed import lazy_exports
from aed.rescue.settings import RunSettings, ScenarioCard, Setup
from aed.station.phone import PhoneLink
from aed.station.status import Status, Traces

if TYPE_CHECKING:
    from aed.station.loop import Station
    from aed.station.runner import Engine, Subscription

__all__ = [
    "Engine", "PhoneLink", "RunSettings", "ScenarioCard", "Setup", "Station", "Status",
    "Subscription", "Traces",
]  # fmt: skip
__getattr__ = lazy_exports(
    __name__,
    Station="aed.station.loop",
    Engine="aed.station.runner",
    Subscription="aed.station.runner",
)
