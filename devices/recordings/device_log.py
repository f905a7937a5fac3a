"""What a defibrillator itself logged. Each `t` is in seconds of the recording."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class LoggedShock:
    """A shock, and the energy that was selected for it."""

    t: float
    joules: float | None


@dataclass(frozen=True, slots=True)
class LoggedCompression:
    """A compression. `t` is when it was logged, which need not be its deepest point."""

    t: float
    depth_mm: float | None = None
    by_machine: bool | None = None  # None if the device does not tell


@dataclass(frozen=True, slots=True)
class LoggedReading:
    """The numbers on the device's screen, with None for any that it did not call valid."""

    t: float
    etco2_mmhg: float | None = None
    breathing_rate: float | None = None
    heart_rate: float | None = None
    spo2: float | None = None


@dataclass(frozen=True)
class DeviceLog:
    """The events in a defibrillator's export, each kind in order of time. It names nobody.

    An event may lie where there are no samples, even past their end.

    Attributes:
        maker: `ZOLL` or `LIFEPAK`.
        shocks: Every shock up to `shocks_until_s`.
        compressions: The device's own list, up to `compressions_until_s`.
        readings: Its own readings.
        cpr_periods: The start and the end of each, if the device logs them.
        shocks_until_s: How far shocks were logged: the recording's end, unless the file with
            them is cut off or missing. Past it, an empty list says nothing.
        compressions_until_s: The same for compressions and CPR periods. It is 0 for a device
            that had no means to count them.
        is_cut_off: Whether a file ended early, or is damaged from some point on.
    """

    maker: str
    shocks: tuple[LoggedShock, ...] = ()
    compressions: tuple[LoggedCompression, ...] = ()
    readings: tuple[LoggedReading, ...] = ()
    cpr_periods: tuple[tuple[float, float], ...] = ()
    shocks_until_s: float = 0.0
    compressions_until_s: float = 0.0
    is_cut_off: bool = False
