"""The app's one link to the engine: it takes frames from it and hands commands to it."""

from aed.engine import Engine
from aed.status import TRACE_S
from aed.tui.frame import Frame, Heard
from aed.tui.notices import Notices


class Desk:
    def __init__(self, engine: Engine, braille: bool = True) -> None:
        self.engine = engine
        self.braille = braille
        self.notices = Notices()
        self.frame: Frame | None = None  # None until a scenario is loaded
        self.run = 0  # the engine's count of runs, as of that frame
        self._heard = Heard()
        self._subscription = engine.subscribe()

    def look(self) -> None:
        run, status = self.engine.runs, self.engine.status
        traces = self.engine.traces(TRACE_S)
        for event in self._subscription.take():
            self._heard = self._heard.after(event)
        # A phone may have started another run between those calls.
        if status and traces and run == self.engine.runs:
            self.run, self.frame = run, Frame(status, traces, self._heard, self.braille)

    def close(self) -> None:
        self._subscription.close()
