"""The tables `[ecg]`, `[cpr]` and `[oximeter]`: where each sensor comes from, and its pins."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from devices.acquisition.exchange import Stimulus
from devices.acquisition.serial_port import LEAD_OFF, SKIP, TIME, SerialSensor
from devices.channels import LIGHT
from devices.drivers.board import Board, Driver
from devices.emulators.board import EmulatedBoard
from devices.errors import InputError, suggest
from devices.events import FaultName
from devices.files.config import ConfigFile, Mistake, Settings
from devices.files.textfile import printable
from devices.ports import ACCELERATION, Channel, Sensors


class Role(StrEnum):
    """The three things that an AED senses. A hardware file names an origin for each."""

    ECG = auto()
    CPR = auto()
    OXIMETER = auto()

    @property
    def channels(self) -> frozenset[Channel]:
        return _CHANNELS[self]

    @property
    def usual_channels(self) -> tuple[Channel, ...]:
        usual = {Role.ECG: (Channel.ECG,), Role.CPR: ACCELERATION}
        return usual.get(self, (Channel.RED, Channel.IR))

    @property
    def fault(self) -> FaultName:
        return _FAULTS[self][0]

    @property
    def faults(self) -> tuple[FaultName, ...]:
        return _FAULTS[self]


_CHANNELS = {
    Role.ECG: frozenset({Channel.ECG, Channel.IMP}),
    Role.CPR: frozenset(
        {*ACCELERATION, Channel.DEPTH, Channel.FORCE, Channel.IMP_AC, Channel.REFERENCE}
    ),
    Role.OXIMETER: frozenset({*LIGHT, Channel.AMBIENT}),
}
_FAULTS = {
    Role.ECG: (FaultName.ECG_SENSOR, FaultName.PADS_OFF, FaultName.POOR_CONTACT),
    Role.CPR: (FaultName.CPR_SENSOR,),
    Role.OXIMETER: (FaultName.OXIMETER,),
}


I2C_BUS = "the I2C bus"
I2C_PINS = (2, 3)
SPI_PINS = (7, 8, 9, 10, 11)


class Claim(NamedTuple):
    """A pin, an address or an input that one part needs."""

    key: str  # the setting that would have to change
    resource: str
    shared_as: str | None = None  # claims that say the same here may have it together


def pin_claim(key: str, pin: int) -> Claim:
    return Claim(key, f"GPIO {pin}")


def i2c_claims(key: str, address: int) -> list[Claim]:
    bus = [Claim("source", f"GPIO {pin}", I2C_BUS) for pin in I2C_PINS]
    return [*bus, Claim(key, f"I2C address {address:#04x}")]


def spi_claims(chip_select: int, shared_as: str | None = None) -> list[Claim]:
    bus = [Claim("source", f"GPIO {pin}", "the SPI bus") for pin in SPI_PINS]
    return [*bus, Claim("chip_select", f"chip select {chip_select}", shared_as)]


def clashes(source: ConfigFile, claims: Iterable[tuple[str, Claim]]) -> Iterator[Mistake]:
    """Find each pin or address that two parts claim. Each claim comes with its table's name."""
    owners: dict[str, tuple[str, Claim]] = {}
    # The buses come first: their pins cannot move.
    for table, claim in sorted(claims, key=lambda pair: pair[1].shared_as is None):
        if claim.resource not in owners:
            owners[claim.resource] = table, claim
            continue
        first_table, first = owners[claim.resource]
        if claim.shared_as is None or claim.shared_as != first.shared_as:
            owner = first.shared_as or f"{first_table}.{first.key}"
            problem = f"{claim.resource} is already taken by {owner}. Choose another."
            yield source.mistake((table, claim.key), problem)


Gain = Annotated[float, Field(ge=0.5, le=2)]
OffsetG = Annotated[float, Field(ge=-1, le=1)]
Spo2Calibration = Annotated[tuple[float, ...], Field(min_length=2)]  # SpO2 = c0 + c1 R + c2 R² ...


def address_in(*addresses: int) -> BeforeValidator:
    """Make a check for an I2C address, whose message is in hexadecimal as datasheets are."""

    def check(value: object) -> object:
        if value not in addresses:
            choices = ", ".join(f"{address:#04x}" for address in addresses)
            raise ValueError(f"Should be one of {choices}, with the 0x and without quotes.")
        return value

    return BeforeValidator(check)


class FromPatient(Settings):
    """The scenario's virtual patient, or the recording that is being replayed."""

    source: Literal["patient"] = "patient"


class Absent(Settings):
    """The table for `source = "none"`: this sensor is not fitted."""

    source: Literal["none"]


