"""`aed analyze`: the monitor's readings over a whole recording."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from aed.cli import recording_options as options
from aed.cli.progress import progress_bar
from aed.cli.run_options import AnalyserName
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
    oximeter_response: Annotated[
        Literal["normal", "fast"], typer.Option(help="Average SpO2 over 5 s, or over 3 s.")
    ] = "normal",
    oximeter_bandwidth: Annotated[
        Literal["wide", "narrow"], typer.Option(help="Narrow suits a noisy sensor.")
    ] = "wide",
    oximeter_innovation: Annotated[
        bool, typer.Option("--oximeter-innovation", help="Run ICA on a prediction's residual.")
    ] = False,
    restored: Annotated[
        bool,
        typer.Option("--restored", help="With --json: the red and infrared that ICA restores."),
    ] = False,
    spo2_calibration: options.Spo2Calibration = None,
    analyser: AnalyserName = None,
) -> None:
    """Run the monitor over a recording: rhythm, advice, CPR and pulse."""
    from aed.analysis import write_analysis
    from aed.monitor import MonitorSettings
    from aed.oximetry import METHODS
    from aed.plugins import load_analyser

    if oximeter not in METHODS:
        raise InputError(f"--oximeter {oximeter}: no such method. {suggest(oximeter, METHODS)}")
    if restored and not as_json:
        raise InputError("--restored gives waveforms, which need --json.")
    with (
        load_analyser(analyser) as plugin,
        options.open_from_options(path, fs, channels, scales, spo2_calibration) as recording,
        progress_bar("Analysing") as show,
    ):
        write_analysis(
            recording,
            sys.stdout,
            as_json=as_json,
            plot_path=plot_path,
            start_s=start_s,
            end_s=end_s,
            settings=MonitorSettings(
                oximeter=oximeter,
                oximeter_response=oximeter_response,
                oximeter_bandwidth=oximeter_bandwidth,
                oximeter_innovation=oximeter_innovation,
                oximeter_restore=restored,
            ),
            analyser=plugin,
            on_progress=show,
        )
