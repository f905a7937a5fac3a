"""An MCP4725."""

from devices.emulators.board import SUPPLY_V, I2cChip


class Mcp4725Emulator(I2cChip):
    def __init__(self) -> None:
        super().__init__()
        self.eeprom_code = 2048
        self.reset()

    def reset(self) -> None:
        self._code, self._power_down = self.eeprom_code, 0

    @property
    def output_v(self) -> float:
        return 0.0 if self._power_down else SUPPLY_V * self._code / 4096

    def write(self, data: bytes) -> None:
        while len(data) >= 2 and data[0] < 0x40:
            self._power_down, self._code = divmod(int.from_bytes(data[:2]), 4096)
            data = data[2:]
        if len(data) >= 3:
            self._power_down, self._code = data[0] >> 1 & 3, int.from_bytes(data[1:3]) >> 4
            if data[0] & 0x20:
                self.eeprom_code = self._code
