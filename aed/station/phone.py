"""A station's phones: the one that senses, and the one that shows the AED."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from aed.station.chest import VirtualChest
from aed.station.logbook import Logbook
from devices.network import Batch, LinkState, PhoneReceiver
from devices.network.batch import Check
from devices.network.sender import SenderClock
from devices.ports import BLOCK_S

PAGE_LOST_AFTER_S = 5.0
REMEMBERED_PAGES = 16
REMEMBERED_RUNS = 3  # a late report may belong to one that has ended
MOST_WAITING_REPORTS = 256


@dataclass(frozen=True)
class PhoneLink:
    """The phone that is a station's CPR sensor, as screens see it."""

    state: LinkState = "none"
    rate_hz: float | None = None
    measures_depth: bool = False  # its samples come often enough
    moving: bool = False  # it felt a push within the last second
    sender: str = ""
    page: LinkState = "none"  # of the phone that shows the AED, which may be another one
    wanted: bool = False  # this run would follow a phone
    awaited: bool = False  # and measures no CPR until one joins
    check: Check | None = None  # the result of its check; one that failed gives no depth


_link = lru_cache(maxsize=256)(PhoneLink)  # it is made for each block, but seldom changes


class Heartbeat:
    """Whether a page is still open. The console calls `beat` whenever it hears from one.

    Silence is counted in the engine's blocks, so a computer that stalls loses no page.
    """

    def __init__(self) -> None:
        self._silent_s: float | None = None

    @property
    def state(self) -> LinkState:
        silent_s = self._silent_s
        if silent_s is None:
            return "none"
        return "live" if silent_s < PAGE_LOST_AFTER_S else "lost"

    def beat(self) -> None:
        self._silent_s = 0.0

    def advance(self) -> None:
        if self._silent_s is not None:
            self._silent_s += BLOCK_S

    def dismiss(self) -> None:
        self._silent_s = None

    def dismiss_if_lost(self) -> None:
        if self.state == "lost":
            self.dismiss()


class PageReport(NamedTuple):
    """What a page that shows the AED tells of itself. Its own clock gives the times."""

    sender: str
    now_s: float
    shown: Sequence[tuple[float, float]] = ()  # each view's time in the run, and when it was shown
    pressed_s: Sequence[float] = ()  # when the shock button was pressed


class Phone(PhoneReceiver):
    """`Engine.phone`: takes what a station's phones send, for the run and for its session."""

    def __init__(self) -> None:
        super().__init__(VirtualChest)
        self.page = Heartbeat()
        self.late_reports = 0  # counts those that were added to a run after its end
        self._logbooks: deque[Logbook] = deque(maxlen=REMEMBERED_RUNS)
        self._reports: deque[tuple[PageReport, float]] = deque(maxlen=MOST_WAITING_REPORTS)
        self._page_clocks: dict[str, SenderClock] = {}

    @property
    def link(self) -> PhoneLink:
        """The link, as a run that follows no phone sees it."""
        return self.link_for(wanted=False, awaited=False)

    def link_for(self, *, wanted: bool, awaited: bool) -> PhoneLink:
        """Describe the link, with what the present run asks of it."""
        return _link(
            state=self.state,
            rate_hz=self.rate_hz,
            measures_depth=self.measures_depth,
            moving=self.is_moving,
            sender=self.sender,
            page=self.page.state,
            wanted=wanted,
            awaited=awaited,
            check=self.check,
        )

    def page_is_open(self) -> None:
        """Note that a page shows the AED. Its learner has a phone, so motion is expected."""
        self.expected = True
        self.page.beat()

    def hear_page(self, report: PageReport) -> None:
        """Take a report from a page that shows the AED. Any thread may call this."""
        self.page_is_open()
        self._reports.append((report, self.now_s))

    def begin_run(self, logbook: Logbook | None) -> None:
        """Keep what the phones report from now on in this run's logbook too."""
        if self._logbooks and not self._logbooks[-1].has_begun:
            self._logbooks.pop()
        if logbook:
            self._logbooks.append(logbook)

    def put(self, batch: Batch) -> int | None:
        """Take a batch. An empty one means what it does in `POST api/samples`."""
        if len(batch.t_s):
            return super().put(batch)
        self.page_is_open()
        return 0

    def advance(self) -> None:
        self._write_logbooks()  # first, since they know the time only up to the last block
        super().advance()
        self.page.advance()

    def dismiss_if_lost(self) -> None:
        super().dismiss_if_lost()
        self.page.dismiss_if_lost()

    def _write_logbooks(self) -> None:
        for timed in self.timed_batches:
            for logbook in self._logbooks:
                if logbook.add_motion(timed) and logbook.has_ended:
                    self.late_reports += 1
        while self._reports:
            report, heard_s = self._reports.popleft()
            offset_s = self._page_offset_s(report, heard_s)
            shown = [(view_s, at_s + offset_s) for view_s, at_s in report.shown]
            pressed_s = [at_s + offset_s for at_s in report.pressed_s]
            for logbook in self._logbooks:
                if logbook.add_page(shown, pressed_s) and logbook.has_ended:
                    self.late_reports += 1

    def _page_offset_s(self, report: PageReport, heard_s: float) -> float:
        clock = self._page_clocks.pop(report.sender, None) or SenderClock()
        self._page_clocks[report.sender] = clock
        if len(self._page_clocks) > REMEMBERED_PAGES:
            del self._page_clocks[next(iter(self._page_clocks))]
        clock.hear(report.now_s, heard_s)
        return clock.offset_s
