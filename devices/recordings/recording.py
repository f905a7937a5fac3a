"""An open recording: its channels in the AED's units, at the file's rate or at the AED's."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from devices.channels import LIGHT
from devices.errors import InputError
from devices.ports import (
    ACCELERATION,
    BLOCK_SAMPLES,
    CORE_HZ,
    LEAST_FOR_DEPTH_HZ,
    Block,
    Channel,
    Layout,
    Samples,
)
from devices.recordings import limits
from devices.recordings.device_log import DeviceLog
from devices.recordings.resampling import Resampler, look_ahead_s
from devices.recordings.roles import find_column
from devices.recordings.scaling import Signal
from devices.recordings.source import Column, Source, blaming, log, read_padded

# These jump when an oximeter changes its gain or a pad lets go; ringing would look like a pulse.
_STEPPING = frozenset({*LIGHT, Channel.IMP})
_CHUNK_SAMPLES = 2**14  # of the fastest signal


@dataclass(frozen=True)
class Chunk:
    """A stretch of every channel at the recording's own rate. A missing sample is NaN."""

    t: Samples  # seconds from the recording's first sample
    samples: Mapping[Channel, Samples]


class Recording:
    """An open recording, in the AED's units. Use `open_recording` to make one.

    It reads the file a piece at a time, so a long one needs little memory.

    Args:
        path: The file.
        source: Its columns.
        signals: The column and the scale of each channel.
        spo2_calibration: The coefficients of its oximeter's curve, if they are known.
        device_log: What the defibrillator logged, if this is its own export. It is kept as `log`.
        shown_path: What messages, sessions and reports call the file. It differs from `path` where
            that holds a name or a serial number from an export.
    """

    def __init__(
        self,
        path: Path,
        source: Source,
        signals: Mapping[Channel, Signal],
        spo2_calibration: tuple[float, ...] | None = None,
        device_log: DeviceLog | None = None,
        shown_path: Path | None = None,
    ) -> None:
        self.path = path
        self.shown_path = shown_path or path
        self.log = device_log
        self._source = source
        self._signals = signals
        ecg = signals.get(Channel.ECG)
        self.layout = Layout(
            frozenset(signals), ecg is None or ecg.has_scale, spo2_calibration, delay_s=self.delay_s
        )
        self._fastest_hz = max(signal.column.fs for signal in signals.values())
        self.fs = ecg.column.fs if ecg else self._fastest_hz
        self.duration_s = max(signal.column.duration_s for signal in signals.values())

    @property
    def origins(self) -> Mapping[Channel, str]:
        """For each channel, the column that it comes from and the unit that it was read in."""
        return {channel: str(signal) for channel, signal in self._signals.items()}

    @property
    def too_slow_for_depth(self) -> bool:
        """Whether depth would come from an accelerometer whose samples are too far apart."""
        rates_hz = [
            each.column.fs for channel, each in self._signals.items() if channel in ACCELERATION
        ]
        return (
            Channel.DEPTH not in self._signals
            and min(rates_hz, default=CORE_HZ) < LEAST_FOR_DEPTH_HZ - 0.1
        )

    @property
    def delay_s(self) -> float:
        """How late all channels are in `blocks`, so that resampling never sees the future."""
        ahead_s = max(
            look_ahead_s(signal.column.fs, CORE_HZ, ringing=channel not in _STEPPING)
            for channel, signal in self._signals.items()
        )
        return _first_sample(ahead_s, CORE_HZ) / CORE_HZ

    def span(self, start_s: float = 0.0, end_s: float | None = None) -> tuple[float, float]:
        """Check a stretch, and cut it to the recording.

        Args:
            start_s: Where to begin, in seconds from the first sample.
            end_s: Where to stop, in seconds. None, or a time past the end, is the end.

        Returns:
            Its start and its end, in seconds.

        Raises:
            InputError: The stretch lies outside the recording, or is nearly all gap.
        """
        if not 0 <= start_s < self.duration_s:
            raise InputError(
                f"{self.shown_path}: --start {start_s:g} lies outside the recording, "
                f"which runs from 0 to {self.duration_s:g} s."
            )
        if end_s is not None and not end_s > start_s:
            raise InputError(f"--end {end_s:g} must come after --start {start_s:g}.")
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        if end_s - start_s > limits.MAX_GAPS_S:
            with blaming(self.shown_path):
                gaps_s = [signal.column.gaps_s for signal in self._signals.values()]
                limits.check_gaps(gaps_s, start_s, end_s)
        return start_s, end_s

    def chunks(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Chunk]:
        """Read a stretch piece by piece, at the file's own rate `fs`.

        Args:
            start_s: Where to begin, in seconds from the first sample.
            end_s: Where to stop, in seconds. None, or a time past the end, is the end.

        Returns:
            Consecutive pieces of every channel.

        Raises:
            InputError: The stretch lies outside the recording, or the file is damaged there.
        """
        for start, stop in self._pieces(start_s, end_s, self.fs):
            yield Chunk(np.arange(start, stop) / self.fs, self._channels(start, stop, self.fs))

    def read(self, start_s: float = 0.0, end_s: float | None = None) -> Chunk:
        """Read a whole stretch at once, at the file's own rate `fs`.

        Args:
            start_s: Where to begin, in seconds from the first sample.
            end_s: Where to stop, in seconds. None, or a time past the end, is the end.

        Returns:
            The times and the samples of every channel.

        Raises:
            InputError: The stretch lies outside the recording, or the file is damaged there.
        """
        chunks = list(self.chunks(start_s, end_s))
        return Chunk(
            _join([chunk.t for chunk in chunks]),
            {name: _join([chunk.samples[name] for chunk in chunks]) for name in self._signals},
        )

    def column(self, name: str | int, start_s: float = 0.0, end_s: float | None = None) -> Samples:
        """Read any column of the file, whether or not it is a channel.

        Args:
            name: The column's name, or its number from 1.
            start_s: Where to begin, in seconds from the first sample.
            end_s: Where to stop, in seconds. None, or a time past the end, is the end.

        Returns:
            Its samples in the file's own unit, aligned with those of `read`.

        Raises:
            InputError: There is no such column, or no such stretch.
        """
        with blaming(self.shown_path):
            column = find_column(self._source.columns, str(name))
        return _join(
            [
                self._resample([column], start, stop, self.fs, ringing=False, delay_s=0.0)[0]
                for start, stop in self._pieces(start_s, end_s, self.fs)
            ]
        )

    def blocks(
        self, start_s: float = 0.0, end_s: float | None = None, length: int = BLOCK_SAMPLES
    ) -> Iterator[Block]:
        """Read a stretch at the AED's 250 samples a second, late by `delay_s`.

        An ECG without a unit is brought to about the size of one in mV.

        Args:
            start_s: Where to begin, in seconds from the first sample.
            end_s: Where to stop, in seconds. None, or a time past the end, is the end.
            length: Samples in each block.

        Returns:
            Consecutive blocks. The last may be shorter.

        Raises:
            InputError: The stretch lies outside the recording, or the file is damaged there.
        """
        depth_is_nominal = self.too_slow_for_depth
        for start, stop in self._pieces(start_s, end_s, CORE_HZ, multiple=length):
            channels = self._channels(start, stop, CORE_HZ, self.delay_s)
            if not self.layout.ecg_has_scale:
                channels[Channel.ECG] = self._signals[Channel.ECG].normalise(channels[Channel.ECG])
            for at in range(0, stop - start, length):
                samples = {name: values[at : at + length] for name, values in channels.items()}
                yield Block(samples, depth_is_nominal=depth_is_nominal)

    def close(self) -> None:
        """Close the file."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _pieces(
        self, start_s: float, end_s: float | None, fs: float, multiple: int = 1
    ) -> Iterator[tuple[int, int]]:
        first, last = (_first_sample(t, fs) for t in self.span(start_s, end_s))
        size = multiple * math.ceil(_CHUNK_SAMPLES * min(fs / self._fastest_hz, 1) / multiple)
        return ((start, min(start + size, last)) for start in range(first, last, size))

    def _channels(
        self, start: int, stop: int, fs: float, delay_s: float = 0.0
    ) -> dict[Channel, Samples]:
        alike: dict[tuple[float, bool], dict[Channel, Signal]] = {}
        for channel, signal in self._signals.items():
            ringing = channel not in _STEPPING and signal.column.fs != fs
            alike.setdefault((signal.column.fs, ringing), {})[channel] = signal
        channels = {}
        for (_, ringing), signals in alike.items():
            columns = [signal.column for signal in signals.values()]
            rows = self._resample(columns, start, stop, fs, ringing=ringing, delay_s=delay_s)
            for (channel, signal), row in zip(signals.items(), rows, strict=True):
                channels[channel] = row * signal.scale
                if signal.settled_s:
                    settled = _first_sample(signal.settled_s + delay_s, fs)
                    channels[channel][: max(settled - start, 0)] = np.nan
        return channels

    def _resample(
        self,
        columns: list[Column],
        start: int,
        stop: int,
        fs: float,
        *,
        ringing: bool,
        delay_s: float,
    ) -> list[Samples]:
        with blaming(self.shown_path):
            if columns[0].fs == fs:
                late = round(delay_s * fs)
                return list(read_padded(self._source, columns, start - late, stop - late))
            resampler = Resampler(columns[0].fs, fs, ringing=ringing, delay_s=delay_s)
            rows = read_padded(self._source, columns, *resampler.needs(start, stop))
        return [resampler.apply(row, start, stop) for row in rows]


def _first_sample(t: float, fs: float) -> int:
    """The first sample at or after `t`, forgiving the rounding of a float."""
    return math.ceil(t * fs - 1e-6)


def _join(pieces: list[Samples]) -> Samples:
    return np.concatenate(pieces) if pieces else np.empty(0)


class RecordedSensors:
    """Plays a stretch of a recording in the place of the AED's sensors.

    Args:
        recording: The open recording.
        start_s: Where to begin, in seconds from the first sample.
        end_s: Where to stop, in seconds. None, or a time past the end, is the end.

    Raises:
        InputError: The stretch lies outside the recording.
    """

    def __init__(
        self, recording: Recording, start_s: float = 0.0, end_s: float | None = None
    ) -> None:
        self._recording = recording
        self.start_s, end_s = recording.span(start_s, end_s)
        self.duration_s = end_s - self.start_s
        self._blocks = recording.blocks(start_s, end_s)

    @property
    def layout(self) -> Layout:
        return self._recording.layout

    def read(self) -> Block:
        """Take the next samples.

        Returns:
            One block. Past the end, or past damage in the file, it holds NaN.
        """
        try:
            block = next(self._blocks, Block({}))
        except InputError as error:
            log.warning("%s The rest of it is missing.", error)
            block = Block({})
        if len(block) == BLOCK_SAMPLES:
            return block
        samples = {channel: np.full(BLOCK_SAMPLES, np.nan) for channel in self.layout.channels}
        for channel, values in block.samples.items():
            samples[channel][: len(values)] = values
        return Block(samples)

    def close(self) -> None:
        """Close the recording."""
        self._recording.close()
