"""The hardware of one station, open. It outlives a run, so that the next can start at once."""

import logging
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from devices.acquisition.exchange import Health
from devices.acquisition.live import LiveAcquisition
from devices.acquisition.sampler import Acquisition, LoopAcquisition, Wiring
from devices.acquisition.stimulus import Stimulus
from devices.config import ConfigError
from devices.drivers.board import Board, ChipError
from devices.drivers.pi import PiBoard, open_pin_factory
from devices.emulators.board import EmulatedBoard
from devices.hardware.file import Hardware
from devices.hardware.mixer import Mixer
from devices.hardware.origins import FromChip
from devices.hardware.roles import Role
from devices.panel import GpioPanel, PanelPins
from devices.ports import Scene, Sensors

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SensorReport:
    role: Role
    title: str
    health: Health
    late: int  # samples at 250 Hz that reached the AED as missing, with no fault to account for it

    @property
    def lost_pct(self) -> float:
        return 100 * self.health.lost / max(self.health.samples + self.health.lost, 1)

    def __str__(self) -> str:
        health = self.health
        return (
            f"{self.title}: {health.samples} samples at {health.rate_hz:.1f} Hz, "
            f"{health.lost} lost ({self.lost_pct:.2f} %), {health.bridged} of them bridged, "
            f"{self.late} too late, {health.failures} faults"
        )


class Rig:
    """Under `fast` the reads drive emulated time; otherwise the chips are sampled in real time."""

    def __init__(self, hardware: Hardware, *, fast: bool) -> None:
        if fast and hardware.has_real_sensors:
            role = next(role for role, chip in hardware.chips.items() if not chip.emulated)
            problem = "A real sensor cannot run fast. Drop --fast, or add emulated = true."
            raise ConfigError([hardware.source.mistake((role, "source"), problem)])
        self.hardware = hardware
        self.pin_factory: Any = None
        self.panel: GpioPanel | None = None
        self.acquisition: Acquisition | None = None
        self._fast = fast
        self._mixer: Mixer | None = None
        self._late: Counter[Role] = Counter()
        with ExitStack() as opened:
            if hardware.panel:
                self._open_panel(hardware.panel, opened)
            if chips := list(hardware.chips.values()):
                wire = partial(_wire, chips, hardware.i2c_bus, hardware.gpio_chip)
                self.acquisition = (LoopAcquisition if fast else LiveAcquisition)(wire, len(chips))
                opened.callback(self.acquisition.close)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def sensors(self, source: Sensors, scene: Scene | None = None) -> Sensors:
        """The sensors of one run. `source` feeds the emulators and what stays virtual.

        Closing them closes the source and leaves the rig open.
        """
        if self.acquisition:
            self.acquisition.begin_run()
        self._late = self._late_samples()
        self._mixer = Mixer(self.hardware, self.acquisition, source, scene)
        return self._mixer

    def reports(self) -> list[SensorReport]:
        """Each chip's counts: since the rig was opened or, under `fast`, of the last run."""
        if self.acquisition is None:
            return []
        exchange, late = self.acquisition.exchange, self._late_samples()
        return [
            SensorReport(role, chip.title, exchange.health(sensor), late[role])
            for sensor, (role, chip) in enumerate(self.hardware.chips.items())
        ]

    def close(self) -> None:
        """After real time, logs the counts: as warnings, if any sample was lost."""
        reports = [] if self._fast else self.reports()
        self.acquisition = None
        self._opened.close()
        has_losses = any(report.health.lost or report.late for report in reports)
        for report in reports:
            log.log(logging.WARNING if has_losses else logging.INFO, "%s", report)

    def _late_samples(self) -> Counter[Role]:
        latest = self._mixer.late_samples if self._mixer else Counter()
        return latest if self._fast else self._late + latest

    def _open_panel(self, pins: PanelPins, opened: ExitStack) -> None:
        hardware = self.hardware
        try:
            factory = _mock_pins() if hardware.emulated else open_pin_factory(hardware.gpio_chip)
        except ChipError as error:
            problem = (
                f"No pins: {error}. Without a Pi, use --hardware emulated, or begin a copy of "
                "this file with emulated = true."
            )
            raise ConfigError([hardware.source.mistake(("panel",), problem)]) from None
        self.pin_factory = factory
        opened.callback(factory.close)
        self.panel = GpioPanel(pins, factory)
        opened.callback(self.panel.close)


def open_emit_board(hardware: Hardware) -> Board:
    if hardware.emit and hardware.emit.emulated:
        return hardware.emit.emulate()
    return PiBoard(hardware.i2c_bus, hardware.gpio_chip)


def _mock_pins() -> Any:
    from gpiozero.pins.mock import MockFactory

    return MockFactory()


def _wire(chips: list[FromChip], i2c_bus: int, gpio_chip: int | None, stimulus: Stimulus) -> Wiring:
    emulated, real = EmulatedBoard(), PiBoard(i2c_bus, gpio_chip)
    sensors = []
    for chip in chips:
        board: Board = emulated if chip.emulated else real
        if chip.emulated:
            chip.emulate(emulated, stimulus)
        sensors.append((chip.driver(board), board))
    return Wiring(sensors, emulated)
