"""The event memory: every run is saved as it happens, and can be replayed, scored and exported."""

from aed.session.format import is_session
from aed.session.reader import Session, list_sessions, open_session

__all__ = ["Session", "is_session", "list_sessions", "open_session"]
