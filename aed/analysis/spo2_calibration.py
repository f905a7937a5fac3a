"""Fits an oximeter's calibration to the readings of a reference instrument."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from aed.oximetry import measure_pulse
from aed.oximetry.calibration import Calibration, supported_degree
from devices.errors import InputError
from devices.ports import Channel, Samples
from devices.recordings import Recording

__all__ = ["Spo2Fit", "fit_spo2", "recorded_pairs"]

log = logging.getLogger(__name__)

REFERENCE_NAMES = ("spo2", "spo2_pct", "sao2", "%spo2")
LOWEST_PCT = 30.0  # devices write 0, 127 and the like when they have no reading
LEAST_SECONDS = 10

Pair = tuple[float, float]  # ratio of ratios, and the reference's SpO2


@dataclass(frozen=True)
class Spo2Fit:
    """A fitted calibration, with its RMS error and the default line's, in points of SpO2."""

    calibration: Calibration
    error_pct: float
    default_error_pct: float


def fit_spo2(pairs: Sequence[Pair], degree: int = 1) -> Spo2Fit:
    """Fit a calibration. Readings that span too little get a simpler curve, and a warning.

    Args:
        pairs: Each a ratio of ratios, and the reference's SpO2 in percent.
        degree: 1 for a line, 2 for a curve.

    Returns:
        The calibration and its error.

    Raises:
        InputError: The readings fit no oximeter.
    """
    ratios, references = [ratio for ratio, _ in pairs], [spo2 for _, spo2 in pairs]
    try:
        fitted = Calibration.fit(ratios, references, degree)
    except ValueError as error:
        raise InputError(str(error)) from None

    def error_pct(calibration: Calibration) -> float:
        return math.sqrt(
            sum((calibration.saturation_pct(r) - s) ** 2 for r, s in pairs) / len(pairs)
        )

    if (supported := supported_degree(ratios, references)) < degree:
        log.warning(
            "The readings span too little saturation, so only %s was fitted.",
            "a line" if supported else "the offset of the default line",
        )
    return Spo2Fit(fitted, error_pct(fitted), error_pct(Calibration()))


def recorded_pairs(
    recording: Recording,
    column: str | None = None,
    steady_pct: float | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> list[Pair]:
    """Pair the ratio with the reference, for each second in which the finger is still.

    Args:
        recording: It must hold red and infrared light.
        column: The reference's column, if it is not named `spo2`.
        steady_pct: The reference's steady reading in percent, in place of a column.
        start_s: Where to begin, in seconds.
        end_s: Where to end. None is the recording's end.

    Returns:
        The pairs, for `fit_spo2`.

    Raises:
        InputError: A channel is missing or swapped, or fewer than 10 s can be used.
    """
    reference = _reference(recording, column, steady_pct, start_s, end_s)
    if not {Channel.RED, Channel.IR} <= recording.layout.channels:
        raise InputError(
            f"{recording.path}: it needs red and infrared."
            " Name them with --channel red=COLUMN --channel ir=COLUMN."
        )
    light = recording.read(start_s, end_s).samples
    references = np.broadcast_to(reference, len(light[Channel.IR]))
    try:
        readings = measure_pulse(light[Channel.IR], recording.fs, red=light[Channel.RED])
    except ValueError as error:
        raise InputError(f"{recording.path}: {error}") from None
    pairs = []
    for reading in readings:
        last_second = references[: round(reading.t_s * recording.fs)][-round(recording.fs) :]
        known = last_second[(last_second >= LOWEST_PCT) & (last_second <= 100)]
        if reading.ratio and not reading.motion and len(known):
            pairs.append((reading.ratio, float(known[-1])))
    if len(pairs) < LEAST_SECONDS:
        raise InputError(
            f"{recording.path}: only {len(pairs)} s have both a steady pulse and a reference from"
            f" {LOWEST_PCT:g} to 100 %. Record half a minute or more, with the finger still."
        )
    if all(reading.colours_look_swapped for reading in readings if reading.ratio):
        raise InputError(
            f"{recording.path}: red and infrared look swapped."
            " Exchange them with --channel, or set swap_leds."
        )
    return pairs


def _reference(
    recording: Recording,
    column: str | None,
    steady_pct: float | None,
    start_s: float,
    end_s: float | None,
) -> Samples | float:
    if steady_pct is not None:
        if column or not LOWEST_PCT <= steady_pct <= 100:
            raise InputError(
                f"Give --spo2 a reading from {LOWEST_PCT:g} to 100, and no --reference with it."
            )
        return steady_pct
    if column:
        return recording.column(column, start_s, end_s)
    recording.span(start_s, end_s)
    for name in REFERENCE_NAMES:
        with suppress(InputError):
            return recording.column(name, start_s, end_s)
    raise InputError(
        f"{recording.path}: no column is named spo2. Name the reference's with --reference COLUMN,"
        " or give its steady reading with --spo2 PCT."
    )
