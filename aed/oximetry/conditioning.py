"""Block A: from raw light to the slope of each colour, relative to its own level."""

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Filter, Samples, butterworth, kernel
from aed.oximetry import columns

WORKING_HZ = 50.0
LOWEST_HZ = 20.0
LOW_PASS_HZ = {"wide": 8.0, "narrow": 5.0}
DRIFT_HZ = 0.08  # any higher, and its rebound would look like a beat between slow pulses

# A jump this many times the steepest recent change is a change of gain, not blood.
STEP_FACTOR = 4.0
SMALLEST_STEP = 0.004  # of the light
STEP_SAMPLES = 4  # resampling smears a step
ENVELOPE_S = 4.0
LEARNING_S = 3.0  # the first pulse must not be taken for a step


def as_samples(values: ArrayLike, name: str) -> Samples:
    samples = np.ascontiguousarray(values, dtype=np.float64)
    if samples.ndim != 1:
        raise ValueError(f"`{name}` must have one dimension, not the shape {samples.shape}.")
    return samples if samples.flags.writeable else samples.copy()


def signal_rows(
    pleth: ArrayLike,
    red: ArrayLike | None = None,
    ambient: ArrayLike | None = None,
    ecg: ArrayLike | None = None,
    acceleration_g: ArrayLike | None = None,
) -> Samples:
    """Rows of infrared, red, ECG and three accelerations; NaN for what is not given."""
    first = as_samples(pleth, "pleth")
    rows = np.full((len(first), 6), np.nan)

    def checked(values: ArrayLike, name: str) -> Samples:
        if len(samples := as_samples(values, name)) != len(first):
            raise ValueError(f"`{name}` has {len(samples)} samples, but `pleth` has {len(first)}.")
        return samples

    rows[:, 0] = first
    if red is not None:
        rows[:, 1] = checked(red, "red")
    if ambient is not None:
        rows[:, :2] -= checked(ambient, "ambient")[:, None]
    if ecg is not None:
        rows[:, 2] = checked(ecg, "ecg")
    if acceleration_g is not None:
        axes = np.atleast_2d(np.asarray(acceleration_g).T)
        if len(axes) > 3:
            raise ValueError("`acceleration_g` must have a column for each of one to three axes.")
        for number, axis in enumerate(axes):
            rows[:, 3 + number] = checked(axis, "acceleration_g")
    return rows


class Decimator:
    """Averages whole groups of samples, down to about `WORKING_HZ`."""

    def __init__(self, fs: float, width: int) -> None:
        if not LOWEST_HZ <= fs < np.inf:
            raise ValueError(f"A pulse needs {LOWEST_HZ:g} samples a second or more, not {fs:g}.")
        self.factor = max(1, round(fs / WORKING_HZ))
        self.fs = fs / self.factor
        self.first_s = (self.factor - 1) / 2 / fs  # the time of the first output
        self._sums = np.zeros(width)
        self._taken = 0

    def push(self, samples: Samples) -> Samples:
        means = _group_means(samples, self.factor, self._taken, self._sums)
        self._taken = (self._taken + len(samples)) % self.factor
        return means


@kernel
def _group_means(samples: Samples, factor: int, taken: int, sums: Samples) -> Samples:
    means = np.empty(((taken + len(samples)) // factor, len(sums)))
    for column in range(len(sums)):
        total, count, row = sums[column], taken, 0
        for n in range(len(samples)):
            total += samples[n, column]
            count += 1
            if count == factor:
                means[row, column] = total / factor if np.isfinite(total) else np.nan
                total, count, row = 0.0, 0, row + 1
        sums[column] = total
    return means


def slope_filter(low_pass_hz: float, fs: float) -> tuple[Samples, float]:
    """The sections that smooth a first difference, and their delay in seconds."""
    cutoff_hz = min(low_pass_hz, 0.4 * fs)
    sections = np.vstack(
        [butterworth(2, DRIFT_HZ, fs, "high"), butterworth(4, cutoff_hz, fs, "low")]
    )
    return sections, 2.613 / (2 * fs * float(np.tan(np.pi * cutoff_hz / fs)))


class Conditioner:
    """Takes `signal_rows`, and gives frames of `columns`."""

    def __init__(self, fs: float, bandwidth: str, is_light: bool) -> None:
        self._decimator = Decimator(fs, 6)
        self.factor = self._decimator.factor
        self.fs = self._decimator.fs
        sections, filter_delay_s = slope_filter(LOW_PASS_HZ[bandwidth], self.fs)
        # Half a sample for the difference, and one to see a step coming.
        self.delay_s = filter_delay_s + 1.5 / self.fs - self._decimator.first_s
        self._is_light = is_light
        self._filters = [Filter(sections) for _ in range(2 if is_light else 1)]
        self._state = np.array([np.nan, np.nan, 0.0, 0.0, 0.0, 0.0, LEARNING_S * self.fs])

    def push(self, rows: Samples) -> Samples:
        frames = _differences(self._decimator.push(rows), self._is_light, self.fs, self._state)
        for colour, smoother in enumerate(self._filters):
            frames[:, colour] = smoother.push(frames[:, colour])
        return frames


@kernel
def _differences(rows: Samples, is_light: bool, fs: float, state: Samples) -> Samples:
    """The difference of the logarithm is the difference over the level, whatever the gain."""
    frames = np.zeros((len(rows), columns.WIDTH))
    last_ir, last_red, ir_change, red_change, envelope, blanking, learning = state
    for n in range(len(rows)):
        ir, red = rows[n, 0], 0.0
        if is_light:
            lit = rows[n, 0] > 0 and rows[n, 1] > 0
            ir, red = (-np.log(rows[n, 0]), -np.log(rows[n, 1])) if lit else (np.nan, np.nan)
        next_ir, next_red = ir - last_ir, red - last_red
        jump = max(abs(next_ir), abs(next_red))
        missing = np.isnan(next_ir)
        if not missing:
            learning = max(learning - 1, 0)
            if not learning and jump > max(STEP_FACTOR * envelope, SMALLEST_STEP * is_light):
                # The envelope grows, so that a pulse which has just appeared soon gets through.
                envelope, blanking = max(1.2 * envelope, jump / 200), STEP_SAMPLES
                ir_change = red_change = 0.0
            elif blanking == 0:
                envelope = max(envelope * (1 - 1 / (ENVELOPE_S * fs)), jump, 1e-100)
        frame, ignored = frames[n], missing or blanking > 0
        frame[columns.IR], frame[columns.RED] = ir_change * fs, red_change * fs
        frame[columns.IR_LIGHT], frame[columns.RED_LIGHT] = rows[n, 0], rows[n, 1]
        frame[columns.CHANGE], frame[columns.IGNORED] = ir_change, ignored
        for k in range(4):
            frame[columns.ECG + k] = rows[n, 2 + k]
        ir_change, red_change = (0.0, 0.0) if ignored else (next_ir, next_red)
        last_ir, last_red, blanking = ir, red, max(blanking - 1, 0)
    state[0], state[1], state[2], state[3] = last_ir, last_red, ir_change, red_change
    state[4], state[5], state[6] = envelope, blanking, learning
    return frames
