"""The second stage for an ECG: a small network corrects the artifact that the linear stage found.

Short windows follow the artifact closely, but take more than half of the heart with it. The
network sees what they left, what they removed, and how that differs from the steady fit of the last
seconds. It hands back what belongs to the heart, and removes what is left of the artifact.

It is a stack of dilated convolutions over frames of 64 ms, so each frame is computed once, however
the stream is cut. `tools/train_refiner` trains it.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aed.dsp import (
    TINY,
    Backlog,
    Decimator,
    Filter,
    Interpolator,
    Places,
    Samples,
    butterworth,
    kernel,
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

# What the network wrongly draws under fast compressions is small beside their artifact.
BELIEVED_SHARE = (0.3, 0.4)  # of the artifact's size: a heart counts not at all, and in full
SIZE_FROM_HZ = 1.5
SIZE_MEMORY_S = 2.0

# Each block reads three frames, a dilation apart, and corrects the middle one or the newest.
BLOCKS = ((1, 1), (2, 1), (4, 1), (8, 0), (16, 0), (1, 1), (2, 1), (6, 0))  # dilation, looks ahead
AHEAD = sum(dilation * looks_ahead for dilation, looks_ahead in BLOCKS)  # frames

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
        raw, artifact, steady, cautious = map(as_rows, (linear.raw, *estimates_of(linear)))
        if not self._leads:
            self._leads = {column: _Lead(self._fs) for column in self._columns or range(len(raw))}
            self._raw, self._artifact = Backlog(len(raw)), Backlog(len(raw))
        self._raw.append(raw)
        self._artifact.append(artifact)
        padding = self._delay if is_last else 0
        corrections = [
            lead.push(raw[column], artifact[column], steady[column], cautious[column], padding)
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
    """Gives what must be added to one cleaned lead.

    The network reads the lead twice, with the steady artifact and with the cautious one. The two
    differ only under rather fast compressions. There the first may draw VT on asystole and the
    second flattens VF, so the first is believed only where the heart that it finds is large.
    """

    def __init__(self, fs: float) -> None:
        self._bridge = Bridge(1)
        self._steady, self._cautious = _Reading(fs), _Reading(fs)
        framer = self._steady.framer
        self._belief = _Belief(fs / framer.step)
        self._up = Interpolator(1, framer.step)
        self._early = AHEAD * FRAME  # the first outputs belong to the time before the stream
        self.delay = framer.delay + self._early * framer.step + self._up.delay

    def push(
        self, ecg: Samples, artifact: Samples, steady: Samples, cautious: Samples, padding: int
    ) -> Samples:
        if padding:
            ecg = np.r_[ecg, np.full(padding, np.nan)]
            artifact, steady, cautious = np.pad(
                [artifact, steady, cautious], ((0, 0), (0, padding))
            )
        ecg = self._bridge.push(np.ascontiguousarray(ecg)[None])[0]
        frames, bold = self._steady.push(ecg, artifact, steady)
        _, correction = self._cautious.push(ecg, artifact, cautious)
        correction += self._belief.push(frames, bold) * (bold - correction)
        early, self._early = self._early, max(self._early - len(correction), 0)
        return np.asarray(self._up.push(correction[None, early:])[0])


class _Reading:
    """One pass of the network over a lead. It rests where nothing was removed."""

    def __init__(self, fs: float) -> None:
        self._weights = tuple(shipped_weights())  # numba is slow to recognise a named tuple
        self.framer = Framer(fs)
        self._frames = Backlog(COLUMNS, lead_in=AHEAD)
        self._states = np.zeros((len(BLOCKS), REMEMBERED, len(self._weights[0])), np.float32)
        self._count = np.zeros(1, np.int64)  # of the frames that the network has read

    def push(self, ecg: Samples, artifact: Samples, steady: Samples) -> tuple[Samples, Samples]:
        """The frames that are now finished, one a column, and their correction."""
        self._frames.append(self.framer.push(ecg, artifact, steady).T)
        correction = _correct(self._frames.rows, self._weights, self._states, self._count)
        return self._frames.take_until(self._frames.stop - AHEAD), correction


class _Belief:
    """Says from 0 to 1 whether a corrected ECG is too large to be left over from the artifact."""

    def __init__(self, fs: float) -> None:
        self._bands = [Filter(butterworth(2, SIZE_FROM_HZ, fs, "high")) for _ in range(2)]
        self._state = np.zeros(3)  # the heart's power, the artifact's, and the belief
        self._step = 1 / (SIZE_MEMORY_S * fs)

    def push(self, frames: Samples, correction: Samples) -> Samples:
        heart = (frames[CLEANED:UNSTEADY] * frames[SCALE]).T.ravel() + correction
        artifact = (frames[ARTIFACT:RATIO] * (frames[SCALE] * np.exp(frames[RATIO]))).T.ravel()
        heart, artifact = self._bands[0].push(heart), self._bands[1].push(artifact)
        return _believe(heart, artifact, self._state, self._step)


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


@kernel
def _believe(heart: Samples, artifact: Samples, state: Samples, step: float) -> Samples:
    """Belief grows by `step` a sample at most, so a short burst gets little. It ends at once."""
    beliefs, (least, full) = np.empty(len(heart)), BELIEVED_SHARE
    for n in range(len(heart)):
        state[0] += step * (heart[n] ** 2 - state[0])
        state[1] += step * (artifact[n] ** 2 - state[1])
        share = np.sqrt(state[0] / (state[1] + TINY))
        earned = (share - least) / (full - least) if share < 1 / FADE_SHARE else 0.0
        state[2] = beliefs[n] = max(min(earned, state[2] + step, 1.0), 0.0)
    return beliefs


@vector_kernel
def _frames(rows: Samples) -> Samples:
    powers = np.zeros((2, rows.shape[1] // FRAME))  # of the rest, and of the artifact
    for n in range(powers.shape[1] * FRAME):
        powers[0, n // FRAME] += (rows[0, n] ** 2 + rows[1, n] ** 2) / FRAME
        powers[1, n // FRAME] += rows[2, n] ** 2 / FRAME
    frames = np.empty((powers.shape[1] - SCALE_FRAMES + 1, COLUMNS))
    for f in range(len(frames)):
        rest, removed, now = 1e-18, 0.0, f + SCALE_FRAMES - 1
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
    frames: Samples, weights: tuple[Floats, ...], states: Floats, count: Places
) -> Samples:
    """The correction for all but the last `AHEAD` frames, which are given one a column."""
    length = frames.shape[1] - AHEAD
    correction, due, waiting = np.zeros(length * FRAME), np.empty(length, np.int64), 0
    for f in range(length):
        presence = 0.0
        for k in range(AHEAD + 1):
            presence += frames[PRESENCE, f + k]
        if presence > 0:
            due[waiting], waiting = f, waiting + 1
    inputs = np.zeros((TOGETHER, SCALE), np.float32)
    for first in range(0, waiting, TOGETHER):
        group = due[first : min(first + TOGETHER, waiting)]
        for g, f in enumerate(group):
            for k in range(SCALE):
                inputs[g, k] = min(max(frames[k, f + AHEAD], -LARGEST_INPUT), LARGEST_INPUT)
        outputs = _network(inputs, weights, states, count[0])
        count[0] += len(group)
        for g, f in enumerate(group):
            for n in range(FRAME):
                correction[f * FRAME + n] = (frames[SCALE, f] * frames[PRESENCE, f]) * (
                    outputs[g, n] * frames[CLEANED + n, f]
                    + outputs[g, FRAME + n] * frames[UNSTEADY + n, f]
                    + outputs[g, 2 * FRAME + n]
                )
    return correction


@vector_kernel
def _network(inputs: Floats, weights: tuple[Floats, ...], states: Floats, count: int) -> Floats:
    """Reads the frames from number `count` on. `states` is a ring of each block's inputs."""
    first, gates, mixes, last = weights
    state, width, size = _layer(inputs, first), len(first), gates.shape[1] // 2
    taps = np.empty((TOGETHER, 3 * width), np.float32)
    gated = np.empty((TOGETHER, size), np.float32)
    for b, (dilation, looks_ahead) in enumerate(BLOCKS):
        for g in range(TOGETHER):
            for k in range(width):
                states[b, (count + g) % REMEMBERED, k] = state[g, k]
            for tap in range(3):
                past = states[b, (count + g - (2 - tap) * dilation) % REMEMBERED]
                for k in range(width):
                    taps[g, tap * width + k] = past[k]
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
