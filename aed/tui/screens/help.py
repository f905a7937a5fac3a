"""The manual on one screen, and the warnings so far."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from aed.tui import controls
from aed.tui.controls import Control
from aed.tui.screens.base import Page
from aed.tui.widgets import KeyBar, plain

HELP = """\
[b]Do what the large prompt says.[/] The line under it names the key. You can also click the \
buttons at the bottom. This is a trainer, not a medical device.

[b]The rescue[/]
  [b]L[/]      open or close the lid      [b]C[/]  child or adult mode
  [b]P[/]      pads on, or off            [b]V[/]  let the virtual rescuer do it
  [b]Space[/]  one compression a tap      [b]K[/]  skip to the end of the CPR cycle
  [b]S[/]      the shock button           [b]Z[/]  pause
  [b]E[/]      end, and see the debrief   [b]Q[/]  quit; the run is saved

[b]The monitor[/]
  [b]ECG raw[/]  what the pads pick up, compressions and all
  [b]Cleaned[/]  the same with the compressions removed, 2.5 s behind
  [b]Chest[/]    each compression; keep rate and depth between the brackets
  [b]Pleth[/]    the oximeter's pulse wave; PI is its strength (perfusion)

[b]Teaching[/]
  [b]I[/]  the instructor's panel: true rhythm, faults, checklist, your phone
  [b]O[/]  the projector view, in which the same keys work
  With a plain manikin: [b]P[/] pads placed, [b]Space[/] CPR started or stopped,
  [b]G[/] good, [b]B[/] poor, [b]T[/] touched at a shock, [b]W[/] signs of life, \
[b]N[/] next learner\
"""


class Help(Page):
    def compose(self) -> ComposeResult:
        yield Static(" Help", id="heading")
        with VerticalScroll(id="text"):
            yield Static(HELP)
            if told := self.desk.notices.told:
                yield Static("\n[b]Notices[/]")
                yield Static(plain("\n".join(told)))
        yield KeyBar()

    def controls(self) -> Sequence[Control]:
        glyphs = "Use plain blocks" if self.desk.braille else "Use fine dots"
        return [controls.BACK, Control("f", f"{glyphs} for traces", "screen.glyphs"), controls.QUIT]

    def action_glyphs(self) -> None:
        self.desk.braille = not self.desk.braille
