"""`aed analyze`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from aed.cli import recording_options as options
from aed.cli.progress import progress_bar
from devices.errors import InputError, suggest


def command(
    path: options.RecordingPath,
    as_json: Annotated[
        bool, typer.Option("--json", help="Every second, compression and pulse beat, as JSON.")
    ] = False,
    plot_path: Annotated[
        Path | None,
        typer.Option("--plot", metavar="OUT.png", help="Draw raw, artifact, cleaned and advice."),
    ] = None,
    start_s: options.Start = 0.0,
    end_s: options.End = None,
    fs: options.Fs = None,
    channels: options.Channels = None,
    scales: options.Scales = None,
    oximeter: Annotated[
        str,
        typer.Option(
            metavar="METHOD", help="combined, ensemble, ica, embedding, ratio, fft or pca."
        ),
    ] = "combined",
    spo2_calibration: options.Spo2Calibration = None,
) -> None:
    """Run the monitor over a recording: rhythm, advice, CPR and pulse."""
    from aed.analysis import analyse
    from aed.analysis.json_report import JsonReport
    from aed.analysis.summary import Summary
    from aed.monitor.observation import MonitorSettings
    from aed.oximetry import METHODS

    if oximeter not in METHODS:
        raise InputError(f"--oximeter {oximeter}: no such method. {suggest(oximeter, METHODS)}")
    with options.open_from_options(path, fs, channels, scales, spo2_calibration) as recording:
        start_s, end_s = recording.span(start_s, end_s)
        report = JsonReport() if as_json else Summary(recording, start_s, end_s)
        plot = None
        if plot_path:
            from aed.analysis.plot import Plot

            plot = Plot(plot_path, recording, start_s, end_s)
        with progress_bar("Analysing") as show:
            for step in analyse(recording, start_s, end_s, MonitorSettings(oximeter=oximeter)):
                report.add(step)
                if plot:
                    plot.add(step)
                show((step.end_s - start_s) / (end_s - start_s))
    report.write(sys.stdout)
    if plot:
        plot.save()
