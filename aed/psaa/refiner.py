"""The second stage for an ECG: a small network corrects the artifact that the linear stage found.

Short windows follow the artifact closely, but take more than half of the heart with it. The
network sees what they left, what they removed, and how that differs from the steady fit of the last
seconds. It hands back what belongs to the heart, and removes what is left of the artifact.

It is a stack of dilated convolutions over frames of 64 ms, so each frame is computed once, however
the stream is cut. Two of them read running means, because one second of VT looks like an overtone
of the compressions, and ten seconds seldom do. `tools/train_refiner` trains it.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aed.dsp import (
    Backlog,
    Decimator,
    Filter,
    Interpolator,
    Places,
    Samples,
    butterworth,
    vector_kernel,
)
from aed.psaa.linear import Bridge, Cleaned, as_rows, estimates_of

Floats: TypeAlias = NDArray[np.float32]

SHIPPED_WEIGHTS = Path(__file__).with_name("refiner.npz")
LEAST_HZ = 100.0
WORKING_HZ = 62.5
BASELINE_HZ = 0.2
FRAME = 4  # samples
SCALE_FRAMES = 48  # over which the size of the signals is taken
FADE_SHARE = 0.1  # under an artifact this small beside the rest, the correction fades out
RESTS_AFTER = 96  # frames with nothing removed: longer than a pause for breaths
LOOK_BACK = 64  # frames that it reads on waking, since they show the heart with no artifact
NO_SIGNAL = 1e-9  # the scale of a perfectly flat line

# Each block reads three frames, a dilation apart, and corrects the middle one or the newest. The
# two older ones are running means, if the block's memory is longer than one frame.
BLOCKS = (  # dilation, looks ahead, memory
    (1, 1, 1),
    (2, 1, 1),
    (4, 1, 1),
    (8, 0, 1),
    (16, 0, 1),
    (4, 0, 64),
    (1, 1, 1),
    (2, 1, 1),
    (2, 0, 24),
    (6, 0, 1),
)
AHEAD = sum(dilation * looks_ahead for dilation, looks_ahead, _ in BLOCKS)  # frames

# The columns of a frame. The network reads those before `SCALE`.
CLEANED, UNSTEADY, ARTIFACT, RATIO = 0, FRAME, 2 * FRAME, 3 * FRAME
SCALE, PRESENCE, COLUMNS = RATIO + 1, RATIO + 2, RATIO + 3
LARGEST_INPUT = 8.0

TOGETHER = 4  # frames that share one pass over the weights
REMEMBERED = 64  # frames, for each block: more than twice its dilation


class Weights(NamedTuple):
    """The network's matrices. Each has a row for each output, which ends in its bias."""

    first: Floats
    gates: Floats  # one for each block
    mixes: Floats  # one for each block
    last: Floats  # for each sample: a share of `CLEANED`, a share of `UNSTEADY`, and an addition


@cache
def shipped_weights() -> Weights:
    with np.load(SHIPPED_WEIGHTS, allow_pickle=False) as arrays:
        return Weights(*(arrays[name].astype(np.float32) for name in Weights._fields))


class Refiner:
    """Takes the linear stage's results, and gives them back `delay_s` later, refined.

    `leads` are the columns that hold an ECG, by default all. The others are only delayed.
    """

    def __init__(self, fs: float, leads: Sequence[int] | None = None) -> None:
        if fs < LEAST_HZ:
            raise ValueError(f"Refining an ECG needs at least {LEAST_HZ:g} Hz, not {fs:g}.")
        self._fs = fs
        self._columns = leads
        self._leads: dict[int, _Lead] = {}
        self._raw = self._artifact = Backlog(0)
        self._delay = _Lead(fs).delay
        self.delay_s = self._delay / fs

    def push(self, linear: Cleaned, is_last: bool = False) -> Cleaned:
        if linear.steady is None or not (len(linear.raw) or is_last):
            return Cleaned(self._raw.start, linear.raw, linear.artifact, linear.lag_s)
        raw, artifact, steady = map(as_rows, (linear.raw, *estimates_of(linear)))
        if not self._leads:
            self._leads = {column: _Lead(self._fs) for column in self._columns or range(len(raw))}
            self._raw, self._artifact = Backlog(len(raw)), Backlog(len(raw))
        self._raw.append(raw)
        self._artifact.append(artifact)
        padding = self._delay if is_last else 0
        corrections = [
            lead.push(raw[column], artifact[column], steady[column], padding)
            for column, lead in self._leads.items()
        ]
        start, stop = self._raw.start, self._raw.start + len(corrections[0])
        raw, artifact = self._raw.take_until(stop), self._artifact.take_until(stop)
        for column, correction in zip(self._leads, corrections, strict=True):
            artifact[column] -= correction[: raw.shape[1]]
        if linear.raw.ndim == 1:
            return Cleaned(start, raw[0], artifact[0], linear.lag_s)
        return Cleaned(start, raw.T, artifact.T, linear.lag_s)


