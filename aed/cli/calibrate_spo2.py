"""`aed calibrate-spo2`"""

import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli import recording_options as options
from devices.errors import InputError

if TYPE_CHECKING:
    from devices.ports import Samples
    from devices.recordings import Recording

REFERENCE_NAMES = ("spo2", "spo2_pct", "sao2", "%spo2")
LOWEST_PCT = 30.0  # devices write 0, 127 and the like when they have no reading
LEAST_SECONDS = 10

Pair = tuple[float, float]  # ratio of ratios, and the reference's SpO2


def command(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[RECORDING]", help="Red, infrared and a reference SpO2 column."),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The reference's column, if it is not named spo2."),
    ] = None,
    spo2_pct: Annotated[
        float | None,
        typer.Option(
            "--spo2",
            metavar="PCT",
            help="The reference's steady reading, for a recording without such a column.",
        ),
    ] = None,
    typed_pairs: Annotated[
        list[str] | None,
        typer.Option(
            "--pair", metavar="R,SPO2", help="A ratio and its reference, as in 0.52,97. Repeatable."
        ),
    ] = None,
    degree: Annotated[int, typer.Option(min=1, max=2, help="1 for a line, 2 for a curve.")] = 1,
    start_s: options.Start = 0.0,
    end_s: options.End = None,
    fs: options.Fs = None,
    channels: options.Channels = None,
) -> None:
    """Fit an oximeter's calibration to the readings of a reference."""
    from aed.oximetry.calibration import Calibration, supported_degree

    pairs = [_typed(text) for text in typed_pairs or ()]
    if path:
        with options.open_from_options(path, fs, channels) as recording:
            pairs += _recorded(
                recording,
                _reference(recording, reference, spo2_pct, start_s, end_s),
                start_s,
                end_s,
            )
    if not pairs:
        raise InputError("Give a recording with a reference SpO2, or readings as --pair 0.52,97.")
    ratios, references = zip(*pairs, strict=True)
    try:
        fitted = Calibration.fit(ratios, references, degree)
    except ValueError as error:
        raise InputError(str(error)) from None

    def error_pct(calibration: Calibration) -> float:
        return math.sqrt(
            sum((calibration.saturation_pct(r) - s) ** 2 for r, s in pairs) / len(pairs)
        )

    if (supported := supported_degree(ratios, references)) < degree:
        logging.getLogger(__name__).warning(
            "The readings span too little saturation, so only %s was fitted.",
            "a line" if supported else "the offset of the default line",
        )
    numbers = [f"{coefficient:.2f}" for coefficient in fitted.coefficients]
    print(f"{len(pairs)} paired readings, from {min(references):g} to {max(references):g} %.")
    print(
        f"RMS error in points: {error_pct(fitted):.2f}, by default {error_pct(Calibration()):.2f}."
    )
    print(f"On the command line:  --spo2-calibration {','.join(numbers)}")
    print(f"In a hardware file, under [oximeter]:  spo2_calibration = [{', '.join(numbers)}]")


def _typed(text: str) -> Pair:
    try:
        ratio, spo2_pct = (float(part) for part in text.split(","))
    except ValueError:
        ratio = spo2_pct = math.nan
    if not (0 < ratio < 5 and LOWEST_PCT <= spo2_pct <= 100):
        raise InputError(f"--pair {text}: give the ratio, then the SpO2 in percent, as in 0.52,97.")
    return ratio, spo2_pct


def _reference(
    recording: "Recording",
    column: str | None,
    steady_pct: float | None,
    start_s: float,
    end_s: float | None,
) -> "Samples | float":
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


def _recorded(
    recording: "Recording", reference: "Samples | float", start_s: float, end_s: float | None
) -> list[Pair]:
    """One pair for each second in which the finger is still and both instruments read."""
    import numpy as np

    from aed.oximetry import measure_pulse
    from devices.ports import Channel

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
