"""The three screens of a run: the learner's monitor, the projector and the instructor's panel."""

from collections.abc import Sequence
from functools import partial
from typing import get_args

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from aed.tui.draw import panels, readings, traces
from aed.tui.screens.care import TREATMENTS, VITALS
from aed.tui.screens.marks import take_back_keys
from aed.tui.screens.sheet import SHEET
from aed.tui.widgets import (
    BACK,
    HELP,
    QUIT,
    SCENARIOS,
    CommandList,
    Drawing,
    Item,
    Key,
    KeyBar,
    RunPage,
)
from aed.view.controls import has_patient
from aed.view.screen import Mood
from aed.words import N_

# Where the buttons that have no key go, and their signs unlit and lit.
LISTS = {
    "rhythm": ("rhythms", ("( ) ", "(*) ")),
    "breathing": ("rhythms", ("( ) ", "(*) ")),
    "pulse": ("rhythms", ("( ) ", "(*) ")),
    "fault": ("faults", ("[ ] ", "[x] ")),
}
INSTRUCTOR = Key("i", N_("Instructor"), "app.instructor")
BRIEFING = Key("f", N_("Briefing"), "app.lesson")
SIGNALS = Key("y", N_("Signals"), "app.signals")
PROJECTOR = Key("o", N_("Projector"), "app.projector")
LEAVE_PROJECTOR = Key("o", N_("Leave the projector view"), "app.projector")
ON_THE_MONITOR = ("monitor", "pacer")  # groups whose keys work only on its own screen


class RescuePage(RunPage):
    """A screen on which the rescue is done."""

    def controls(self) -> Sequence[Key]:
        keys = [Key.of(control) for control in self.frame.view.controls if control.at_hand]
        menu = [BRIEFING, SCENARIOS] if has_patient(self.frame.status) else []
        return [*keys, INSTRUCTOR, PROJECTOR, *menu, HELP, QUIT]

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        return self.controls(), self.frame.view.asked_key

    def redraw(self) -> None:
        now = self.frame.view.mood
        for prompt in self.query("#prompt"):
            if not prompt.has_class(now):
                prompt.remove_class(*get_args(Mood)).add_class(now)
        super().redraw()


class Trainer(RescuePage):
    """The prompt over the monitor. A test shows the prompt alone."""

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_heading, id="heading")
        with Vertical(id="body"):
            yield Drawing(panels.draw_prompt, id="prompt")
            yield Drawing(panels.draw_hint, id="hint")
            if not self.frame.status.settings.test_mode:
                yield from self._monitor()
        yield Drawing(panels.draw_alerts, id="alerts")
        yield Drawing(panels.draw_device, id="device")
        yield KeyBar()

    def _monitor(self) -> ComposeResult:
        with Vertical(id="monitor"):
            if self.frame.status.mode.has_pads:
                with Horizontal(id="ecg"):
                    with Vertical(classes="traces"):
                        yield Drawing(traces.draw_raw)
                        yield Drawing(traces.draw_cleaned)
                    yield Drawing(readings.draw_rhythm, id="rhythm")
            with Horizontal(id="chest"):
                yield Drawing(traces.draw_chest)
                yield Drawing(readings.draw_cpr, id="cpr")
            for channel in sorted(self.frame.status.settings.layout.channels):
                if channel.kind == "waveform":
                    yield Drawing(partial(traces.draw_other, channel), id=channel).add_class(
                        "other"
                    )
            if self.frame.status.settings.profile.show_oximeter:
                with Horizontal(id="pleth"):
                    yield Drawing(traces.draw_pleth)
                    yield Drawing(readings.draw_oximeter, id="oximeter")


class Projector(RescuePage):
    """The rescue for the back of the room. All keys work, and only the way back is shown."""

    def compose(self) -> ComposeResult:
        yield Drawing(panels.draw_prompt, id="prompt")
        with Horizontal(id="below"):
            yield Drawing(panels.draw_timer, id="timer")
            yield Drawing(panels.draw_pads, id="pads")
        yield Drawing(panels.draw_alerts, id="alerts")
        yield KeyBar()

    def key_bar(self) -> tuple[Sequence[Key], str | None]:
        return [LEAVE_PROJECTOR, HELP], None


class Instructor(RunPage):
    """The instructor's panel: the truth about the patient, and every command."""

    def compose(self) -> ComposeResult:
        _ = self.desk.words
        yield Drawing(panels.draw_heading, id="heading")
        yield Drawing(readings.draw_truth, id="truth")
        yield Drawing(traces.draw_raw, id="strip")
        with Horizontal(id="menus"):
            if has_patient(self.frame.status):
                yield CommandList(_("Rhythm"), id="rhythms")
            yield CommandList(_("Faults"), id="faults")
        yield Drawing(panels.draw_alerts, id="alerts")
        yield Drawing(panels.draw_device, id="device")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        view = self.frame.view
        keyed = [each for each in view.controls if each.key and each.group not in ON_THE_MONITOR]
        keyed = [each for each in keyed if each.id != "compress"]
        phone = Key("x", N_("Connect my phone"), "app.phone")
        others = [SHEET, SIGNALS, phone, BRIEFING, BACK, HELP, *take_back_keys(view)]
        return [*map(Key.of, keyed), *([VITALS] if view.vitals else []), TREATMENTS, *others]

    def redraw(self) -> None:
        items: dict[str, list[Item]] = {}
        for each in self.frame.view.controls:
            if not each.key and each.group != "take_back":
                name, signs = LISTS.get(each.group, LISTS["fault"])
                sign = "" if each.lit is None else signs[each.lit]
                text = f"{sign}{each.label} {each.time}".rstrip()
                items.setdefault(name, []).append((text, each.command))
        for menu in self.query(CommandList):
            menu.show(items[str(menu.id)])
        super().redraw()