class _Lead:
    """Gives what must be added to one cleaned lead."""

    def __init__(self, fs: float) -> None:
        self._weights = tuple(shipped_weights())  # numba is slow to recognise a named tuple
        self._bridge = Bridge(1)
        self._framer = Framer(fs)
        self._frames = Backlog(COLUMNS, lead_in=LOOK_BACK)
        self._states = np.zeros((len(BLOCKS), REMEMBERED, len(self._weights[0])), np.float32)
        self._counts = np.array([0, RESTS_AFTER])
        self._up = Interpolator(1, self._framer.step)
        self._early = AHEAD * FRAME  # the first outputs belong to the time before the stream
        self.delay = self._framer.delay + self._early * self._framer.step + self._up.delay

    def push(self, ecg: Samples, artifact: Samples, steady: Samples, padding: int) -> Samples:
        if padding:
            ecg = np.r_[ecg, np.full(padding, np.nan)]
            artifact, steady = np.pad([artifact, steady], ((0, 0), (0, padding)))
        ecg = self._bridge.push(np.ascontiguousarray(ecg)[None])[0]
        self._frames.append(self._framer.push(ecg, artifact, steady).T)
        correction = _correct(self._frames.rows, self._weights, self._states, self._counts)
        self._frames.take_until(self._frames.stop - LOOK_BACK)
        early, self._early = self._early, max(self._early - len(correction), 0)
        return np.asarray(self._up.push(correction[None, early:])[0])


class Framer:
    """Cuts one lead into the network's frames, each divided by the recent size of the signal."""

    def __init__(self, fs: float) -> None:
        self.step = round(fs / WORKING_HZ)
        self._down = Decimator(3, self.step)
        self._baseline = Filter(butterworth(2, BASELINE_HZ, fs / self.step, "high"))
        self._backlog = Backlog(3, lead_in=(SCALE_FRAMES - 1) * FRAME)
        self.delay = self._down.delay + (FRAME - 1) * self.step

    def push(self, ecg: Samples, artifact: Samples, steady: Samples) -> Samples:
        rows = self._down.push(np.array([ecg - artifact, artifact - steady, artifact]))
        rows[0] = self._baseline.push(rows[0])
        self._backlog.append(rows)
        frames = _frames(self._backlog.rows)
        self._backlog.take_until(self._backlog.start + len(frames) * FRAME)
        return frames