class FromRecording(Settings):
    """The table for `source = "recording"`: this sensor is played from a file."""

    source: Literal["recording"]
    path: Path  # relative to the hardware file
    start_s: float = Field(0.0, ge=0)
    fs: float | None = Field(None, gt=0)
    channels: dict[str, str | int] = Field(default_factory=dict)
    scales: dict[str, str | float] = Field(default_factory=dict)
    spo2_calibration: Spo2Calibration | None = None

    def open(self) -> Sensors:
        from devices.recordings import RecordedSensors, open_recording

        with ExitStack() as on_failure:
            recording = open_recording(
                self.path, fs=self.fs, channels=self.channels, scales=self.scales
            )
            sensors = RecordedSensors(on_failure.enter_context(recording), self.start_s)
            on_failure.pop_all()
        return sensors


class FromSender(Settings):
    """A sensor that sends its own samples. `columns` says what each of its values is."""

    not_channels: ClassVar[tuple[str, ...]] = ()

    columns: tuple[str, ...] = Field(min_length=1, max_length=64)
    spo2_calibration: Spo2Calibration | None = None

    @property
    def title(self) -> str:
        return "Network sensor"

    @property
    def advice(self) -> str:
        return "that it posts to api/samples with the instructor's token"

    @property
    def channels(self) -> tuple[Channel, ...]:
        named = [Channel(name) for name in self.columns if name not in self.not_channels]
        return tuple(channel for channel in Channel if channel in named)

    def mistakes(self, role: Role) -> Iterator[tuple[str, str]]:
        """Each key that does not suit this role, with what is wrong."""
        choices = {*role.channels, *self.not_channels} - {"", LEAD_OFF * (role is not Role.ECG)}
        named = [name for name in self.columns if name != SKIP or SKIP not in self.not_channels]
        if wrong := [name for name in named if name not in choices]:
            yield (
                "columns",
                f"[{role}] has no column {wrong[0][:40]!r}. {suggest(wrong[0], choices)}",
            )
        elif len(set(named)) < len(named):
            yield "columns", "A name stands twice."
        elif not self.channels or (role is Role.ECG and Channel.ECG not in self.channels):
            yield "columns", f"Name its signal, as in columns = {json.dumps(role.usual_channels)}."


class FromNetwork(FromSender):
    """The table for `source = "network"`: samples come through `POST api/samples`."""

    source: Literal["network"]


class FromSerial(FromSender):
    """The table for `source = "serial"`: a board prints one line for each sample."""

    not_channels: ClassVar = (TIME, LEAD_OFF, SKIP)

    source: Literal["serial"]
    port: str = Field(min_length=1, max_length=200)
    baud: int = Field(115_200, ge=300, le=12_000_000, strict=True)
    unit: str | float | None = None  # of its first channel, and of all of that kind
    zero: float = 0.0

    @property
    def title(self) -> str:
        return printable(f"Board on {self.port}")

    @property
    def advice(self) -> str:
        return "the cable, port, baud and columns, against what a serial monitor shows"

    def claims(self) -> list[Claim]:
        return [Claim("port", f"Port {self.port}", f"a sensor at {self.baud} baud")]

    def mistakes(self, role: Role) -> Iterator[tuple[str, str]]:
        if wrong := list(super().mistakes(role)):
            yield from wrong
            return
        try:
            self.sensor()
        except InputError as error:
            yield "unit", str(error).partition(": ")[2].replace("give", "Give", 1)

    def sensor(self) -> SerialSensor:
        from devices.recordings.units import SIZES, parse_scale

        first, unit = self.channels[0], "1" if self.unit is None else str(self.unit)
        scale = parse_scale(first, unit, SIZES.get(first, {}))
        scales = {each: scale if each.kind == first.kind else 1.0 for each in self.channels}
        return SerialSensor(self.columns, scales, self.zero)


class PartErrors(Settings):
    """How an emulated part differs from a perfect one. The defaults are those of a usual part."""

    clock_error_pct: float = Field(0.4, ge=-60, le=60)
    gain: tuple[Gain, Gain, Gain] = (1.02, 0.98, 1.01)
    offset_g: tuple[OffsetG, OffsetG, OffsetG] = (0.03, -0.02, 0.05)
    swapped_leds: bool = False
    identity: int = Field(0x68, ge=0, le=0xFF)  # of the chip on an MPU-6050 board
    grounded_input: bool = False  # an ADS1292R whose ECG- is tied to ground
    plugged: bool = True

    @property
    def clock_error(self) -> float:
        return self.clock_error_pct / 100


class FromChip(Settings):
    """A part on the header, or its emulation. Each kind knows its driver and its emulator."""

    emulated: bool = False
    emulator: PartErrors = Field(default_factory=PartErrors)

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def advice(self) -> str:
        """What to check when it fails."""
        raise NotImplementedError

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Its channels, in the order of the driver's rows."""
        raise NotImplementedError

    def claims(self) -> list[Claim]:
        raise NotImplementedError

    def driver(self, board: Board) -> Driver:
        raise NotImplementedError

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        """Hang the emulated part on the board, where its driver will look for it."""
        raise NotImplementedError


Origin = FromPatient | Absent | FromRecording | FromSender | FromChip
