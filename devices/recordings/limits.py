"""How large a recording may be. Each limit lies well above what recorders write."""

from collections.abc import Sequence

from devices.errors import InputError

MAX_BYTES = 16 * 2**30
MAX_COLUMNS = 512
MAX_DURATION_S = 8 * 24 * 3600
MAX_HZ = 50_000.0
MIN_HZ = 10.0
MIN_ECG_HZ = 100.0
MAX_HEADER_LINES = 2000
MAX_LINE_CHARACTERS = 2**17
MAX_JSON_CHARACTERS = 2**24  # it is parsed whole, into about ten times as many bytes
MAX_RECORD_CHARACTERS = 2**23  # of an export, which is parsed a record at a time
MAX_SIDEWAYS_CHARACTERS = 2**26  # of a file that has each signal on one line
# A gap takes as long to work through as samples do. It must be within one of these two.
MAX_GAPS_S = 1800.0
MAX_GAPS_PER_SAMPLED_S = 20


def check_size(size_bytes: int) -> None:
    if size_bytes == 0:
        raise InputError("the file is empty.")
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"{size_bytes / 2**30:.1f} GiB is over the limit of {MAX_BYTES // 2**30} GiB. Split it."
        )


def check_json(characters: int) -> None:
    if characters > MAX_JSON_CHARACTERS:
        raise InputError(
            f"its JSON is over the limit of {MAX_JSON_CHARACTERS} characters. Save it as CSV."
        )


def check_record(characters: int) -> None:
    if characters > MAX_RECORD_CHARACTERS:
        raise InputError(
            f"one of its records is over the limit of {MAX_RECORD_CHARACTERS} characters."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{count} columns are over the limit of {MAX_COLUMNS}. "
            "Save only the signals that you need, one to a column."
        )


def check_duration(duration_s: float) -> None:
    if not duration_s <= MAX_DURATION_S:
        raise InputError(
            f"it lasts {duration_s / 86400:.4g} days, over the limit of {MAX_DURATION_S // 86400}. "
            "Check its times and its rate, or split it."
        )


def check_gaps(
    gaps_s: Sequence[Sequence[tuple[float, float]]], start_s: float, end_s: float
) -> None:
    """Refuse a stretch in which each signal is nearly all gap, and say how to read around that."""
    of_each = (
        [(max(a, start_s), min(b, end_s)) for a, b in gaps if a < end_s and b > start_s]
        for gaps in gaps_s
    )
    within = min(of_each, key=lambda gaps: sum(b - a for a, b in gaps))
    missing_s = sum(b - a for a, b in within)
    sampled_s = end_s - start_s - missing_s
    if missing_s > max(MAX_GAPS_S, MAX_GAPS_PER_SAMPLED_S * sampled_s):
        first_s, last_s = max(within, key=lambda gap: gap[1] - gap[0])
        raise InputError(
            f"{missing_s / 3600:.3g} hours of gaps around {sampled_s:.0f} s of samples are over "
            f"the limit. Read the part before the longest gap with --end {first_s:.10g}, "
            f"or the part after it with --start {last_s:.10g}."
        )


def check_rate(fs: float) -> None:
    if not 0 < fs <= MAX_HZ:
        raise InputError(
            f"its rate of {fs:.6g} Hz is over the limit of {MAX_HZ:g} Hz. "
            "If its times are in another unit, say so, as in --scale time=s."
        )
