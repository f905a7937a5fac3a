"""An open AED trainer and device emulator: a real AED without the high voltage."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aed.assembly import build_station
    from aed.station import RunSettings, Station, Status, Traces

__all__ = ["RunSettings", "Station", "Status", "Traces", "build_station"]


def lazy_exports(package: str, **homes: str) -> Callable[[str], object]:
    """Make a module `__getattr__` that imports each name from its home on first use.

    A package can thus name its public parts without loading numba for `aed --help`.
    """

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return find


__getattr__ = lazy_exports(
    __name__,
    build_station="aed.assembly",
    **dict.fromkeys(("RunSettings", "Station", "Status", "Traces"), "aed.station"),
)
