"""`aed clean`: a recording without its compression artifact, as CSV."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from aed.cli import recording_options as options
from aed.cli.progress import progress_bar
from devices.errors import InputError

Range = tuple[float, float] | None


def command(
    path: options.RecordingPath,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.csv", help="Or - for standard output.")
    ],
    method: Annotated[
        Literal["least-squares", "recursive", "regression"], typer.Option(help="The estimator.")
    ] = "least-squares",
    signals: Annotated[
        list[str] | None,
        typer.Option(
            "--signal",
            metavar="NAME",
            help="What to clean: a role such as ecg (the default), red or abp, or any column. "
            "Repeatable.",
        ),
    ] = None,
    reference: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="best, depth, force, acc or imp: that CPR sensor, while it feels compressions. "
            "Any other role or column: that signal, always. With no sensor: harmonics (or none) "
            "finds compressions in the signal itself, low-band takes its 0 to 6 Hz and so also "
            "VF, shared takes what two signals have in common.",
        ),
    ] = "best",
    stitching: Annotated[
        Literal["centre", "equal"], typer.Option(help="How overlapping estimates are weighted.")
    ] = "centre",
    windows: Annotated[
        Literal["adaptive", "fixed"] | None,
        typer.Option(help="Adaptive ones hold whole compressions; the default of least-squares."),
    ] = None,
    window_s: Annotated[
        float | None, typer.Option("--window", metavar="S", help="A window's greatest length.")
    ] = None,
    overlap: Annotated[
        int | None, typer.Option(metavar="N", help="How many windows cover each sample.")
    ] = None,
    taps: Annotated[int, typer.Option(metavar="N", help="The length of the response.")] = 16,
    band_hz: Annotated[
        Range, typer.Option("--band", metavar="LOW HIGH", help="Where the artifact lies, in Hz.")
    ] = None,
    lag_s: Annotated[
        Range,
        typer.Option("--lag", metavar="MIN MAX", help="Seconds that it may trail the reference."),
    ] = None,
    bypass: Annotated[
        bool, typer.Option(help="Pass the signal unchanged where the artifact is negligible.")
    ] = True,
    refine: Annotated[
        bool, typer.Option(help="Give back the heart that the linear stage takes from an ECG.")
    ] = True,
    start_s: options.Start = 0.0,
    end_s: options.End = None,
    fs: options.Fs = None,
    channels: options.Channels = None,
    scales: options.Scales = None,
) -> None:
    """Remove the compression artifact from a recording, with PSAA alone."""
    from aed.analysis.cleaning import clean_recording, names_a_column
    from aed.psaa import PsaaSettings

    try:
        settings = PsaaSettings(
            method=method,
            stitching=stitching,
            windows=windows,
            window_s=window_s,
            overlap=overlap,
            taps=taps,
            band_hz=band_hz or PsaaSettings.band_hz,
            lag_s=lag_s or PsaaSettings.lag_s,
            bypass=bypass,
            refine=refine and method == "least-squares",
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    if signals and not channels and names_a_column(reference):
        channels = [f"reference={reference}"]  # a file opens only if a column has a role
    with (
        options.open_from_options(path, fs, channels, scales) as recording,
        progress_bar("Cleaning") as show,
    ):
        summary = clean_recording(
            recording,
            output,
            signals=signals or ["ecg"],
            reference=reference,
            settings=settings,
            start_s=start_s,
            end_s=end_s,
            on_progress=show,
        )
    if str(output) != "-":
        print(f"Wrote {output}. {summary}")
