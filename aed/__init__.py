"""An open AED trainer and device emulator: a real AED without the high voltage."""

from typing import TYPE_CHECKING

from aed.lazy import lazy_exports

if TYPE_CHECKING:
    from aed.assembly import build_station
    from aed.station import Station

__all__ = ["Station", "build_station"]
__getattr__ = lazy_exports(__name__, Station="aed.station", build_station="aed.assembly")
