"""The two files that the debrief screen writes."""

from pathlib import Path

from aed.session import Session, list_sessions
from aed.session.debrief.summary import Debrief
from aed.session.results import result_rows, results_csv
from devices.errors import InputError


def save_report(debrief: Debrief) -> Path:
    from aed.session.debrief.report import html_report  # its templates are slow to import

    return _write(debrief.session.path / "report.html", html_report(debrief), "utf-8")


def save_results(latest: Session) -> Path:
    """Every attempt of the same day."""
    folder, day = latest.path.parent, latest.started.date()
    rows = result_rows(each for each in list_sessions(folder) if each.started.date() == day)
    return _write(folder / f"results-{day}.csv", results_csv(rows), "utf-8-sig")


def _write(path: Path, text: str, encoding: str) -> Path:
    try:
        path.write_text(text, encoding=encoding, newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    return path
