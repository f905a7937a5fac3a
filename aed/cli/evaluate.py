"""`aed evaluate`: the AHA accuracy table over a folder of annotated recordings."""

from pathlib import Path
from typing import Annotated

import typer

from aed.cli.progress import progress_bar
from aed.cli.run_options import AnalyserName


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="WFDB records with .atr rhythm annotations.")
    ],
    snr: Annotated[
        list[float] | None,
        typer.Option(metavar="DB", help="Mix at this SNR. Repeatable.  [default: 0, -6, -12]"),
    ] = None,
    clean_only: Annotated[bool, typer.Option("--clean-only", help="Mix in no artifact.")] = False,
    every: Annotated[
        int, typer.Option(min=1, metavar="N", help="Mix one in N of the organised segments.")
    ] = 10,
    artifact: Annotated[
        Path | None,
        typer.Option(
            metavar="RECORDING",
            help="Compressions on asystole, with an ECG and a CPR sensor.  "
            "[default: cpr/human_arrest in or beside DIR, else simulated]",
        ),
    ] = None,
    artifact_start: Annotated[float, typer.Option(metavar="S", help="Its first second.")] = 0.0,
    artifact_end: Annotated[float | None, typer.Option(metavar="S", help="Its last.")] = None,
    analyser: AnalyserName = None,
    plot_path: Annotated[
        Path,
        typer.Option("--plot", metavar="OUT.png", help="With --analyser: strips that differ."),
    ] = Path("differences.png"),
) -> None:
    """Score the shock advice on annotated recordings, clean and during CPR."""
    from aed.analysis.evaluation import evaluate
    from aed.plugins import load_analyser

    with load_analyser(analyser) as plugin, progress_bar("Evaluating") as show:
        report = evaluate(
            folder,
            snrs_db=() if clean_only else snr or None,
            every=every,
            artifact=artifact,
            artifact_span_s=(artifact_start, artifact_end),
            analyser=plugin,
            plot_path=plot_path,
            on_progress=show,
        )
    print(report)
