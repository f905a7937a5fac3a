"""The table `[emit]`: the converters and lines that play a patient into another device."""

from typing import Annotated

from pydantic import Field

from devices.config import Settings
from devices.emulators.board import EmulatedBoard
from devices.emulators.mcp4725 import Mcp4725Emulator
from devices.hardware.claims import Claim, Pin, i2c_claims, pin_claim
from devices.hardware.origins import address_in

DacAddress = Annotated[int, address_in(*range(0x60, 0x68))]


class EmitSettings(Settings):
    emulated: bool = False
    ecg_address: DacAddress = 0x60
    divider: float = Field(500, ge=1, le=100_000)  # volts at the converter for one at the pads
    reference_address: DacAddress | None = None
    sync_line: Pin | None = None
    armed_input: Pin | None = None
    shock_input: Pin | None = None
    pause_input: Pin | None = None

    @property
    def addresses(self) -> dict[str, int]:
        return self._given("ecg_address", "reference_address")

    @property
    def inputs(self) -> dict[str, int]:
        return self._given("armed_input", "shock_input", "pause_input")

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
