"""Scores the monitor's shock advice on annotated recordings, by the AHA's rhythm classes."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from aed.analysis.evaluation.mixing import ArtifactSource
from aed.analysis.evaluation.segments import Database
from aed.analysis.evaluation.table import class_table, conditions, summary_table, title
from aed.analysis.evaluation.trial import SNRS_DB, Outcome, Trial
from aed.monitor import Window
from aed.plugins import guarded
from devices.errors import InputError
from devices.files.textfile import printable

__all__ = ["evaluate"]

log = logging.getLogger(__name__)

TRAINING_WARNING = (
    "the built-in analyser was trained on records of cudb, vfdb and mitdb. On those, these figures "
    "flatter; docs/accuracy.md has figures on patients that were kept apart."
)


def evaluate(
    folder: Path,
    *,
    snrs_db: Sequence[float] | None = None,
    every: int = 10,
    artifact: Path | None = None,
    artifact_span_s: tuple[float, float | None] = (0.0, None),
    analyser: Callable[[Window], object] | None = None,
    plot_path: Path = Path("differences.png"),
    on_progress: Callable[[float], None] = lambda share: None,
) -> str:
    """Score the shock advice on annotated recordings, clean and during CPR.

    Args:
        folder: WFDB records with rhythm annotations, or with a `segments.csv`.
        snrs_db: The levels at which CPR artifact is mixed in. None is 0, -6 and -12 dB.
        every: One in this many of the plentiful organised segments is mixed.
        artifact: A recording of compressions on asystole. None takes `cpr/human_arrest` in or
            beside the folder, or else simulates the artifact.
        artifact_span_s: The first and the last second of that recording to use.
        analyser: Your own, to be scored beside the built-in one on the same strips.
        plot_path: Where to draw strips on which those two differ.
        on_progress: Called with the share that is done, from 0 to 1.

    Returns:
        The AHA's accuracy tables, as Markdown.

    Raises:
        InputError: The folder holds no usable record, or an argument is out of range.
    """
    if not all(math.isfinite(db) and abs(db) <= 60 for db in snrs_db or ()):
        raise InputError("--snr must lie between -60 and 60 dB, as in --snr -6.")
    if artifact is None and artifact_span_s != (0.0, None):
        raise InputError("--artifact-start and --artifact-end need --artifact RECORDING.")
    database = Database(folder)
    source = (
        ArtifactSource.from_recording(artifact, *artifact_span_s)
        if artifact
        else ArtifactSource.near(folder)
    )
    levels_db = SNRS_DB if snrs_db is None else tuple(dict.fromkeys(snrs_db))
    plugin = guarded(analyser)
    trial = Trial(source, levels_db, every, analyser=plugin)
    differences = None
    if plugin:
        from aed.analysis.evaluation.differences import Differences  # matplotlib is slow to import

        differences = Differences(plot_path)
    built_in: Counter[Outcome] = Counter()
    own: Counter[Outcome] = Counter()
    for done, record in enumerate(database, 1):
        for strip in trial.strips(record):
            built_in[Outcome(strip.condition, strip.segment.kind, strip.advice)] += 1
            own[Outcome(strip.condition, strip.segment.kind, strip.own_advice)] += 1
            if differences:
                differences.add(record.name, strip)
        on_progress(done / len(database.names))
    if not own:
        raise InputError(f"{folder}: no record is as long as one segment of 8 s.")
    log.warning(TRAINING_WARNING)
    whose = f", judged by {printable(plugin.name)}" if plugin else ""
    parts = [
        _method(database, trial),
        *(f"{title(each)}{whose}\n\n{class_table(own, each)}" for each in conditions(own)),
        f"Summary\n\n{summary_table(built_in, own if plugin else None)}",
    ]
    if differences:
        parts.append(differences.report(conditions(own)))
    return "\n\n".join(parts)


def _method(database: Database, trial: Trial) -> str:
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
    return "\n".join(notes)
