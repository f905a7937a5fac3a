"""Widgets that put the drawings on the screen, repainting only the lines that changed."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from textual import events
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import OptionList

from aed.tui.controls import Control
from aed.tui.draw.bars import draw_keys
from aed.tui.draw.text import Line
from aed.tui.frame import Frame
from aed.tui.menus import Item
from devices.commands import Command
from devices.textfile import printable

Draw: TypeAlias = Callable[[Frame, int, int], list[Line]]


class Canvas(Widget):
    """With `height: auto` it is as high as its lines."""

    ALLOW_SELECT = False

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._lines: list[Line] = []

    def paint(self, lines: list[Line]) -> None:
        before, self._lines = self._lines, lines
        if len(lines) != len(before):
            self.refresh(layout=self.styles.height is not None and self.styles.height.is_auto)
        elif changed := [y for y, line in enumerate(lines) if line != before[y]]:
            self.refresh(Region(0, changed[0], self.size.width, changed[-1] - changed[0] + 1))

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._lines)

    def render_line(self, y: int) -> Strip:
        style = self.rich_style
        line = self._lines[y] if y < len(self._lines) else []
        return Strip(line).apply_style(style).adjust_cell_length(self.size.width, style)


class Drawing(Canvas):
    def __init__(self, draw: Draw, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._draw = draw
        self._frame: Frame | None = None

    def show(self, frame: Frame) -> None:
        self._frame = frame
        if width := self.size.width or self.screen.size.width:
            self.paint(self._draw(frame, width, self.size.height))

    def on_resize(self) -> None:
        if self._frame:
            self.show(self._frame)


class KeyBar(Canvas):
    class Pressed(Message):
        def __init__(self, key: str) -> None:
            super().__init__()
            self.key = key

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Sequence[Control], str | None, int] | None = None

    def show(self, controls: Sequence[Control], asked: str | None) -> None:
        wanted = controls, asked, self.app.size.width
        if wanted != self._shown:
            self._shown = wanted
            self.paint(draw_keys(*wanted))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if key := event.style.meta.get("key"):
            self.post_message(self.Pressed(key))


class CommandList(OptionList):
    class Chosen(Message):
        def __init__(self, command: Command) -> None:
            super().__init__()
            self.command = command

    def __init__(self, title: str, *, id: str) -> None:
        super().__init__(id=id)
        self.border_title = title
        self._items: Sequence[Item] = ()

    def show(self, items: Sequence[Item]) -> None:
        before, self._items = self._items, items
        if len(items) != len(before):
            self.set_options(plain(item.text) for item in items).action_first()
            return
        for index, (old, new) in enumerate(zip(before, items, strict=True)):
            if old != new:
                self.replace_option_prompt_at_index(index, plain(new.text))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.post_message(self.Chosen(self._items[event.option_index].command))


def plain(text: str) -> Content:
    """A user's text for a Textual widget: never markup, and never an escape code."""
    return Content("\n".join(map(printable, text.split("\n"))))
