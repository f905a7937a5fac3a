"""Opens the sensors and the panel that a hardware file describes."""

import logging
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from devices.acquisition.clock import FastClock, WallClock
from devices.acquisition.exchange import Health, Stimulus
from devices.acquisition.link import Link
from devices.acquisition.live import LiveAcquisition
from devices.acquisition.sampler import Acquisition, Connections, LoopAcquisition
from devices.acquisition.serial_port import SerialPort, SerialSensor
from devices.drivers.board import FAST_I2C_HZ, Board, ChipError
from devices.drivers.pi import PiBoard, i2c_clock_hz, open_pin_factory
from devices.emulators.board import EmulatedBoard
from devices.files.config import ConfigError
from devices.hardware.file import Hardware
from devices.hardware.mixer import Mixer
from devices.hardware.origins import I2C_BUS, FromChip, FromNetwork, FromSerial, Role
from devices.network import SampleStream
from devices.panel import GpioPanel, PanelPins
from devices.ports import Block, Clock, Scene, Sensors

log = logging.getLogger(__name__)

FAST_I2C_SETTING = f"dtparam=i2c_arm_baudrate={FAST_I2C_HZ}"


@dataclass(frozen=True)
class SensorReport:
    """How many samples one sensor gave and lost."""

    role: Role
    title: str
    health: Health
    late: int  # samples at 250 Hz that reached the AED as missing, with no fault to account for it
    mend: str = ""  # for lost samples, where their likely cause is known

    @property
    def lost_pct(self) -> float:
        return 100 * self.health.lost / max(self.health.samples + self.health.lost, 1)

    def __str__(self) -> str:
        health = self.health
        counts = (
            f"{self.title}: {health.samples} samples at {health.rate_hz:.1f} Hz, "
            f"{health.lost} lost ({self.lost_pct:.2f} %), {health.bridged} of them bridged, "
            f"{self.late} too late, {health.failures} faults"
        )
        if self.mend and health.lost:
            return f"{counts}. Check {self.mend}"
        return counts


