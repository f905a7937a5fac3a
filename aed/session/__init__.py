"""The event memory: every run is saved as it happens, and can be replayed, judged and exported."""

from typing import TYPE_CHECKING

from aed import lazy_exports

if TYPE_CHECKING:
    from aed.rescue.sheet import Sheet, SheetStep, load_sheet, shipped_sheets
    from aed.session.export import export_session
    from aed.session.reader import Session, find_session, is_session, list_sessions, open_session
    from aed.session.register.names import Removal, find_removals, rename_learner
    from aed.session.register.records import records_html, summary_csv, summary_html
    from aed.session.register.results import (
        COLUMNS,
        drill_ranking,
        read_results,
        result_rows,
        results_csv,
        standings,
    )
    from aed.session.register.roster import RosterColumn, RosterPreview, preview_roster, read_roster

__all__ = [
    "COLUMNS", "Removal", "RosterColumn", "RosterPreview", "Session", "Sheet", "SheetStep",
    "drill_ranking", "export_session", "find_removals", "find_session", "is_session",
    "list_sessions", "load_sheet", "open_session", "preview_roster", "read_results", "read_roster",
    "records_html", "rename_learner", "result_rows", "results_csv", "shipped_sheets", "standings",
    "summary_csv", "summary_html",
]  # fmt: skip
# A rescue needs only the writer, and would wait for the rest to load.
__getattr__ = lazy_exports(
    __name__,
    **dict.fromkeys(("Sheet", "SheetStep", "load_sheet", "shipped_sheets"), "aed.rescue.sheet"),
    **dict.fromkeys(("export_session",), "aed.session.export"),
    **dict.fromkeys(("Removal", "find_removals", "rename_learner"), "aed.session.register.names"),
    **dict.fromkeys(
        ("Session", "find_session", "is_session", "list_sessions", "open_session"),
        "aed.session.reader",
    ),
    **dict.fromkeys(
        ("records_html", "summary_csv", "summary_html"), "aed.session.register.records"
    ),
    **dict.fromkeys(
        ("COLUMNS", "drill_ranking", "read_results", "result_rows", "results_csv", "standings"),
        "aed.session.register.results",
    ),
    **dict.fromkeys(
        ("RosterColumn", "RosterPreview", "preview_roster", "read_roster"),
        "aed.session.register.roster",
    ),
)
