"""Where a channel may come from: the tables `[ecg]`, `[cpr]` and `[oximeter]`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from devices.acquisition.stimulus import Stimulus
from devices.config import Settings
from devices.drivers.board import Board, Driver
from devices.emulators.board import EmulatedBoard
from devices.hardware.claims import Claim
from devices.ports import Channel, Sensors

Gain = Annotated[float, Field(ge=0.5, le=2)]
OffsetG = Annotated[float, Field(ge=-1, le=1)]
Spo2Calibration = Annotated[tuple[float, ...], Field(min_length=2)]  # SpO2 = c0 + c1 R + c2 R² ...


def address_in(*addresses: int) -> BeforeValidator:
    """Speaks hexadecimal, as datasheets and `i2cdetect` do."""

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
    source: Literal["none"]


class FromRecording(Settings):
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


class Flaws(Settings):
    """How an emulated part differs from a perfect one. The defaults are those of a usual part."""

    clock_error_pct: float = Field(0.4, ge=-60, le=60)
    gain: tuple[Gain, Gain, Gain] = (1.02, 0.98, 1.01)
    offset_g: tuple[OffsetG, OffsetG, OffsetG] = (0.03, -0.02, 0.05)
    swapped_leds: bool = False
    plugged: bool = True

    @property
    def clock_error(self) -> float:
        return self.clock_error_pct / 100


class FromChip(Settings):
    """A part on the header, or its emulation. Each kind knows its driver and its emulator."""

    emulated: bool = False
    emulator: Flaws = Field(default_factory=Flaws)

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def advice(self) -> str:
        """What to check when it fails."""
        raise NotImplementedError

    @property
    def channels(self) -> tuple[Channel, ...]:
        """In the order of the driver's rows."""
        raise NotImplementedError

    def claims(self) -> list[Claim]:
        raise NotImplementedError

    def driver(self, board: Board) -> Driver:
        raise NotImplementedError

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        """Hang the emulated part on the board, where its driver will look for it."""
        raise NotImplementedError


Origin = FromPatient | Absent | FromRecording | FromChip
