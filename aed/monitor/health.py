"""Finds bad pad contact and dead sensors from the samples. A lost signal is never asystole.

A sensor is dead when its samples are missing, or when they freeze. One value held for seconds is
not always a freeze, so each kind of sensor has its own test.
"""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from aed.dsp import History, Places, kernel
from aed.monitor.observation import Pads, RhythmReading
from aed.reasons import Reason, Why
from devices.channels import ACCELERATION, CPR_SENSORS, LIGHT, Channel
from devices.events import FaultName
from devices.ports import CORE_HZ, Block, Layout, Samples

GOOD_OHM = (25.0, 180.0)
OPEN_CIRCUIT_OHM = 1000.0
LOST_AFTER_S = 1.0  # shorter gaps, as where an amplifier clips, are bridged by the algorithms
SETTLE_S = 1.0  # a pad that is being pressed on, or a loose plug, makes and breaks contact

MOST_CLIPPED, CLIPPING_MEMORY_S = 0.03, 4.0

SUSPECT_HOLD_S = 1.5
LONGEST_HOLD_S = 4.0  # a noiseless generator's ECG is flat between beats, for 3 s at 20 a minute
LOOK_BACK_S = 2.0
NOISE_TURNS_PER_S = 10.0  # compressions alone change direction about four times a second
QUIET_G = 0.06
REST_TOLERANCE_G = 0.1
ROUNDING = 1e-12

# Given the value that is held and the samples before it (a column for each channel), returns the
# seconds after which that hold is a freeze.
FreezeTest = Callable[[Samples, Samples], float]


