"""The screens of a monitor-defibrillator, which learners may look at."""

from collections.abc import Sequence
from dataclasses import replace

from textual.app import ComposeResult

from aed.tui.draw import monitor, panels
from aed.tui.screens.care import TREATMENTS
from aed.tui.screens.rescue import INSTRUCTOR, LEAVE_PROJECTOR, RescuePage
from aed.tui.widgets import HELP, Drawing, Key, KeyBar
from aed.words import N_

# The two keys of a dial share one label in the key bar.
DIALS = {"down": "", "up": N_("Energy"), ",": "", ".": N_("/min"), "left": "", "right": "mA"}
LATCHING = ("sync", "pacer", "pacer_fixed", "silence")
LEFT_TO_THE_HELP = ("v", "z", "u", "o", "f", "escape", "q")  # for want of room


class MonitorPage(RescuePage):
    """The monitor and its keys."""

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_heading, id="heading")
        yield Drawing(monitor.draw_message, id="hint")
        yield Drawing(monitor.draw_glass, id="body")
        yield Drawing(monitor.draw_settings, id="dials")
        yield Drawing(monitor.draw_words, id="words")
        yield Drawing(panels.draw_troubles, id="alerts")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        controls, keys = self.frame.view.controls, list(super().controls())
        keys.insert(keys.index(INSTRUCTOR), TREATMENTS)
        # A cue's words may give the case away, but its key works without the instructor's panel.
        cues = (each for each in controls if each.group == "cue" and each.key)
        return [
            *keys,
            *(replace(Key.of(each), label=self.desk.words("The scenario's cue")) for each in cues),
        ]

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        view, _ = self.frame.view, self.desk.words
        lit = {each.key for each in view.controls if each.id in LATCHING and each.lit}
        keys = [
            replace(
                each,
                label=_(DIALS[each.key]) if each.key in DIALS else each.label,
                is_lit=each.is_lit or each.key in lit,
            )
            for each in self.controls()
            if each.key not in LEFT_TO_THE_HELP
        ]
        return keys, view.asked_key


class MonitorProjector(MonitorPage):
    """The monitor for the back of the room. All keys work, and only the way back is shown."""

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        return [LEAVE_PROJECTOR, HELP], None