class Rig:
    """The open sensors and panel of one station. They stay open from one run to the next.

    Args:
        hardware: What is connected.
        fast: Run emulated chips as fast as they are read, rather than in real time.

    Raises:
        InputError: A pin cannot be used, or a real sensor was asked to run fast.
    """

    def __init__(self, hardware: Hardware, *, fast: bool) -> None:
        if fast and hardware.has_real_sensors:
            role = hardware.real_roles[0]
            mend = "Drop --fast"
            if role in hardware.chips:
                mend += ", or add emulated = true"
            problem = f"A real sensor cannot run fast. {mend}."
            raise ConfigError([hardware.source.mistake((role, "source"), problem)])
        self.hardware = hardware
        self.pin_factory: Any = None
        self.panel: GpioPanel | None = None
        self.acquisition: Acquisition | None = None
        self._links: dict[Role, Link] = {}
        self._ports: list[SerialPort] = []
        self._fast = fast
        self._mixer: Mixer | None = None
        self._late: Counter[Role] = Counter()
        with ExitStack() as opened:
            if hardware.panel:
                self._open_panel(hardware.panel, opened)
            if chips := list(hardware.chips.values()):
                real = partial(PiBoard, hardware.i2c_bus, hardware.gpio_chip)
                wire = partial(_wire, chips, real, hardware.emulated_i2c_hz)
                self.acquisition = (LoopAcquisition if fast else LiveAcquisition)(wire, len(chips))
                opened.callback(self.acquisition.close)
            self._open_links(opened)
            self._opened = opened.pop_all()

    @property
    def network_streams(self) -> list[SampleStream]:
        """The streams that `POST api/samples` feeds."""
        senders = self.hardware.senders
        return [
            link for role, link in self._links.items() if isinstance(senders[role], FromNetwork)
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def sensors(self, source: Sensors, scene: Scene | None = None) -> Sensors:
        """Start the sensors of one run.

        Args:
            source: Feeds the emulated chips, and gives each channel that no hardware gives.
            scene: The virtual patient, whose chest then moves as a real CPR sensor does.

        Returns:
            The sensors. Closing them closes the source and leaves the rig open.
        """
        if self.acquisition:
            self.acquisition.begin_run()
        for port in self._ports:
            port.wait_for_samples()
        self._late = self._late_samples()
        self._mixer = Mixer(self.hardware, self.acquisition, source, scene, self._links)
        return self._mixer

    def reports(self) -> list[SensorReport]:
        """Count each sensor's samples and losses.

        Returns:
            The counts since the rig was opened or, under `fast`, those of the last run.
        """
        reports = [
            SensorReport(role, self.hardware.senders[role].title, link.health, 0)
            for role, link in self._links.items()
        ]
        if self.acquisition is None:
            return reports
        exchange, late = self.acquisition.exchange, self._late_samples()
        return reports + [
            SensorReport(role, chip.title, exchange.health(sensor), late[role], self._slow_bus())
            for sensor, (role, chip) in enumerate(self.hardware.chips.items())
        ]

    def close(self) -> None:
        """Release the hardware. After a run in real time, log each sensor's counts."""
        reports = [] if self._fast else self.reports()
        self.acquisition, self._links = None, {}
        self._opened.close()
        has_losses = any(report.health.lost or report.late for report in reports)
        for report in reports:
            log.log(logging.WARNING if has_losses else logging.INFO, "%s", report)

    def _slow_bus(self) -> str:
        """Transfers on a slow I2C bus outlast an ECG sample, even one that comes over SPI."""
        hardware = self.hardware
        for chip in hardware.chips.values():
            hz = hardware.emulated_i2c_hz if chip.emulated else i2c_clock_hz(hardware.i2c_bus)
            if hz and hz < FAST_I2C_HZ and any(c.shared_as == I2C_BUS for c in chip.claims()):
                return f"the I2C bus, which runs at {hz / 1000:g} kHz: set {FAST_I2C_SETTING}"
        return ""

    def _late_samples(self) -> Counter[Role]:
        latest = self._mixer.late_samples if self._mixer else Counter()
        return latest if self._fast else self._late + latest

    def _open_links(self, opened: ExitStack) -> None:
        """Several sensors may share the lines of one port."""
        ports: dict[tuple[str, int], list[SerialSensor]] = {}
        for role, sender in self.hardware.senders.items():
            if isinstance(sender, FromSerial):
                sensor = sender.sensor()
                ports.setdefault((sender.port, sender.baud), []).append(sensor)
                self._links[role] = sensor.link
            else:
                self._links[role] = Link(sender.channels, "no samples arrive at api/samples")
        for (name, baud), sensors in ports.items():
            self._ports.append(opened.enter_context(closing(SerialPort(name, baud, sensors))))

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


class OneRunRig(Rig):
    """A rig for one run, which is also that run's sensors.

    It serves a program that steps a station itself, and so keeps no time. With real sensors, each
    read waits until its block is due.
    """

    def __init__(self, hardware: Hardware) -> None:
        super().__init__(hardware, fast=not hardware.has_real_sensors)
        self._clock: Clock = WallClock() if hardware.has_real_sensors else FastClock()

    def sensors(self, source: Sensors, scene: Scene | None = None) -> Self:
        self._sensors = self._opened.enter_context(closing(super().sensors(source, scene)))
        self.layout = self._sensors.layout
        return self

    def read(self) -> Block:
        self._clock.tick()
        return self._sensors.read()


def open_emit_board(hardware: Hardware) -> Board:
    if hardware.emit and hardware.emit.emulated:
        return hardware.emit.emulate()
    return PiBoard(hardware.i2c_bus, hardware.gpio_chip)


def _mock_pins() -> Any:
    from gpiozero.pins.mock import MockFactory

    return MockFactory()


def _wire(
    chips: list[FromChip], real_board: Callable[[], Board], emulated_i2c_hz: int, stimulus: Stimulus
) -> Connections:
    emulated, real = EmulatedBoard(emulated_i2c_hz), real_board()
    sensors = []
    for chip in chips:
        board: Board = emulated if chip.emulated else real
        if chip.emulated:
            chip.emulate(emulated, stimulus)
        sensors.append((chip.driver(board), board))
    return Connections(sensors, emulated)
