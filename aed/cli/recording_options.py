"""The argument and the options of every command that reads a recording."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli.progress import progress_bar
from devices.channels import Channel
from devices.errors import InputError

if TYPE_CHECKING:
    from devices.recordings import Recording

RecordingPath = Annotated[
    Path,
    typer.Argument(
        metavar="RECORDING",
        help="A WFDB record, EDF, BDF, text, JSON, or a ZOLL or LIFEPAK export.",
    ),
]
Fs = Annotated[
    float | None, typer.Option("--fs", metavar="HZ", help="The rate of a file that has none.")
]
Channels = Annotated[
    list[str] | None,
    typer.Option(
        "--channel",
        metavar="ROLE=COLUMN",
        help="Which column (a name, a number from 1, or none) is "
        f"{', '.join(Channel)}, acc or time. Repeatable.",
    ),
]
Scales = Annotated[
    list[str] | None,
    typer.Option(
        "--scale",
        "--unit",
        metavar="ROLE=UNIT",
        help="A channel's unit, or the size of one count: ecg=uV, ecg=3.2uV, acc=m/s^2, time=ms. "
        "Repeatable.",
    ),
]
Start = Annotated[float, typer.Option("--start", metavar="S", help="Begin at this second.")]
End = Annotated[float | None, typer.Option("--end", metavar="S", help="Stop at this second.")]
Spo2Calibration = Annotated[
    str | None,
    typer.Option(
        "--spo2-calibration",
        metavar="C0,C1[,C2]",
        help="The oximeter's curve, SpO2 = C0 + C1 R + C2 R^2, as in 110,-25; or 107-25 or 110-32.",
    ),
]


def open_from_options(
    path: Path,
    fs: float | None = None,
    channels: list[str] | None = None,
    scales: list[str] | None = None,
    spo2_calibration: str | None = None,
) -> "Recording":
    from devices.recordings import open_recording

    with progress_bar("Reading") as show:
        return open_recording(
            path,
            fs=fs,
            channels=_pairs("--channel", channels, example="ecg=2"),
            scales=_pairs("--scale", scales, example="ecg=uV"),
            spo2_calibration=None if spo2_calibration is None else _coefficients(spo2_calibration),
            on_progress=show,
        )


def _pairs(option: str, entries: list[str] | None, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries or ():
        role, _, value = entry.partition("=")
        if not (role and value):
            raise InputError(
                f"{option} {entry}: give a role and a value, as in {option} {example}."
            )
        if pairs.setdefault(role.lower(), value) != value:
            raise InputError(f"{option} gives {role} twice. Keep one.")
    return pairs


def _coefficients(text: str) -> list[float]:
    from aed.oximetry.calibration import PRESETS

    if text in PRESETS:
        return list(PRESETS[text])
    try:
        coefficients = [float(part) for part in text.split(",")]
    except ValueError:
        coefficients = []
    if len(coefficients) < 2 or not all(map(math.isfinite, coefficients)):
        raise InputError(f"--spo2-calibration {text}: give two or more numbers, as in 110,-25.")
    return coefficients
