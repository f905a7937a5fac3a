"""How large a recording may be. Each limit lies well above what recorders write."""

from devices.errors import InputError

MAX_BYTES = 16 * 2**30
MAX_COLUMNS = 512
MAX_DURATION_S = 8 * 24 * 3600
MAX_HZ = 50_000.0
MIN_HZ = 10.0
MIN_ECG_HZ = 100.0
MAX_HEADER_LINES = 2000
MAX_LINE_CHARACTERS = 2**17


def check_size(size_bytes: int) -> None:
    if size_bytes == 0:
        raise InputError("the file is empty.")
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"{size_bytes / 2**30:.1f} GiB is over the limit of {MAX_BYTES // 2**30} GiB. Split it."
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


def check_rate(fs: float) -> None:
    if not 0 < fs <= MAX_HZ:
        raise InputError(
            f"its rate of {fs:.6g} Hz is over the limit of {MAX_HZ:g} Hz. "
            "If its times are in another unit, say so, as in --scale time=s."
        )
