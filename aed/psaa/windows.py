"""Where the windows lie, and how their estimates are weighted when they are stitched.

The stream is cut into segments, and a window is a few segments in a row. Adaptive cuts fall at the
same phase of each compression, and where the motion begins. Only moving segments are fitted, so no
fit reaches across a start or a stop.
"""

from functools import cache

import numpy as np

from aed.dsp import Places, Samples, kernel
from aed.psaa.settings import Grid, Stitching

START, STOP, FIT_START, FIT_STOP = range(4)

SHORTEST_SEGMENT = 0.45  # of the longest
ONSET_OVER_REST = 50.0  # in power
STILL_UNDER_MOTION = 0.01  # in power
MOTION_MEMORY_S = 4.0
SUSTAINED_SEGMENTS = 3  # so that one knock does not make compressions look like stillness
EQUAL_RAMP = 0.1
TAPER_POINTS = 512

_LAST_CUT, _ENERGY, _PREVIOUS, _REST_POWER, _MOTION_POWER = range(5)


@cache
def taper(stitching: Stitching) -> Samples:
    """Weights across a window. Equal ones too fade at the very ends, or each seam would step."""
    place = (np.arange(TAPER_POINTS) + 0.5) / TAPER_POINTS
    ramp = 0.5 if stitching == "centre" else EQUAL_RAMP
    weights: Samples = np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / ramp, 1)) ** 2
    return weights


class Planner:
    """Cuts a stream into windows as its reference arrives."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._count = 0
        self._state = np.zeros(5)
        self._powers = np.zeros(SUSTAINED_SEGMENTS)
        self._segments = np.zeros((grid.overlap, 2), dtype=np.int64)  # start; 1 if moving

    def push(self, reference: Samples, fundamental: Samples) -> Places:
        """The windows that end within these samples, as rows of `START` ... `FIT_STOP`."""
        grid = self._grid
        windows = _plan(
            reference,
            fundamental,
            self._count,
            self._state,
            self._powers,
            self._segments,
            grid.segment,
            grid.adaptive,
            grid.fs,
        )
        self._count += len(reference)
        return windows


@kernel
def _plan(
    reference: Samples,
    fundamental: Samples,
    first: int,
    state: Samples,
    powers: Samples,
    segments: Places,
    longest: int,
    adaptive: bool,
    fs: float,
) -> Places:
    windows = np.empty((len(reference), 4), dtype=np.int64)
    count = 0
    for n in range(len(reference)):
        start = int(state[_LAST_CUT])
        length, energy = first + n - start, reference[n] ** 2
        new_cycle = state[_PREVIOUS] < 0 <= fundamental[n] and length >= SHORTEST_SEGMENT * longest
        onset = length > 1 and energy > ONSET_OVER_REST * max(
            state[_REST_POWER], state[_ENERGY] / length
        )
        if length == longest or (adaptive and (new_cycle or onset)):
            moving = _is_moving(state[_ENERGY] / length, length / fs, state, powers)
            _close_window(segments, start, first + n, moving, windows[count])
            count += 1
            state[_LAST_CUT], state[_ENERGY] = first + n, 0.0
        state[_ENERGY] += energy
        state[_PREVIOUS] = fundamental[n]
    return windows[:count]


@kernel
def _is_moving(power: float, length_s: float, state: Samples, powers: Samples) -> bool:
    sustained = power
    for k in range(len(powers) - 1, 0, -1):
        powers[k] = powers[k - 1]
        sustained = min(sustained, powers[k])
    powers[0] = state[_REST_POWER] = power
    state[_MOTION_POWER] = max(
        state[_MOTION_POWER] * np.exp(-length_s / MOTION_MEMORY_S), sustained
    )
    return bool(power > max(STILL_UNDER_MOTION * state[_MOTION_POWER], 1e-60))


@kernel
def _close_window(segments: Places, start: int, stop: int, moving: bool, window: Places) -> None:
    """The fit covers the window's latest unbroken stretch of motion."""
    for k in range(len(segments) - 1):
        segments[k, 0], segments[k, 1] = segments[k + 1, 0], segments[k + 1, 1]
    segments[-1, 0], segments[-1, 1] = start, moving
    window[START], window[STOP] = segments[0, 0], stop
    window[FIT_START] = window[FIT_STOP] = stop
    for k in range(len(segments) - 1, -1, -1):
        if not segments[k, 1]:
            if window[FIT_START] < window[FIT_STOP]:
                break
            window[FIT_STOP] = segments[k, 0]
        window[FIT_START] = segments[k, 0]
