"""What the screens are made of. Each widget repaints only the lines that changed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from rich.cells import cell_len
from rich.style import Style
from textual import events
from textual.app import App
from textual.content import Content
from textual.geometry import Region, Size
from textual.message import Message
from textual.screen import Screen
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import OptionList

from aed.tui.desk import Desk, Frame
from aed.tui.draw.text import ASKED, KEY, LIT, PLAIN, Line, pad, span, width_of
from aed.view import Control
from aed.words import N_, Words
from devices.commands import Command, Reset
from devices.errors import AedError
from devices.files.textfile import displayable

Draw: TypeAlias = Callable[[Frame, int, int], list[Line]]

Item: TypeAlias = tuple[str, Command]

SAME_KEY = {"=": "+", "f1": "?", " ": "space", "backspace": "delete"}
KEY_NAMES = {"escape": "Esc", "delete": "Del", "enter": N_("Enter"), "space": N_("Space")}
KEY_NAMES |= {"up": "↑", "down": "↓", "left": "←", "right": "→"}


@dataclass(frozen=True)
class Key:
    """A key of the key bar. A click on it does the same."""

    key: str  # as Textual names it, or the character itself
    label: str
    does: Command | str  # a command for the engine, or a Textual action
    is_lit: bool = False  # its mark or its cue has been given

    @classmethod
    def of(cls, control: Control) -> "Key":
        """Make the key of a control, padded so that it keeps its width when its label changes."""
        # Whoever tries again at the terminal has had the briefing.
        command = Reset() if isinstance(control.command, Reset) else control.command
        is_in_vain = control.group == "cue" and not control.enabled  # yet it would light
        label = pad(control.label, cell_len(control.other_label))
        return cls(control.key, label, "app.bell" if is_in_vain else command, bool(control.time))

    def in_words(self, _: Words) -> tuple[str, str]:
        """Return the key's name and its label. A command's label is translated already."""
        name = _(KEY_NAMES[self.key]) if self.key in KEY_NAMES else self.key.capitalize()
        return name, self.label if isinstance(self.does, Command) else _(self.label)


HELP = Key("?", N_("Help"), "app.help")
QUIT = Key("q", N_("Quit"), "app.quit")
BACK = Key("escape", N_("Back"), "app.pop_screen")
SCENARIOS = Key("escape", N_("Menu"), "app.picker")


class Canvas(Widget):
    """Shows lines of styled text. With `height: auto` it is as high as its lines."""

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
    """Shows what one drawing function makes of each frame."""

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
    """The keys that work now, in as many lines as they need."""

    @dataclass
    class Clicked(Message):
        """The mouse pressed a key."""

        key: str

    _shown: object = None

    def show(self, keys: Sequence[Key], asked: str | None, _: Words) -> None:
        if (wanted := (keys, asked, self.app.size.width, _)) == self._shown:
            return
        self._shown = wanted
        lines: list[Line] = [[]]
        button: Line = []
        for each in keys:
            target = Style(meta={"key": each.key})
            name, label = each.in_words(_)
            light = LIT if each.is_lit else None
            if each.key == asked:
                light = ASKED
            button += [
                span(f" {name}", (light or KEY) + target),
                span(f" {label} " if label else "", (light or PLAIN) + target),
            ]
            if not label:
                continue  # it shares the next key's, and stays on its line
            if width_of(lines[-1] + button) > self.app.size.width:
                lines.append([])
            lines[-1] += button
            button = []
        self.paint(lines)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if key := event.style.meta.get("key"):
            self.post_message(self.Clicked(key))


class CommandList(OptionList):
    """A list in which each line gives a command."""

    @dataclass
    class Chosen(Message):
        """A line was chosen."""

        command: Command

    def __init__(self, title: str, *, id: str) -> None:
        super().__init__(id=id)
        self.border_title = title
        self._items: Sequence[Item] = ()

    def show(self, items: Sequence[Item]) -> None:
        before, self._items = self._items, items
        if len(items) != len(before):
            self.set_options(plain(text) for text, _ in items).action_first()
            return
        for index, (old, new) in enumerate(zip(before, items, strict=True)):
            if old != new:
                self.replace_option_prompt_at_index(index, plain(new[0]))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.post_message(self.Chosen(self._items[event.option_index][1]))


def plain(text: str) -> Content:
    """Wrap a user's text for Textual, so that it is read as neither markup nor escape codes."""
    return Content("\n".join(map(displayable, text.split("\n"))))


def tell(app: App[Any], text: str, severity: Literal["information", "warning", "error"]) -> None:
    """Show a message. It may quote a user's text, so it is never markup."""
    app.notify(plain(text).plain, severity=severity, markup=False)


@contextmanager
def showing_errors(app: App[Any]) -> Iterator[None]:
    try:
        yield
    except AedError as error:
        tell(app, str(error), "error")


class Page(Screen[None]):
    """A screen: drawings of the latest frame, and keys for the keyboard and the mouse."""

    @dataclass
    class Pressed(Message):
        """One of its keys was pressed, and may yet prove to be held down."""

        key: str

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.desk = desk

    def controls(self) -> Sequence[Key]:
        raise NotImplementedError

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        """Return the keys to show, and the one to light."""
        return self.controls(), None

    def after_command(self) -> None:
        """Bring up to date what the screen shows besides the frame."""

    def control(self, key: str) -> Key | None:
        return next((control for control in self.controls() if control.key == key), None)

    def redraw(self) -> None:
        for bar in self.query(KeyBar):
            bar.show(*self.key_bar(), self.desk.words)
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
