"""`aed evaluate`: the AHA accuracy table over a folder of annotated recordings."""

import logging
import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aed.cli.progress import progress_bar
from devices.errors import InputError

if TYPE_CHECKING:
    from aed.evaluation.segments import Database
    from aed.evaluation.trial import Outcome, Trial

logger = logging.getLogger(__name__)

TRAINING_WARNING = (
    "the shipped weights were trained on records of cudb, vfdb and mitdb. On those, these figures "
    "flatter; docs/rhythm.md has figures cross-validated by patient."
)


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
) -> None:
    """Score the shock advice on annotated recordings, clean and during CPR."""
    from aed.evaluation.mixing import ArtifactSource
    from aed.evaluation.segments import Database
    from aed.evaluation.trial import SNRS_DB, Trial

    if not all(math.isfinite(db) and abs(db) <= 60 for db in snr or ()):
        raise InputError("--snr must lie between -60 and 60 dB, as in --snr -6.")
    if artifact is None and (artifact_start or artifact_end is not None):
        raise InputError("--artifact-start and --artifact-end need --artifact RECORDING.")
    database = Database(folder)
    if artifact is None:
        source = ArtifactSource.near(folder)
    else:
        source = ArtifactSource.from_recording(artifact, artifact_start, artifact_end)
    trial = Trial(source, () if clean_only else tuple(dict.fromkeys(snr or SNRS_DB)), every)
    counts: Counter[Outcome] = Counter()
    with progress_bar("Evaluating") as show:
        for done, record in enumerate(database, 1):
            counts += trial.run(record)
            show(done / len(database.names))
    if not counts:
        raise InputError(f"{folder}: no record is as long as one segment of 8 s.")
    logger.warning(TRAINING_WARNING)
    print(_report(database, trial, counts))


def _report(database: "Database", trial: "Trial", counts: "Counter[Outcome]") -> str:
    from aed.evaluation.table import class_table, conditions, summary_table, title
    from devices.textfile import printable

    labels = "their annotations" if database.listed is None else "segments.csv"
    notes = [
        f"Records: {len(database.names)}, labelled by {labels}.",
        "On clean ECG, undecided counts as no shock.",
    ]
    if trial.snrs_db:
        notes += [
            f"Artifact: {printable(trial.artifact.description)}, mixed into 1 in {trial.every} "
            "organised segments and all the others.",
            "During CPR, only decisions are scored. Mixtures are not real arrests: do not compare",
            "these figures with those of clinical studies.",
        ]
    tables = [f"{title(c)}\n\n{class_table(counts, c)}" for c in conditions(counts)]
    return "\n\n".join(["\n".join(notes), *tables, f"Summary\n\n{summary_table(counts)}"])
