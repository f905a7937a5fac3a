"""`aed clean`"""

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
    start_s: options.Start = 0.0,
    end_s: options.End = None,
    fs: options.Fs = None,
    channels: options.Channels = None,
    scales: options.Scales = None,
) -> None:
    """Remove the compression artifact from a recording, with PSAA alone."""
    from aed.cli.clean_job import CleanJob, names_a_column
    from aed.cli.clean_output import Table, Tally, opened_for_writing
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
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    if signals and not channels and names_a_column(reference):
        channels = [f"reference={reference}"]  # a file opens only if a column has a role
    with options.open_from_options(path, fs, channels, scales) as recording:
        start_s, end_s = recording.span(start_s, end_s)
        job = CleanJob(recording, signals or ["ecg"], reference, settings)
        tally = Tally(recording.fs)
        with opened_for_writing(output, path) as file, progress_bar("Cleaning") as show:
            table = Table(file, job.names)
            for t, result in job.run(start_s, end_s):
                table.add(t, result)
                tally.add(result)
                show((t[-1] - start_s) / (end_s - start_s))
    if str(output) != "-":
        print(f"Wrote {output}. Reference: {job.reference}.")
        print(f"Delay, were this live: {job.delay_s:.1f} s. {tally}")
