"""Two screens to read: the manual with the warnings so far, and the phone's QR code."""

from collections.abc import Sequence
from itertools import zip_longest

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from aed.tui.desk import Desk
from aed.tui.draw.text import pad
from aed.tui.widgets import BACK, QUIT, Key, KeyBar, Page, plain
from aed.words import N_, Words

MANUAL = N_("""\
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
  [b]Cleaned[/]  the same with the compressions removed, 3.5 s behind
  [b]Chest[/]    each compression; keep rate and depth between the brackets
  [b]Pleth[/]    the oximeter's pulse wave; PI is its strength (perfusion)

[b]Teaching[/]
  [b]I[/]  the instructor's panel: true rhythm, faults, skills sheet, your phone
  [b]Y[/]  in that panel: the signals at each stage, and the source of each number
  [b]F[/]  the briefing, the answers to give, and points for the debrief
  [b]O[/]  the projector view, in which the same keys work
  With a plain manikin: [b]P[/] pads placed, [b]Space[/] CPR started or stopped,
  [b]G[/] good, [b]B[/] poor, [b]T[/] touched at a shock, [b]W[/] signs of life, \
[b]N[/] next learner\
""")  # fmt: skip
MONITOR_MANUAL = (
    N_("Over the ECG, ▼ marks an R wave for sync, P a pulse of the pacer, and ! a shock."),
    N_("In sync, one press of S waits 3 s for an R wave."),
    N_("I shows the true rhythm, so keep it from the learners. There, 3 changes the vital signs."),
)
KEY_COLUMNS, LABEL_COLUMNS = 10, 28
PHONE_ADVICE = N_("""\
Put the phone on the same Wi-Fi as this computer, and point its camera at the code.

Whoever has this address can control the station, so keep it off the projector.

The port stays open to the local network until you quit. It is plain HTTP: use the \
classroom's own network.\
""")  # fmt: skip


class Help(Page):
    """The manual on one screen. A monitor-defibrillator's is made from its keys."""

    def __init__(self, desk: Desk, monitor_keys: Sequence[Key] = ()) -> None:
        super().__init__(desk)
        self._monitor_keys = monitor_keys

    def compose(self) -> ComposeResult:
        _ = self.desk.words
        yield Static(" " + _("Help"), id="heading")
        with VerticalScroll(id="text"):
            yield Static(
                _monitor_manual(self._monitor_keys, _) if self._monitor_keys else _(MANUAL)
            )
            if told := self.desk.notices.told:
                yield Static(plain("\n" + _("Notices")).stylize("bold"))
                yield Static(plain("\n".join(told)))
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        glyphs = N_("Use plain blocks for traces"), N_("Use fine dots for traces")
        return [BACK, Key("f", glyphs[not self.desk.braille], "screen.glyphs"), QUIT]

    def action_glyphs(self) -> None:
        self.desk.braille = not self.desk.braille


def _monitor_manual(keys: Sequence[Key], _: Words) -> Content:
    entries = [
        plain(pad(name, KEY_COLUMNS)).stylize("bold") + plain(pad(label, LABEL_COLUMNS))
        for name, label in (each.in_words(_) for each in keys)
    ]
    half = (len(entries) + 1) // 2
    columns = zip_longest(entries[:half], entries[half:], fillvalue=Content())
    notes = plain(" ".join(map(_, MONITOR_MANUAL)))
    return Content("\n").join([*(left + right for left, right in columns), Content(), notes])


class PhonePage(Page):
    """The address of the instructor's page, as a QR code."""

    def __init__(self, desk: Desk, address: str) -> None:
        super().__init__(desk)
        self._address = address

    def compose(self) -> ComposeResult:
        from aed.console import qr_text

        yield Static(plain(f" {self._address}"), id="heading")
        with Horizontal(id="body"):
            yield Static(plain(qr_text(self._address).rstrip("\n")), id="code")
            yield Static(self.desk.words(PHONE_ADVICE), id="text")
        yield KeyBar()

    def controls(self) -> Sequence[Key]:
        return [BACK, QUIT]
