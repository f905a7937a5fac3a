"""Each chip that a hardware file can name: its settings, its driver and its emulator."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from devices.acquisition.exchange import Stimulus
from devices.drivers.accelerometers import Adxl345, AxisCalibration, Mpu6050
from devices.drivers.board import SUPPLY_V, Board, Converter, Driver
from devices.drivers.converters import Ads1115, AnalogueSensor, Mcp3008
from devices.drivers.ecg import Ad8232, Ads1292r
from devices.drivers.max30102 import Max30102
from devices.emulators.accelerometers import Adxl345Emulator, Mpu6050Emulator, ProofMass
from devices.emulators.board import Chip, EmulatedBoard, Signal
from devices.emulators.converters import Ads1115Emulator, Mcp3008Emulator, Mcp4725Emulator
from devices.emulators.ecg import Ad8232Emulator, Ads1292rEmulator
from devices.emulators.max30102 import Max30102Emulator
from devices.events import FaultName
from devices.files.config import Settings
from devices.hardware.origins import (
    Claim,
    FromChip,
    Gain,
    OffsetG,
    PartErrors,
    Spo2Calibration,
    address_in,
    i2c_claims,
    pin_claim,
    spi_claims,
)
from devices.panel import Pin
from devices.ports import ACCELERATION, Channel

I2C_ADVICE = "3.3 V and ground, SDA on GPIO 2, SCL on GPIO 3, and the address (i2cdetect -y 1)"
SPI_ADVICE = "3.3 V and ground, MOSI on GPIO 10, MISO on 9, the clock on 11, and the chip select"


def _plug(chip: Chip, flaws: PartErrors, cut: Signal) -> None:
    chip.plugged, chip.cut = flaws.plugged, cut


class OnConverter(FromChip):
    """The settings of a sensor whose voltage goes to an MCP3008 or an ADS1115."""

    adc: Literal["mcp3008", "ads1115"]
    adc_input: int = Field(0, ge=0, le=7, strict=True)
    chip_select: Literal[0, 1] = 0  # of an MCP3008
    address: Annotated[int, address_in(0x48, 0x49, 0x4A, 0x4B)] = 0x48  # of an ADS1115

    @field_validator("adc_input")
    @classmethod
    def _input_exists(cls, number: int, info: ValidationInfo) -> int:
        if number > 3 and info.data.get("adc") == "ads1115":
            raise ValueError("An ADS1115 has the inputs 0 to 3.")
        return number

    @property
    def bus_advice(self) -> str:
        bus = SPI_ADVICE if self.adc == "mcp3008" else I2C_ADVICE
        return f"its output on input {self.adc_input}; the {self.adc.upper()}'s {bus}"

    def claims(self) -> list[Claim]:
        if self.adc == "ads1115":  # it has one converter, which one sensor keeps busy
            return i2c_claims("address", self.address)
        return [
            *spi_claims(self.chip_select, shared_as="an MCP3008"),
            Claim("adc_input", f"input {self.adc_input} of the MCP3008 on CE{self.chip_select}"),
        ]

    def _converter(self, board: Board) -> Converter:
        if self.adc == "mcp3008":
            return Mcp3008(board, self.chip_select, self.adc_input)
        return Ads1115(board, self.address, self.adc_input)

    def _emulate_converter(self, board: EmulatedBoard, volts: Signal) -> None:
        chip: Chip
        if self.adc == "mcp3008":
            chip = board.spi.setdefault(self.chip_select, Mcp3008Emulator())
        else:
            chip = board.i2c[self.address] = Ads1115Emulator(self.emulator.clock_error)
        assert isinstance(chip, Mcp3008Emulator | Ads1115Emulator)
        chip.inputs[self.adc_input], chip.plugged = volts, self.emulator.plugged


class Ad8232Settings(OnConverter):
    """The table for `source = "ad8232"`."""

    channels: ClassVar = (Channel.ECG,)

    source: Literal["ad8232"]
    lead_off_pins: tuple[Pin, ...] = Field(min_length=1, max_length=2)
    gain: float = Field(1100, ge=1, le=10_000)

    @property
    def limit_mv(self) -> float:
        return (SUPPLY_V / 2 - 0.1) * 1000 / self.gain  # it is sure to reach 0.1 V from a rail

    @property
    def title(self) -> str:
        return f"AD8232 on {self.adc.upper()}"

    @property
    def advice(self) -> str:
        return f"the AD8232's 3.3 V, ground and lead-off pins; {self.bus_advice}"

    def claims(self) -> list[Claim]:
        return [*super().claims(), *(pin_claim("lead_off_pins", p) for p in self.lead_off_pins)]

    def driver(self, board: Board) -> Driver:
        return Ad8232(board, self._converter(board), self.lead_off_pins, self.gain)

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        ecg_mv, cut = stimulus.signal(Channel.ECG), stimulus.cut(FaultName.ECG_SENSOR)
        amplifier = Ad8232Emulator(ecg_mv, stimulus.electrodes_off(), cut, self.gain)
        for electrode, pin in enumerate(self.lead_off_pins):
            board.inputs[pin] = amplifier.lead_off_pin(electrode)
        self._emulate_converter(board, amplifier.output_v)


class Ads1292rSettings(FromChip):
    """The table for `source = "ads1292r"`."""

    title: ClassVar = "ADS1292R"
    advice: ClassVar = f"{SPI_ADVICE}; DRDY on ready_pin, PWDN/RESET high and START low"

    source: Literal["ads1292r"]
    ready_pin: Pin
    chip_select: Literal[0, 1] = 0
    impedance: bool = False  # the board has the respiration circuit, wired to channel 1
    series_ohm: float = Field(0.0, ge=0, le=15_000)  # its own resistors, in series with the pads

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (Channel.ECG, Channel.IMP) if self.impedance else (Channel.ECG,)

    def claims(self) -> list[Claim]:
        return [*spi_claims(self.chip_select), pin_claim("ready_pin", self.ready_pin)]

    def driver(self, board: Board) -> Driver:
        series_ohm = self.series_ohm if self.impedance else None
        return Ads1292r(board, self.chip_select, self.ready_pin, series_ohm)

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        ohm, off = stimulus.signal(Channel.IMP), stimulus.electrodes_off()
        chip = Ads1292rEmulator(
            stimulus.signal(Channel.ECG),
            # With impedance, the AED must find a poor contact by measuring it.
            (lambda t: 2 * (off(t) == 2)) if self.impedance else off,
            self.emulator.clock_error,
            impedance_ohm=lambda t: self.series_ohm + ohm(t),
            grounded_input=self.emulator.grounded_input,
        )
        _plug(chip, self.emulator, stimulus.cut(FaultName.ECG_SENSOR))
        board.spi[self.chip_select], board.inputs[self.ready_pin] = chip, chip.ready_pin


class AnalogueSettings(OnConverter):
    """A force sensor (newtons a volt) or a depth sensor (millimetres a volt)."""

    source: Literal["force", "depth"]
    zero_v: float = Field(ge=0, le=SUPPLY_V)
    units_per_volt: float

    @field_validator("units_per_volt")
    @classmethod
    def _has_a_slope(cls, slope: float) -> float:
        if not 1 <= abs(slope) <= 100_000:
            raise ValueError("Give the newtons or millimetres a volt: 1 to 100000, of either sign.")
        return slope

    @property
    def title(self) -> str:
        return f"{self.source.capitalize()} sensor on {self.adc.upper()}"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (Channel(self.source),)

    @property
    def advice(self) -> str:
        return f"the sensor's supply and zero_v; {self.bus_advice}"

    def driver(self, board: Board) -> Driver:
        return AnalogueSensor(self._converter(board), self.zero_v, self.units_per_volt)

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        value, cut = stimulus.signal(self.channels[0]), stimulus.cut(FaultName.CPR_SENSOR)

        def volts(t: float) -> float:
            return 0.0 if cut(t) else min(self.zero_v + value(t) / self.units_per_volt, SUPPLY_V)

        self._emulate_converter(board, volts)


class AccelerometerSettings(FromChip):
    """The settings that both accelerometers share."""

    channels: ClassVar = ACCELERATION
    _driver: ClassVar[type[Adxl345 | Mpu6050]]

    address: int
    gain: tuple[Gain, Gain, Gain] = (1.0, 1.0, 1.0)
    offset_g: tuple[OffsetG, OffsetG, OffsetG] = (0.0, 0.0, 0.0)

    def claims(self) -> list[Claim]:
        return i2c_claims("address", self.address)

    def driver(self, board: Board) -> Driver:
        return self._driver(board, self.address, AxisCalibration(self.gain, self.offset_g))

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        flaws = self.emulator
        mass = ProofMass(list(map(stimulus.signal, ACCELERATION)), flaws.gain, flaws.offset_g)
        chip = board.i2c[self.address] = (
            Mpu6050Emulator(mass, flaws.clock_error, flaws.identity)
            if self._driver is Mpu6050
            else Adxl345Emulator(mass, flaws.clock_error)
        )
        _plug(chip, flaws, stimulus.cut(FaultName.CPR_SENSOR))


class Adxl345Settings(AccelerometerSettings):
    """The table for `source = "adxl345"`."""

    title: ClassVar = "ADXL345"
    advice: ClassVar = f"{I2C_ADVICE}; CS high, and SDO low for 0x53"
    _driver: ClassVar = Adxl345

    source: Literal["adxl345"]
    address: Annotated[int, address_in(0x53, 0x1D)] = 0x53


class Mpu6050Settings(AccelerometerSettings):
    """The table for `source = "mpu6050"`."""

    title: ClassVar = "MPU-6050"
    advice: ClassVar = f"{I2C_ADVICE}; AD0 low for 0x68"
    _driver: ClassVar = Mpu6050

    source: Literal["mpu6050"]
    address: Annotated[int, address_in(0x68, 0x69)] = 0x68


class Max30102Settings(FromChip):
    """The table for `source = "max30102"`."""

    title: ClassVar = "MAX30102"
    channels: ClassVar = (Channel.RED, Channel.IR)
    advice: ClassVar = I2C_ADVICE

    source: Literal["max30102"]
    swap_leds: bool = False
    spo2_calibration: Spo2Calibration | None = None

    def claims(self) -> list[Claim]:
        return i2c_claims("source", 0x57)

    def driver(self, board: Board) -> Driver:
        return Max30102(board, self.swap_leds)

    def emulate(self, board: EmulatedBoard, stimulus: Stimulus) -> None:
        flaws, (red, ir) = self.emulator, map(stimulus.signal, self.channels)
        chip = board.i2c[0x57] = Max30102Emulator(red, ir, flaws.clock_error, flaws.swapped_leds)
        _plug(chip, flaws, stimulus.cut(FaultName.OXIMETER))


DacAddress = Annotated[int, address_in(*range(0x60, 0x68))]


class EmitSettings(Settings):
    """The table `[emit]`: the converters and lines that play a patient into another device."""

    emulated: bool = False
    ecg_address: DacAddress = 0x60
    divider: float = Field(500, ge=1, le=100_000)  # volts at the converter for one at the pads
    reference_address: DacAddress | None = None
    sync_line: Pin | None = None
    armed_input: Pin | None = None
    shock_input: Pin | None = None
    no_shock_input: Pin | None = None
    pause_input: Pin | None = None

    @property
    def addresses(self) -> dict[str, int]:
        return self._given("ecg_address", "reference_address")

    @property
    def inputs(self) -> dict[str, int]:
        return self._given("armed_input", "shock_input", "no_shock_input", "pause_input")

    def claims(self) -> list[Claim]:
        pins = self._given("sync_line") | self.inputs
        return [
            *(claim for key, at in self.addresses.items() for claim in i2c_claims(key, at)),
            *(pin_claim(key, pin) for key, pin in pins.items()),
        ]

    def emulate(self) -> EmulatedBoard:
        board = EmulatedBoard()
        board.i2c |= {address: Mcp4725Emulator() for address in self.addresses.values()}
        return board

    def _given(self, *keys: str) -> dict[str, int]:
        return {key: value for key in keys if (value := getattr(self, key)) is not None}