def _pleth_freezes_after_s(held: Samples, before: Samples) -> float:
    """A monitor's filtered pleth fades to a flat line without a pulse; a frozen one stops dead."""
    tenths = before.reshape(-1, CORE_HZ // 10)
    return SUSPECT_HOLD_S if (np.ptp(tenths, axis=1) > 0).all() else math.inf


def _ecg_freezes_after_s(held: Samples, before: Samples) -> float:
    """Even asystole has noise."""
    return min(_pleth_freezes_after_s(held, before), LONGEST_HOLD_S)


def _light_freezes_after_s(held: Samples, before: Samples) -> float:
    """Light has noise too, but a probe in the dark reads a steady zero."""
    return _ecg_freezes_after_s(held, before) if held.any() else math.inf


def _acceleration_freezes_after_s(held: Samples, before: Samples) -> float:
    """A coarse sensor that lies still, such as a phone's, may hold one value for ever.

    So a hold is a freeze only at a value that no sensor at rest has, or if noise stopped with it.
    """
    held_g, usual_g = np.linalg.norm(held), np.linalg.norm(before.mean(axis=0))
    if abs(held_g - usual_g) > REST_TOLERANCE_G < abs(held_g - 1):
        return SUSPECT_HOLD_S
    steps = np.diff(before, axis=0)
    turns = min(np.count_nonzero(np.diff(axis[axis != 0] > 0)) for axis in steps.T)
    is_noisy = turns >= NOISE_TURNS_PER_S * LOOK_BACK_S
    # In a coarse sensor, what looks like noise may have been movement, which can end.
    was_at_rest = np.ptp(before, axis=0).max() < QUIET_G
    return SUSPECT_HOLD_S if is_noisy and (_is_fine(steps) or was_at_rest) else math.inf


def _is_fine(steps: Samples) -> bool:
    """Whether nearly every sample differs from the one before."""
    return bool((np.abs(steps) > ROUNDING).mean() > 0.99)


def _freeze_test(channel: Channel) -> FreezeTest | None:
    """There is none for depth and force, which may rest at any value."""
    tests: dict[str, FreezeTest] = {
        "ecg": _ecg_freezes_after_s,
        "light": _pleth_freezes_after_s if channel is Channel.PLETH else _light_freezes_after_s,
        "acceleration": _acceleration_freezes_after_s,
    }
    return tests.get(channel.kind)


class Holds:
    """Keeps the last seconds of some channels, and counts for how long each has held its value."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        self.channels = list(dict.fromkeys(channels))
        self.history = History(round(2 * LONGEST_HOLD_S * CORE_HZ), len(self.channels))
        self.counts = np.zeros(len(self.channels), np.int64)
        self._values = np.full(len(self.channels), np.nan)

    def push(self, samples: Mapping[Channel, Samples]) -> int:
        """Return the longest of the holds, in samples."""
        if not self.channels:
            return 0
        rows = np.array([samples[channel] for channel in self.channels], np.float64)
        self.history.push(rows.T)
        return _count_holds(rows, self._values, self.counts)


@kernel
def _count_holds(rows: Samples, values: Samples, counts: Places) -> int:
    longest = 0
    for channel in range(len(rows)):
        for n in range(rows.shape[1]):
            counts[channel] = counts[channel] + 1 if rows[channel, n] == values[channel] else 0
            values[channel] = rows[channel, n]
        longest = max(longest, counts[channel])
    return longest


class FreezeWatch:
    """Tells whether the channels of one sensor have all held their values for too long.

    With `siblings`, a hold counts only while those never rest, as a coarse sensor's axes would.
    """

    def __init__(
        self,
        holds: Holds,
        channels: tuple[Channel, ...],
        test: FreezeTest,
        siblings: Iterable[Channel] = (),
    ) -> None:
        self.channels = channels
        self._holds = holds
        self._columns = [holds.channels.index(channel) for channel in channels]
        self._sibling_columns = [holds.channels.index(channel) for channel in siblings]
        self._test = test
        self._tested_start: int | None = None  # of the hold that the limit is for
        self._limit_s = math.inf

    def count_frozen(self) -> int:
        """Return how many of the latest samples are known to be frozen."""
        held = min(self._holds.counts.item(column) for column in self._columns)
        if held < SUSPECT_HOLD_S * CORE_HZ:
            return 0
        if (start := self._holds.history.count - held) != self._tested_start:
            look_back = round(LOOK_BACK_S * CORE_HZ)
            rows = self._holds.history.latest(held + look_back)[:, self._columns]
            before = rows[:look_back]
            # Where the past is missing, nothing says that it was any different.
            self._limit_s = self._test(rows[-1], np.where(np.isfinite(before), before, rows[-1]))
            self._tested_start = start
        count = int(max(held - self._limit_s * CORE_HZ, 0))
        return count if count and self._are_siblings_restless() else 0

    def _are_siblings_restless(self) -> bool:
        steps = np.diff(self._holds.history.latest(round(SUSPECT_HOLD_S * CORE_HZ)), axis=0)
        return all(_is_fine(steps[:, column]) for column in self._sibling_columns)


class SensorWatch:
    """Names a dead CPR sensor or oximeter, until it has worked steadily again."""

    def __init__(self, fault: FaultName, channels: tuple[Channel, ...]) -> None:
        self.fault = fault
        self._channels = channels
        self._cause = ""
        self._missing_s = self._working_s = 0.0

    def push(self, block: Block, length_s: float, frozen: set[Channel]) -> str:
        """Return what is wrong, or nothing."""
        if not length_s:
            return self._cause
        for lost in self._channels:
            if not math.isfinite(block.samples[lost][-1]):
                break
        else:
            self._missing_s, self._working_s = 0.0, self._working_s + length_s
            if self._working_s >= SETTLE_S:
                self._cause = ""
            return self._cause
        self._missing_s, self._working_s = _missing_s(block.samples[lost], self._missing_s), 0.0
        if lost in frozen or self._missing_s >= LOST_AFTER_S:
            self._cause = _cause(lost, frozen)
        return self._cause


class PadWatch:
    """Judges the pads and the ECG. Bad contact counts at once, good contact once it has lasted."""

    def __init__(self) -> None:
        self._pads = Pads.OFF
        self._faults: dict[FaultName, str] = {}
        self._impedance_ohm: float | None = None
        self._without_impedance_s = self._without_ecg_s = self._good_s = 0.0

    def push(
        self, block: Block, length_s: float, frozen: set[Channel]
    ) -> tuple[Pads, dict[FaultName, str]]:
        """Return the state of the pads, and the fault of the pads or of the ECG if there is one."""
        ecg = block.samples.get(Channel.ECG)
        has_ecg = _level(ecg) is not None
        ecg = np.full(len(block), np.nan) if ecg is None else ecg
        self._without_ecg_s = _missing_s(ecg, self._without_ecg_s)
        self._follow_impedance(_level(block.samples.get(Channel.IMP)), length_s)

        pads, faults = self._judge(block, frozen)
        if faults:
            self._good_s = 0.0
            self._pads, self._faults = pads, faults
            if FaultName.ECG_SENSOR not in faults:
                self._without_ecg_s = 0.0  # loose pads account for it
        elif has_ecg:
            self._good_s += length_s
            if self._good_s >= SETTLE_S:
                self._pads, self._faults = pads, faults
        return self._pads, self._faults

    def _follow_impedance(self, level_ohm: float | None, length_s: float) -> None:
        self._without_impedance_s = self._without_impedance_s + length_s if level_ohm is None else 0
        if level_ohm is not None or self._without_impedance_s >= LOST_AFTER_S:
            self._impedance_ohm = level_ohm

    def _judge(self, block: Block, frozen: set[Channel]) -> tuple[Pads, dict[FaultName, str]]:
        ohm = self._impedance_ohm
        if FaultName.ECG_SENSOR in block.faults:
            return self._pads, {FaultName.ECG_SENSOR: block.faults[FaultName.ECG_SENSOR]}
        if FaultName.POOR_CONTACT in block.faults:
            return Pads.POOR, {FaultName.POOR_CONTACT: block.faults[FaultName.POOR_CONTACT]}
        if block.lead_off or (ohm is not None and ohm >= OPEN_CIRCUIT_OHM):
            return Pads.OFF, {FaultName.PADS_OFF: "no contact between the pads"}
        if ohm is not None and not GOOD_OHM[0] <= ohm <= GOOD_OHM[1]:
            return Pads.POOR, {FaultName.POOR_CONTACT: f"{ohm:.0f} ohm between the pads"}
        if self._without_ecg_s < LOST_AFTER_S and Channel.ECG not in frozen:
            return Pads.GOOD, {}
        if Channel.ECG not in block.samples:
            return Pads.OFF, {FaultName.PADS_OFF: Reason(Why.NO_ECG_SAMPLES)}
        return self._pads, {FaultName.ECG_SENSOR: _cause(Channel.ECG, frozen)}


class HealthStage:
    """Checks each block before the algorithms see it."""

    def __init__(self, layout: Layout) -> None:
        def fitted(*sensors: tuple[Channel, ...]) -> list[tuple[Channel, ...]]:
            parts = (tuple(c for c in sensor if c in layout.channels) for sensor in sensors)
            return [part for part in parts if part]

        # Impedance comes through the pads, and is theirs to answer for.
        motion = fitted(*(sensor for sensor in CPR_SENSORS if sensor[0].kind != "impedance"))
        tests = {
            sensor: test
            for sensor in (*motion, *fitted((Channel.ECG,), *zip(LIGHT)))
            if (test := _freeze_test(sensor[0]))
        }
        self._holds = holds = Holds(channel for sensor in tests for channel in sensor)
        self._freezes = [FreezeWatch(holds, sensor, test) for sensor, test in tests.items()]
        if layout.channels.issuperset(ACCELERATION):  # one axis may freeze alone
            self._freezes += [
                FreezeWatch(holds, (axis,), tests[ACCELERATION], set(ACCELERATION) - {axis})
                for axis in ACCELERATION
            ]
        self._sensors = [SensorWatch(FaultName.CPR_SENSOR, sensor) for sensor in motion]
        self._sensors += [SensorWatch(FaultName.OXIMETER, sensor) for sensor in fitted(LIGHT)]
        self._pads = PadWatch()
        self._ecg_limit_mv = layout.ecg_limit_mv
        self._clipped_share = 0.0
        self._ecg_fault: str | None = None

    def push(self, block: Block) -> tuple[Block, Pads, dict[FaultName, str]]:
        """Return the block with NaN for frozen samples, the state of the pads, and the faults.

        Where a driver has named the cause of a fault, its words are kept.
        """
        frozen: set[Channel] = set()
        if self._holds.push(block.samples) >= SUSPECT_HOLD_S * CORE_HZ:
            for watch in self._freezes:
                if count := watch.count_frozen():
                    frozen.update(watch.channels)
                    block = _blanked(block, watch.channels, count)
        length_s, found = len(block) / CORE_HZ, {}
        for sensor in self._sensors:
            if cause := sensor.push(block, length_s, frozen):
                found[sensor.fault] = cause
        pads, pad_faults = self._pads.push(block, length_s, frozen)
        self._ecg_fault = pad_faults.get(FaultName.ECG_SENSOR)
        if self._ecg_limit_mv and len(block):
            clipped = np.count_nonzero(np.abs(block.samples[Channel.ECG]) >= self._ecg_limit_mv)
            weight = min(length_s / CLIPPING_MEMORY_S, 1.0)
            self._clipped_share += weight * (clipped / len(block) - self._clipped_share)
        return block, pads, {**found, **block.faults, **pad_faults}

    def vet(self, rhythm: RhythmReading) -> RhythmReading:
        """Withdraw a verdict that the latest ECG cannot support."""
        if self._ecg_fault:
            return RhythmReading(reason=self._ecg_fault)
        # What is left of a clipped artifact after cleaning looks like VF.
        if rhythm.advice == "shock" and not rhythm.hands_off and self._clipped_share > MOST_CLIPPED:
            reason = Reason(Why.CLIPPED)
            return RhythmReading(reason=reason, window_s=rhythm.window_s, artifact_grade="severe")
        return rhythm


def _blanked(block: Block, channels: tuple[Channel, ...], count: int) -> Block:
    """The block with NaN for the last `count` samples of these channels."""
    blanked = {channel: block.samples[channel].astype(float) for channel in channels}
    for values in blanked.values():
        values[-count:] = np.nan
    return block.with_samples({**block.samples, **blanked})


def _cause(channel: Channel, frozen: set[Channel]) -> str:
    if channel.kind == "ecg":  # the rhythm's reading gives it as its reason
        return Reason(Why.ECG_STUCK if channel in frozen else Why.NO_ECG_SAMPLES)
    name = "reference" if channel.kind == "other" else channel.kind
    return f"the {name} is stuck at one value" if channel in frozen else f"no {name} samples arrive"


def _missing_s(samples: Samples, before_s: float) -> float:
    """For how long samples have been missing at the end of these, given how long before them."""
    if len(samples) and math.isfinite(samples[-1]):
        return 0.0
    known = np.flatnonzero(np.isfinite(samples))
    if len(known):
        return float(len(samples) - 1 - known[-1]) / CORE_HZ
    return before_s + len(samples) / CORE_HZ


def _level(samples: Samples | None) -> float | None:
    """The last sample that is not missing."""
    if samples is not None:
        for place in range(len(samples) - 1, -1, -1):
            if not math.isnan(value := samples[place]):
                return float(value)
    return None
