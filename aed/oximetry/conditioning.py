"""Block A: turns raw light into the slope of each colour, relative to its own level."""

import numpy as np
from numpy.typing import ArrayLike

from aed.dsp import Decimator, Filter, Samples, butterworth, kernel

# The columns of a conditioned frame. A lone pleth takes the infrared's place.
IR, RED = 0, 1  # slopes, per second, rising with blood volume
IR_LIGHT, RED_LIGHT = 2, 3
CHANGE = 4  # the infrared's unfiltered difference
IGNORED = 5  # 1 where a gain step was cut out, or samples are missing
ECG = 6
ACC = 7  # and the two that follow
WIDTH = ACC + 3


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
SURE_STEP = 0.04  # no pulse is so steep, so this counts even then: a sensor's first samples do it


def as_samples(values: ArrayLike, name: str) -> Samples:
    samples = _one_dimensional(values, name)
    return np.where(np.isfinite(samples), samples, np.nan)


def _one_dimensional(values: ArrayLike, name: str) -> Samples:
    samples = np.ascontiguousarray(values, dtype=np.float64)
    if samples.ndim != 1:
        raise ValueError(f"`{name}` must have one dimension, not the shape {samples.shape}.")
    return samples


def signal_rows(
    pleth: ArrayLike,
    red: ArrayLike | None = None,
    ambient: ArrayLike | None = None,
    ecg: ArrayLike | None = None,
    acceleration_g: ArrayLike | None = None,
) -> Samples:
    """Rows of infrared, red, ECG and three accelerations; NaN for what is not given."""
    axes = np.empty(0) if acceleration_g is None else np.atleast_2d(np.asarray(acceleration_g).T)
    if len(axes) > 3:
        raise ValueError("`acceleration_g` must have a column for each of one to three axes.")
    given = [("ambient", ambient), ("pleth", pleth), ("red", red), ("ecg", ecg)]
    rows = np.full((len(_one_dimensional(pleth, "pleth")), 7), np.nan)
    for column, (name, values) in enumerate(given + [("acceleration_g", each) for each in axes]):
        if values is not None:
            if len(samples := _one_dimensional(values, name)) != len(rows):
                raise ValueError(
                    f"`{name}` has {len(samples)} samples, but `pleth` has {len(rows)}."
                )
            rows[:, column] = samples
    rows[np.isinf(rows)] = np.nan
    if ambient is not None:
        rows[:, 1:3] -= rows[:, :1]
    return rows[:, 1:]


def decimation(fs: float, channels: int) -> tuple[int, Decimator]:
    """The factor that brings `fs` down to about `WORKING_HZ`, and what sums groups of that size."""
    if not LOWEST_HZ <= fs < np.inf:
        raise ValueError(f"A pulse needs {LOWEST_HZ:g} samples a second or more, not {fs:g}.")
    factor = max(1, round(fs / WORKING_HZ))
    return factor, Decimator(channels, factor, np.ones(factor), centred=False)


def slope_filter(low_pass_hz: float, fs: float) -> tuple[Samples, float]:
    """The sections that smooth a first difference, and their delay in seconds."""
    cutoff_hz = min(low_pass_hz, 0.4 * fs)
    sections = np.vstack(
        [butterworth(2, DRIFT_HZ, fs, "high"), butterworth(4, cutoff_hz, fs, "low")]
    )
    return sections, 2.613 / (2 * fs * float(np.tan(np.pi * cutoff_hz / fs)))


class Conditioner:
    """Turns `signal_rows` into frames at about `WORKING_HZ`, with the columns named above."""

    def __init__(self, fs: float, bandwidth: str, is_light: bool) -> None:
        self.factor, self._decimator = decimation(fs, 6)
        self.fs = fs / self.factor
        sections, filter_delay_s = slope_filter(LOW_PASS_HZ[bandwidth], self.fs)
        # Half a sample for the difference, and one to see a step coming.
        self.delay_s = filter_delay_s + 1.5 / self.fs - (self.factor - 1) / 2 / fs
        self._is_light = is_light
        self._filters = [Filter(sections) for _ in range(2 if is_light else 1)]
        self._state = np.array([np.nan, np.nan, 0.0, 0.0, 0.0, 0.0, LEARNING_S * self.fs])

    def push(self, rows: Samples) -> Samples:
        means = (self._decimator.push(rows.T) / self.factor).T.copy()
        frames = _differences(means, self._is_light, self.fs, self._state)
        for colour, smoother in enumerate(self._filters):
            frames[:, colour] = smoother.push(frames[:, colour])
        return frames


@kernel
def _differences(rows: Samples, is_light: bool, fs: float, state: Samples) -> Samples:
    """Turn samples into their changes, and light into its relative changes.

    The difference of the logarithm is the difference over the level, whatever the gain.
    """
    frames = np.zeros((len(rows), WIDTH))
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
            elif learning and is_light and jump > SURE_STEP:
                blanking, ir_change, red_change = STEP_SAMPLES, 0.0, 0.0
            elif blanking == 0:
                envelope = max(envelope * (1 - 1 / (ENVELOPE_S * fs)), jump, 1e-100)
        frame, ignored = frames[n], missing or blanking > 0
        frame[IR], frame[RED] = ir_change * fs, red_change * fs
        frame[IR_LIGHT], frame[RED_LIGHT] = rows[n, 0], rows[n, 1]
        frame[CHANGE], frame[IGNORED] = ir_change, ignored
        for k in range(4):
            frame[ECG + k] = rows[n, 2 + k]
        ir_change, red_change = (0.0, 0.0) if ignored else (next_ir, next_red)
        last_ir, last_red, blanking = ir, red, max(blanking - 1, 0)
    for k, value in enumerate(
        (last_ir, last_red, ir_change, red_change, envelope, blanking, learning)
    ):
        state[k] = value
    return frames
