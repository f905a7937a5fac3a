"""What screens are told of a station's phones: the one that senses, and the one that shows."""

from dataclasses import dataclass
from functools import lru_cache

from devices.network import Batch, LinkState, PhoneReceiver
from devices.ports import BLOCK_S

PAGE_LOST_AFTER_S = 5.0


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

    def dismiss_if_lost(self) -> None:
        if self.state == "lost":
            self._silent_s = None


class Phone(PhoneReceiver):
    """`Engine.phone`: the receiver of a station's motion, and the heartbeat of its AED's page."""

    def __init__(self) -> None:
        super().__init__()
        self.page = Heartbeat()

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
        )

    def page_is_open(self) -> None:
        """Note that a page shows the AED. Its learner has a phone, so motion is expected."""
        self.expected = True
        self.page.beat()

    def put(self, batch: Batch) -> int | None:
        """Take a batch. An empty one means what it does in `POST api/samples`."""
        if len(batch.t_s):
            return super().put(batch)
        self.page_is_open()
        return 0

    def advance(self) -> None:
        super().advance()
        self.page.advance()

    def dismiss_if_lost(self) -> None:
        super().dismiss_if_lost()
        self.page.dismiss_if_lost()
