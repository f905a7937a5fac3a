"""Debriefs and results as JSON. Those that read saved sessions belong in a thread."""

import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

from aiohttp import web

from aed.console.limits import RefusalError
from aed.console.stream import Document
from aed.session import open_session, read_results
from aed.session.debrief import wording
from aed.session.debrief.report import html_report
from aed.session.debrief.summary import Debrief, debrief
from aed.session.reader import session_folders
from aed.session.writer import add_mark
from aed.station.runner import Engine
from aed.view.sheet import sheet_view
from aed.words import N_, words
from devices.commands import Tick
from devices.errors import InputError, suggest
from devices.events import End, Input

CLASS_HOURS = 12.0
MAX_HOURS = 87_600
NONE_ENDED = N_("No saved run has ended yet, so there is no debrief.")
NONE_SAVED = N_("No run is being saved, so there is no debrief.")
NOT_STARTED = N_("This run has not started, so there is no debrief.")
NO_SHEET = N_("No run is being saved, so there is no skills sheet.")
RUNS = ("present", "last")


def debrief_json(engine: Engine, last: bool) -> Document:
    result = _debrief(engine, last)
    return {
        **result.to_json(),
        "title_text": result.words(result.story.settings.title),
        "under_way": not (last or engine.ended),
        "verdict": wording.verdict(result) if last or engine.ended else _so_far(engine),
        "score_note": wording.score_note(result),
        "figures": wording.figures(result),
        "timeline": [(wording.clock(t), text) for t, text in wording.timeline(result)],
    }


def debrief_html(engine: Engine, last: bool) -> str:
    return html_report(_debrief(engine, last))


def sheet_json(engine: Engine, path: Path, learner: str | None) -> Document:
    sheet = sheet_view(path, engine.setup.language, learner).to_json() | {"session": path.name}
    is_under_way = path == engine.session and not engine.ended
    if is_under_way:
        sheet |= dict.fromkeys(("verdict", "outcome_text"), _so_far(engine))
    return sheet


def sheets_run(engine: Engine, request: web.Request) -> Path:
    """The run whose sheet is meant: the one named by `session`, else the present or the last."""
    if name := request.query.get("session"):
        for path in session_folders(engine.sessions_dir) if engine.sessions_dir else ():
            if path.name == name:
                return path
        raise RefusalError(404, f"No saved run is named {name[:60]!r}. api/results lists them.")
    last = wants_last_run(request)
    if (run := _last_session(engine) if last else engine.session) is None:
        raise RefusalError(404, NONE_ENDED if last else NO_SHEET)
    return run


def _last_session(engine: Engine) -> Path | None:
    """The last run to end, unless it belongs to a class that the station has left."""
    then, now = engine.last_turn, engine.setup.turn
    if then and then.class_id != (now.class_id if now else engine.lineup.held.cohort.id):
        return None
    return engine.last_session


def tick_earlier_run(path: Path, tick: Tick) -> None:
    """Tick the sheet of a run that its station has left behind."""
    session = open_session(path)
    session.settings.check(tick)
    if (end := next((each for each in session.events if isinstance(each, End)), None)) is None:
        raise InputError(N_("This run was cut off, so no tick can change its outcome."))
    add_mark(path, Input(end.t, tick))


def _so_far(engine: Engine) -> str:
    _ = words(engine.setup.language)
    return _("So far: the run goes on")


def results(
    engine: Engine, hours: float, language: str | None = None, details: bool = False
) -> list[Document]:
    """The recent attempts. By this station's own clock, which may never have been set."""
    if engine.sessions_dir is None:
        raise RefusalError(404, N_("This station saves no sessions, so it has no results."))
    return read_results(engine.sessions_dir, hours_ago(hours), language, details)


def hours_ago(hours: float) -> datetime:
    """Return the time that lies so many hours back."""
    return datetime.now(UTC) - timedelta(hours=hours)


def _debrief(engine: Engine, last: bool) -> Debrief:
    path = _last_session(engine) if last else engine.session
    if path is None:
        raise RefusalError(404, NONE_ENDED if last else NONE_SAVED)
    if not last and engine.present_run.turn_stage == "waiting":
        raise RefusalError(404, NOT_STARTED)
    # In the page's language, which may have been changed since the run began.
    return debrief(open_session(path), engine.setup.language)


def hours_of(request: web.Request) -> float:
    """How far back results go."""
    try:
        hours = float(request.query.get("hours", CLASS_HOURS))
    except ValueError:
        hours = math.nan
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"hours must be a number above 0, and at most {MAX_HOURS}.")
    return hours


def wants_last_run(request: web.Request) -> bool:
    """The last run that has ended, rather than the present one."""
    run = request.query.get("run", "present")
    if run not in RUNS:
        raise InputError(f"run: unknown value {run[:40]!r}. {suggest(run, RUNS)}")
    return run == "last"
