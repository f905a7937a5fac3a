"""What every screen has: drawings of the latest frame, and controls for keys and mouse."""

from collections.abc import Sequence

from textual import events
from textual.message import Message
from textual.screen import Screen

from aed.tui.controls import Control
from aed.tui.desk import Desk
from aed.tui.frame import Frame
from aed.tui.widgets import Drawing, KeyBar

SAME_KEY = {"=": "+", "f1": "?", " ": "space"}


class Page(Screen[None]):
    class Pressed(Message):
        """A key of one of the controls, which may yet prove to be held down."""

        def __init__(self, key: str) -> None:
            super().__init__()
            self.key = key

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk

    def controls(self) -> Sequence[Control]:
        raise NotImplementedError

    def shown_controls(self) -> Sequence[Control]:
        return self.controls()

    def asked_key(self) -> str | None:
        return None

    def after_command(self) -> None:
        """For a screen that shows what no frame holds."""

    def control(self, key: str) -> Control | None:
        return next((control for control in self.controls() if control.key == key), None)

    def redraw(self) -> None:
        for bar in self.query(KeyBar):
            bar.show(self.shown_controls(), self.asked_key())
        if self.desk.frame:
            for drawing in self.query(Drawing):
                drawing.show(self.desk.frame)

    def on_screen_resume(self) -> None:
        self.redraw()

    def on_key(self, event: events.Key) -> None:
        key = event.character.lower() if event.character and event.is_printable else event.key
        key = SAME_KEY.get(key, key)
        if self.control(key):
            event.stop()
            self.post_message(self.Pressed(key))


class RunPage(Page):
    """A screen that opens only once there is a run."""

    @property
    def frame(self) -> Frame:
        assert self.desk.frame is not None
        return self.desk.frame
