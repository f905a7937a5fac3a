"""Measures `aed review` against two defibrillators' own logs, and what it costs. Not for Windows.

Run with `python -m tools.bench.review [exports] [shocks] [cost]`.
"""

import logging
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wfdb

from aed.review import ReviewedCase, review_json, review_recording
from aed.review.shocks import find_shocks
from aed.session.debrief.spans import Span
from devices.recordings import open_recording
from tools.bench._table import table
from tools.bench.analyze import cost_of_command
from tools.data import DATA

ZOLL, LIFEPAK = DATA / "cases" / "zoll.json.bz2", DATA / "cases" / "lifepak15.tar.gz"
ARREST, PISTON = DATA / "cpr" / "human_arrest", DATA / "cpr" / "mechanical_vf"
HOUR_S = 3600
GAP_EVERY_S = 15


@cache
def reviewed(path: Path, end_s: float | None = None) -> ReviewedCase:
    with open_recording(path) as recording:
        return review_recording(recording, end_s=end_s)


def exports() -> None:
    """Our own findings in each export's signals, beside its log."""

    def rows(path: Path) -> Iterator[tuple[object, ...]]:
        case = reviewed(path)
        data, logged = review_json(case), case.log.shocks if case.log else ()
        with open_recording(path) as recording:
            found_s = find_shocks(recording, case.whole, case.rhythms, case.cpr)
        apart_s = max(min(abs(t - each.t) for t in found_s) for each in logged)
        yield path.name, "Shocks in the review", len(case.shocks), len(logged), ""
        yield "", "Shocks, by the ECG alone", len(found_s), len(logged), f"within {apart_s:.1f} s"
        device = data["device"]
        counts = data["compressions"], device["compressions"]
        in_cpr = counts[0] - data["stray_compressions"], counts[1] - device["stray_compressions"]
        for label, (ours, its) in (("Compressions", counts), ("Those within CPR", in_cpr)):
            yield "", label, ours, its, f"{100 * (ours / its - 1):+.1f} %"
        if device["depth_mm"]:
            ours, its = data["manual"]["depth_mm"]["median"], device["depth_mm"]
            yield "", "Depth by hand, mm", f"{ours:.1f}", f"{its:.1f}", f"{ours - its:+.1f} mm"

    table(("Export", "Figure", "Ours", "Its log", "Difference"), (*rows(ZOLL), *rows(LIFEPAK)))

    def figures(case: ReviewedCase) -> dict[str, object]:
        data = review_json(case)
        shock, manual = data["shocks"][0], data["manual"]
        around_s = shock["t"], shock["pause_before_s"], shock["pause_after_s"]
        return {
            "Compression fraction": f"{100 * data['compression_fraction']:.1f} %",
            "Compressions by hand; by machine": (
                f"{manual['compressions']}; {data['machine']['compressions']}"
            ),
            "Rate; depth by hand": (
                f"{manual['rate_per_min']['median']:.1f}; {manual['depth_mm']['median']:.1f} mm"
            ),
            "Shock; pause before; after, s": "; ".join(f"{each:.1f}" for each in around_s),
            "Circulation, s": "; ".join(f"{a:.0f}-{b:.0f}" for a, b in data["circulation"]),
        }

    cut = reviewed(ARREST)
    export, excerpt = figures(reviewed(ZOLL, cut.whole.end_s)), figures(cut)
    table(
        ("Figure", "The ZOLL export, as far as the excerpt", "`human_arrest`"),
        ((label, export[label], excerpt[label]) for label in export),
    )


def shocks() -> None:
    """Shocks found with no log: the real ones, and false ones at clipping and at added gaps."""

    def rows() -> Iterator[tuple[object, ...]]:
        for path, count in ((ARREST, 1), (PISTON, 5)):
            yield f"`{path.name}`", count, len(reviewed(path).shocks)
        for folder in ("cudb", "vfdb", "mitdb", "challenge-2015"):
            headers = sorted((DATA / "ecg" / folder).glob("*.hea"))
            found = sum(len(reviewed.__wrapped__(header).shocks) for header in headers)
            yield f"`{folder}`, {len(headers)} records", "None marked", found
        for path in (ARREST, PISTON):
            added, found = _shocks_at_added_gaps(path)
            yield f"{added} gaps of 1 to 4 s, cut into `{path.name}`", 0, found

    table(("Recording", "Shocks", "Found"), rows())


def _shocks_at_added_gaps(path: Path) -> tuple[int, int]:
    """The rhythms and the CPR are those of the whole ECG, so the gaps weaken no other sign."""
    case, record = reviewed(path), wfdb.rdrecord(str(path))
    gaps = [
        Span(t, t + 1 + n % 4)
        for n, t in enumerate(np.arange(case.cpr[0].start_s, case.cpr[-1].end_s, GAP_EVERY_S))
        if all(abs(t - shock.t) > GAP_EVERY_S for shock in case.shocks)
    ]
    for gap in gaps:
        record.p_signal[round(gap.start_s * record.fs) : round(gap.end_s * record.fs), 0] = np.nan
    with TemporaryDirectory() as folder, open_recording(_saved(record, Path(folder))) as recording:
        found_s = find_shocks(recording, case.whole, case.rhythms, case.cpr)
    return len(gaps), sum(any(abs(t - gap.start_s) < 1 for gap in gaps) for t in found_s)


def _saved(record: "wfdb.Record", folder: Path) -> Path:
    wfdb.wrsamp(
        "case",
        record.fs,
        record.units,
        record.sig_name,
        record.p_signal,
        fmt=record.fmt,
        adc_gain=record.adc_gain,
        baseline=record.baseline,
        write_dir=str(folder),
    )
    return folder / "case"


def cost() -> None:
    """The whole process of `aed review --html`."""

    def rows(folder: Path) -> Iterator[tuple[object, ...]]:
        def row(label: str, path: Path) -> tuple[object, ...]:
            report = folder / "review.html"
            cpu_s, peak_mb = cost_of_command(Path.cwd(), "review", str(path), "--html", str(report))
            return label, f"{cpu_s:.1f}", f"{peak_mb:.0f}", f"{report.stat().st_size / 1e6:.1f}"

        record = wfdb.rdrecord(str(ARREST))
        once = record.p_signal
        for hours in (1, 10):
            record.p_signal = np.resize(once, (round(hours * HOUR_S * record.fs), once.shape[1]))
            yield row(f"`human_arrest`, repeated for {hours} h", _saved(record, folder))
        yield row("The ZOLL export, 71 min, packed", ZOLL)
        yield row("The LIFEPAK export, 170 min, packed", LIFEPAK)

    with TemporaryDirectory() as folder:
        table(("Case", "CPU, s", "Peak memory, MB", "Report, MB"), rows(Path(folder)))


def main() -> None:
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (exports, shocks, cost)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
