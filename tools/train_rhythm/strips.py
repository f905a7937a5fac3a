"""Reads `strips/`: short labelled stretches of ECG from some 2,400 records."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import wfdb

from aed.dsp import Samples

ICU_BLOCK = 50  # neighbouring records of Challenge 2015 are often one person
EVENT_POOLS = {
    "coarse_vf": "vf",
    "rapid_vt": "rapid_vt",
    "organised": "organised",
    "asystole": "flat",
    "cpr_asystole": "under_cpr",
    "cpr_nonshockable": "under_cpr",
    "cpr_vf": "vf_under_cpr",
}


@dataclass(frozen=True)
class Strip:
    """One labelled stretch of a record."""

    record: str
    patient: str
    pool: str  # the kind of rhythm or recording, by which training draws it
    start_s: float
    end_s: float
    leads_mv: Samples  # the whole record at 250 Hz, a lead in each column


def read_strips(data: Path, pools: Collection[str] | None = None) -> Iterator[Strip]:
    """Every stretch whose label says whether it is shockable, or those of some pools."""
    with (data / "strips/labels.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["shockable"]]
    for row in rows:
        pool = _pool(row["record"].partition("/")[0], row["label"])
        if pools is not None and pool not in pools:
            continue
        read = wfdb.rdrecord(str(data / "strips" / row["record"]))
        is_icu = row["record"].startswith("icu")
        yield Strip(
            record=row["record"],
            patient=icu_block(row["patient"]) if is_icu else row["patient"],
            pool=pool,
            start_s=float(row["start_s"]),
            end_s=float(row["end_s"]),
            leads_mv=read.p_signal[:, [name.startswith("ECG") for name in read.sig_name]],
        )


def icu_block(record: str) -> str:
    """The name that stands for the patient of an intensive care record, such as `v146s`."""
    return f"icu/{int(re.findall(r'[0-9]+', record)[-1]) // ICU_BLOCK}"


def _pool(folder: str, label: str) -> str:
    if folder == "icu_events":
        return EVENT_POOLS[label]
    if folder == "icu_alarms":
        return "monitor_artifact" if label in ("false_vf_alarm", "false_vt_alarm") else "alarm"
    return "field_vf" if folder == "cardially" else "resting"