@vector_kernel
def _frames(rows: Samples) -> Samples:
    powers = np.zeros((2, rows.shape[1] // FRAME))  # of the rest, and of the artifact
    for n in range(powers.shape[1] * FRAME):
        powers[0, n // FRAME] += (rows[0, n] ** 2 + rows[1, n] ** 2) / FRAME
        powers[1, n // FRAME] += rows[2, n] ** 2 / FRAME
    frames = np.empty((powers.shape[1] - SCALE_FRAMES + 1, COLUMNS))
    for f in range(len(frames)):
        rest, removed, now = NO_SIGNAL**2, 0.0, f + SCALE_FRAMES - 1
        for k in range(SCALE_FRAMES):
            weight = (k + 0.5) * 2 / SCALE_FRAMES**2
            rest += weight * powers[0, f + k]
            removed += weight * powers[1, f + k]
        scale, total = np.sqrt(rest), np.sqrt(rest + removed)
        for n in range(FRAME):
            frames[f, CLEANED + n] = rows[0, now * FRAME + n] / scale
            frames[f, UNSTEADY + n] = rows[1, now * FRAME + n] / scale
            frames[f, ARTIFACT + n] = rows[2, now * FRAME + n] / total
        frames[f, RATIO], frames[f, SCALE] = min(np.log(total / scale), 4.0), scale
        lately = np.sqrt((powers[1, now] + powers[1, now - 1] + powers[1, now - 2]) / 3)
        frames[f, PRESENCE] = min(lately / (FADE_SHARE * scale), 1.0)
    return frames


@vector_kernel
def _correct(
    frames: Samples, weights: tuple[Floats, ...], states: Floats, counts: Places
) -> Samples:
    """Reads the frames after the first `LOOK_BACK`, and corrects those that are `AHEAD` earlier.

    The frames are given one a column. `counts` holds how many the network has read, and how many
    have passed since anything was removed.
    """
    correction = np.zeros((frames.shape[1] - LOOK_BACK, FRAME))
    waiting = 0
    for newest in range(LOOK_BACK, frames.shape[1]):
        if frames[PRESENCE, newest] > 0 and counts[1] >= RESTS_AFTER:
            states[:] = 0  # the heart may be another since the last compressions
            for first in range(newest - LOOK_BACK, newest, TOGETHER):
                if frames[SCALE, first] > 2 * NO_SIGNAL:
                    _read(frames, first, TOGETHER, weights, states, counts)
        counts[1] = 0 if frames[PRESENCE, newest] > 0 else counts[1] + 1
        if counts[1] > RESTS_AFTER:
            continue
        waiting += 1
        if waiting == TOGETHER or counts[1] == RESTS_AFTER or newest == frames.shape[1] - 1:
            first = newest + 1 - waiting
            outputs = _read(frames, first, waiting, weights, states, counts)
            for g in range(waiting):
                _apply(outputs[g], frames, first + g - AHEAD, correction[first + g - LOOK_BACK])
            waiting = 0
    return correction.reshape(correction.size)


@vector_kernel
def _read(
    frames: Samples,
    first: int,
    length: int,
    weights: tuple[Floats, ...],
    states: Floats,
    counts: Places,
) -> Floats:
    inputs = np.zeros((TOGETHER, SCALE), np.float32)
    for g in range(length):
        for k in range(SCALE):
            inputs[g, k] = min(max(frames[k, first + g], -LARGEST_INPUT), LARGEST_INPUT)
    counts[0] += length
    return _network(inputs, weights, states, counts[0] - length)


@vector_kernel
def _apply(outputs: Floats, frames: Samples, f: int, correction: Samples) -> None:
    for n in range(FRAME):
        correction[n] = (frames[SCALE, f] * frames[PRESENCE, f]) * (
            outputs[n] * frames[CLEANED + n, f]
            + outputs[FRAME + n] * frames[UNSTEADY + n, f]
            + outputs[2 * FRAME + n]
        )


@vector_kernel
def _network(inputs: Floats, weights: tuple[Floats, ...], states: Floats, count: int) -> Floats:
    """Reads the frames from number `count` on. `states` is a ring of what each block remembers."""
    first, gates, mixes, last = weights
    state, width, size = _layer(inputs, first), len(first), gates.shape[1] // 2
    taps = np.empty((TOGETHER, 3 * width), np.float32)
    gated = np.empty((TOGETHER, size), np.float32)
    for b, (dilation, looks_ahead, memory) in enumerate(BLOCKS):
        ring, share = states[b], np.float32(1 / memory)
        for g in range(TOGETHER):
            now = count + g
            for k in range(width):
                kept = (np.float32(1) - share) * ring[(now - 1) % REMEMBERED, k]
                ring[now % REMEMBERED, k] = kept + share * state[g, k]
                taps[g, k] = ring[(now - 2 * dilation) % REMEMBERED, k]
                taps[g, width + k] = ring[(now - dilation) % REMEMBERED, k]
                taps[g, 2 * width + k] = state[g, k]
        both = _layer(taps, gates[b])
        for g in range(TOGETHER):
            for k in range(size):
                gated[g, k] = both[g, k] * min(max(both[g, size + k] + 1, 0), 2)
        state = _layer(gated, mixes[b])
        for g in range(TOGETHER):
            for k in range(width):
                state[g, k] += taps[g, (2 - looks_ahead) * width + k]
    return _layer(state, last)


@vector_kernel
def _layer(inputs: Floats, matrix: Floats) -> Floats:
    """`TOGETHER` rows times a matrix. Unlike BLAS, it rounds each row alike, on one thread."""
    outputs = np.empty((TOGETHER, len(matrix)), np.float32)
    for j in range(len(matrix)):
        a = b = c = d = np.float32(0)
        for k in range(inputs.shape[1]):
            weight = matrix[j, k]
            a += weight * inputs[0, k]
            b += weight * inputs[1, k]
            c += weight * inputs[2, k]
            d += weight * inputs[3, k]
        bias = matrix[j, inputs.shape[1]]
        outputs[0, j], outputs[1, j] = a + bias, b + bias
        outputs[2, j], outputs[3, j] = c + bias, d + bias
    return outputs
