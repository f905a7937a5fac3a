"""An emitter wired to an AED of our own, with every part emulated."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from devices.commands import Command
from devices.emit.emitter import CENTRE_V, REFERENCE_SCALES, Emitter, Mark, choose_reference
from devices.emit.stage import Stage
from devices.emulators.converters import Mcp4725Emulator
from devices.events import Event
from devices.hardware.chips import EmitSettings
from devices.panel import GpioPanel, PanelPins
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Block, Channel, Layout, Sensors

_OUTPUTS = EmitSettings(
    reference_address=0x61, armed_input=5, shock_input=6, no_shock_input=4, pause_input=16
)
_LINES = PanelPins(armed_line=5, shock_line=6, no_shock_line=4, compressor_pause_line=16)


class Loopback:
    """To the AED, its `Sensors` and a `Panel`: only volts go in, and logic levels come back."""

    def __init__(self, source: Sensors) -> None:
        from gpiozero.pins.mock import MockFactory

        pins = MockFactory()
        self._panel = GpioPanel(_LINES, pins)
        self._board = _OUTPUTS.emulate()
        for number in _LINES.wired.values():
            self._board.inputs[number] = partial(_level, pins.pin(number))
        self._source, self._reference = source, choose_reference(source.layout)
        self._emitter = Emitter(_OUTPUTS, self._board, source, self._reference)
        self._tick = 0
        self.layout = Layout(frozenset(filter(None, (Channel.ECG, self._reference))))
        self.marks: list[Mark] = []

    def read(self) -> Block:
        ecg_v, reference_v = np.array([self._next_volts() for _ in range(BLOCK_SAMPLES)]).T
        samples = {Channel.ECG: (ecg_v - CENTRE_V) * 1000 / _OUTPUTS.divider}
        if self._reference:
            scale = REFERENCE_SCALES[self._reference]
            samples[self._reference] = (reference_v - scale.zero_v) * scale.units_per_volt
        return Block(samples)

    def poll(self) -> Sequence[Command]:
        return self._panel.poll()

    def hear(self, event: Event) -> None:
        self._panel.hear(event)

    def close(self) -> None:
        self._panel.close()
        self._source.close()

    def _next_volts(self) -> list[float]:
        for mark in self._emitter.poll(self._tick / CORE_HZ):
            self.marks.append(mark)
            if isinstance(self._source, Stage):
                self._source.notice(mark)
        self._tick += 1
        return [c.output_v for c in self._board.i2c.values() if isinstance(c, Mcp4725Emulator)]


def _level(pin: Any, _t: float) -> float:
    return float(pin.state)
