"""Debriefs and results as JSON. These read saved sessions: call them in a thread."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from aed.console.limits import RefusalError
from aed.console.stream import Document
from aed.engine import Engine
from aed.session import format, list_sessions, open_session
from aed.session.debrief import wording
from aed.session.debrief.report import html_report
from aed.session.debrief.summary import Debrief, debrief
from aed.session.results import result_rows


def debrief_json(engine: Engine, last: bool) -> Document:
    result = _debrief(engine, last)
    return {
        **result.to_json(),
        "under_way": not (last or engine.ended),
        "verdict": wording.verdict(result),
        "figures": wording.figures(result),
        "timeline": [(wording.clock(t), text) for t, text in wording.timeline(result)],
    }


def debrief_html(engine: Engine, last: bool) -> str:
    return html_report(_debrief(engine, last))


def results(engine: Engine, hours: float) -> list[Document]:
    """The recent attempts. By this station's own clock, which may never have been set."""
    if (folder := engine.sessions_dir) is None:
        raise RefusalError(404, "This station saves no sessions, so it has no results.")
    since = datetime.now(UTC) - timedelta(hours=hours)
    recent = {each.path.name: each for each in list_sessions(folder) if each.started >= since}
    rows = result_rows(recent.values())
    return [{**row, "key": _key(recent[str(row["session"])].path)} for row in rows]


def _debrief(engine: Engine, last: bool) -> Debrief:
    path = engine.last_session if last else engine.session
    if path is None:
        what = "No saved run has ended yet" if last else "No run is being saved"
        raise RefusalError(404, f"{what}, so there is no debrief.")
    return debrief(open_session(path))


def _key(session: Path) -> str:
    """The same from two stations only if they share a folder, even when both began at once."""
    return f"{session.name}@{(session / format.HEADER).stat().st_mtime_ns}"
