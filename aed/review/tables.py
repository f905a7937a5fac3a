"""A case as plain data: the JSON of one, and its row in an audit's CSV."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from aed.review.case import ReviewedCase
from aed.review.figures import BandShares, StretchFigures, by_minute, logged_figures, overall
from aed.session.debrief.spans import total_s
from aed.session.register.results import results_csv

AUDIT_COLUMNS = (
    *("file", "error", "cut_off", "start_s", "episode_s", "arrest_s"),
    *("circulation_s", "circulation_source", "unseen_s", "compression_fraction"),
    *("compressions", "stray_compressions", "compression_source", "device_compressions"),
    *("manual_s", "rate_per_min", "rate_in_band", "depth_mm", "depth_in_band", "device_depth_mm"),
    *("machine_s", "machine_rate_per_min", "longest_changeover_s"),
    *("longest_pause_s", "long_pauses", "shocks", "shock_source"),
    *("longest_pause_before_shock_s", "longest_pause_after_shock_s"),
    *("breaths_per_min", "etco2_mmhg"),
)


def review_json(case: ReviewedCase) -> dict[str, Any]:
    """Give a case as `aed review --json` does.

    Args:
        case: From `review_recording`.

    Returns:
        Plain values that JSON can hold. `docs/review.md` explains each key.
    """
    figures, logged = overall(case), logged_figures(case)
    device = asdict(logged) if logged else {}
    data = {
        "file": str(case.path),
        "start_s": case.whole.start_s,
        "end_s": case.whole.end_s,
        "episode": case.episode,
        "cpr_periods": case.cpr,
        "machine_periods": [run.span for run in case.runs if run.by_machine],
        "circulation": case.circulation,
        "unseen": case.unseen,
        "disputed": case.disputed,
        "compression_fraction": figures.compression_fraction,
        "compressions": figures.compressions + case.strays if case.compression_source else None,
        "stray_compressions": case.strays,
        "manual": asdict(figures.manual),
        "machine": asdict(figures.machine),
        "breaths_per_min": figures.breaths_per_min,
        "etco2_mmhg": figures.etco2_mmhg,
        "shocks": [asdict(shock) for shock in case.shocks],
        "pauses": [each.span._asdict() | {"kind": each.kind} for each in case.pauses],
        "estimated_rhythms": [
            each.span._asdict() | {"rhythm": each.rhythm} for each in case.rhythms
        ],
        "minutes": [_minute(each) for each in by_minute(case)],
        "sources": {
            "compressions": case.compression_source,
            "shocks": case.shock_sources,
            "circulation": case.circulation_source if case.knows_circulation else None,
            "breaths": "signal" if case.breaths else None,
        },
        "device": case.log and {"maker": case.log.maker, "cut_off": case.log.is_cut_off} | device,
        "targets": asdict(case.targets),
    }
    return {key: _plain(value) for key, value in data.items()}


def _minute(figures: StretchFigures) -> dict[str, object]:
    return figures.span._asdict() | {
        "compression_fraction": figures.compression_fraction,
        "compressions": figures.compressions,
        "rate_per_min": _median(figures.manual.rate_per_min),
        "depth_mm": _median(figures.manual.depth_mm),
        "machine_s": figures.machine.seconds,
        "machine_rate_per_min": _median(figures.machine.rate_per_min),
        "circulation_s": figures.circulation_s,
        "etco2_mmhg": figures.etco2_mmhg,
        "breaths_per_min": figures.breaths_per_min,
        "estimated_rhythm": figures.rhythm,
    }


def audit_row(case: ReviewedCase) -> dict[str, object]:
    """The cells of a case under `AUDIT_COLUMNS`."""
    figures, logged = overall(case), logged_figures(case)
    rate, depth = figures.manual.rate_per_min, figures.manual.depth_mm
    row: dict[str, object] = {
        "file": str(case.path),
        "cut_off": bool(case.log and case.log.is_cut_off),
        "start_s": case.episode and case.episode.start_s,
        "episode_s": case.episode and case.episode.length_s,
        "shocks": len(case.shocks) if case.shock_sources else None,
        "shock_source": " ".join(case.shock_sources),
        "longest_pause_before_shock_s": _most(each.pause_before_s for each in case.shocks),
        "longest_pause_after_shock_s": _most(each.pause_after_s for each in case.shocks),
        "breaths_per_min": figures.breaths_per_min,
        "etco2_mmhg": figures.etco2_mmhg,
    }
    if case.knows_circulation:
        row |= {
            "arrest_s": case.episode and total_s(case.arrests),
            "circulation_s": figures.circulation_s,
            "circulation_source": case.circulation_source,
        }
    if case.compression_source:
        changeovers = [each.span for each in case.pauses if each.kind == "changeover"]
        row |= {
            "compression_fraction": figures.compression_fraction,
            "unseen_s": (case.episode or case.whole).overlap_s(case.unseen),
            "compressions": figures.compressions + case.strays,
            "stray_compressions": case.strays,
            "compression_source": case.compression_source,
            "device_compressions": logged and logged.compressions,
            "manual_s": figures.manual.seconds,
            "rate_per_min": _median(rate),
            "rate_in_band": rate and rate.within,
            "depth_mm": _median(depth),
            "depth_in_band": depth and depth.within,
            "device_depth_mm": logged and logged.depth_mm,
            "machine_s": figures.machine.seconds,
            "machine_rate_per_min": _median(figures.machine.rate_per_min),
            "longest_changeover_s": _most(span.length_s for span in changeovers),
            "longest_pause_s": _most(each.span.length_s for each in case.pauses),
            "long_pauses": len(case.long_pauses),
        }
    return {key: _plain(value) for key, value in row.items()}


def audit_csv(rows: Iterable[Mapping[str, object]]) -> str:
    """Write the rows of an audit, in which no text can run as a formula."""
    return results_csv(rows, AUDIT_COLUMNS)


def _median(shares: BandShares | None) -> float | None:
    return shares.median if shares else None


def _most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _plain(value: object) -> object:
    """The same with lists for tuples, and with three decimals at most."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return round(float(value), 3) if isinstance(value, float) else value
