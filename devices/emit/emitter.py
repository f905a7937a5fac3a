"""Plays blocks of samples as volts, and reads the other device's logic lines on the same clock."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from devices.acquisition.clock import ask_for_priority
from devices.drivers.board import SUPPLY_V, Board, ChipError
from devices.drivers.converters import Mcp4725
from devices.errors import InputError, suggest
from devices.hardware.chips import EmitSettings
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Channel, Layout, Sensors

CENTRE_V = SUPPLY_V / 2
CALIBRATION_MV = 1.0
FIRST_SYNC_TICKS, SYNC_TICKS = 50, 5


class Scale(NamedTuple):
    """How a channel's values map to an output's volts."""

    zero_v: float
    units_per_volt: float


# Best first.
REFERENCE_SCALES = {
    Channel.REFERENCE: Scale(CENTRE_V, 1.0),
    Channel.DEPTH: Scale(0.3, 25.0),
    Channel.FORCE: Scale(0.3, 250.0),
    Channel.ACC_Z: Scale(CENTRE_V, 2.5),
    Channel.IMP_AC: Scale(CENTRE_V, 5.0),
    Channel.IMP: Scale(0.0, 100.0),
}


class Mark(NamedTuple):
    """Something that began or ended. `t` counts from the signal's first sample."""

    t: float
    event: str  # armed, shock, no_shock, pause, or no_signal
    active: bool


def choose_reference(layout: Layout, name: str | None = None) -> Channel | None:
    """Choose the CPR channel to emit beside the ECG.

    Args:
        layout: The channels of the source.
        name: The channel that the user asked for, or None for the best.

    Returns:
        The channel, or None if the source has no CPR sensor.

    Raises:
        InputError: The source lacks the channel that was asked for.
    """
    present = [channel for channel in REFERENCE_SCALES if channel in layout.channels]
    if name is None:
        return next(iter(present), None)
    if name not in present:
        mend = suggest(name, present) if present else "It has no CPR reference at all."
        raise InputError(f"--reference {name}: the source has no such channel. {mend}")
    return Channel(name)


class Emitter:
    """Plays samples as volts into another device, and watches that device's logic lines.

    Time 0 is the signal's first sample. Before that it plays a square wave of 1 mV at 1 Hz.

    Args:
        settings: The `[emit]` table of a hardware file.
        board: The buses and pins that the converters are on.
        source: The samples to play.
        reference: The channel for the second converter, or None.

    Raises:
        InputError: The source has no ECG in mV.
    """

    def __init__(
        self, settings: EmitSettings, board: Board, source: Sensors, reference: Channel | None
    ) -> None:
        if Channel.ECG not in source.layout.channels or not source.layout.ecg_has_scale:
            raise InputError("There is no ECG in mV to emit. See --channel and --scale.")
        self._settings, self._board, self._source = settings, board, source
        self._outputs = {
            Channel.ECG: (
                Mcp4725(board, settings.ecg_address),
                Scale(CENTRE_V, 1000 / settings.divider),
            )
        }
        if reference and settings.reference_address:
            converter = Mcp4725(board, settings.reference_address)
            self._outputs[reference] = converter, REFERENCE_SCALES[reference]
        self._inputs = {key.removesuffix("_input"): pin for key, pin in settings.inputs.items()}
        self._levels: dict[str, bool] = {}
        self._block, self._blocks = source.read(), 1  # the first may be slow to make
        self._tick: int | None = None
        self.samples = self.skipped = 0
        self.clipped = dict.fromkeys(self._outputs, 0)

    def poll(self, now_s: float) -> list[Mark]:
        """Put out the sample that is due. After a late poll, those in between are skipped.

        Args:
            now_s: Seconds from the signal's first sample.

        Returns:
            What began or ended since the last poll.

        Raises:
            ChipError: A converter or a pin does not answer.
        """
        tick = math.floor(now_s * CORE_HZ + 1e-6)
        if tick == self._tick:
            return []
        self.skipped += 0 if self._tick is None else tick - self._tick - 1
        self.samples, self._tick = self.samples + 1, tick
        values = self._values(tick)
        for channel, value in values.items():
            self.clipped[channel] += not self._write(channel, value)
        self._sync(0 <= tick < FIRST_SYNC_TICKS or (tick > 0 and tick % CORE_HZ < SYNC_TICKS))
        levels = {name: self._board.read_pin(pin) for name, pin in self._inputs.items()}
        levels["no_signal"] = not math.isfinite(values[Channel.ECG])
        before, self._levels = self._levels, levels
        t = tick / CORE_HZ
        return [Mark(t, name, on) for name, on in levels.items() if on != before.get(name, False)]

    def close(self) -> None:
        """Leave the outputs at zero signal, as far as they can still be reached."""
        with contextlib.suppress(ChipError):
            self._sync(False)
        for channel in self._outputs:
            with contextlib.suppress(ChipError):
                self._write(channel, 0.0)

    def _values(self, tick: int) -> dict[Channel, float]:
        if tick < 0:
            square_mv = CALIBRATION_MV * (tick % CORE_HZ < CORE_HZ / 2)
            return dict.fromkeys(self._outputs, 0.0) | {Channel.ECG: square_mv}
        while self._blocks <= tick // BLOCK_SAMPLES:
            self._block, self._blocks = self._source.read(), self._blocks + 1
        return {c: float(self._block.samples[c][tick % BLOCK_SAMPLES]) for c in self._outputs}

    def _write(self, channel: Channel, value: float) -> bool:
        converter, scale = self._outputs[channel]
        value = value if math.isfinite(value) else 0.0
        return converter.write(scale.zero_v + value / scale.units_per_volt)

    def _sync(self, high: bool) -> None:
        if self._settings.sync_line is not None:
            self._board.write_pin(self._settings.sync_line, high)


def sample_times(start_s: float, end_s: float, *, fast: bool) -> Iterator[float]:
    """Yield the time of each sample when it is due. After a delay, yield the true time instead."""
    if fast:
        yield from (n / CORE_HZ for n in range(round(start_s * CORE_HZ), round(end_s * CORE_HZ)))
        return
    ask_for_priority()
    zero_s, now_s = time.perf_counter() - start_s, start_s
    while now_s < end_s:
        yield now_s
        due_s = (math.floor(now_s * CORE_HZ) + 1) / CORE_HZ
        time.sleep(max(zero_s + due_s - time.perf_counter(), 0.0))
        now_s = time.perf_counter() - zero_s
