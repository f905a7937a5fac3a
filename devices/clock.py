"""The two clocks that issue blocks. Apart from stamps on live samples, only here is time read."""

import time

from devices.ports import BLOCK_S

MAX_CATCH_UP_S = 1.0


class WallClock:
    """A block every 40 ms. It catches up after a hiccup, but not after a laptop's sleep."""

    def __init__(self) -> None:
        self._due_s: float | None = None

    def tick(self) -> None:
        now_s = time.monotonic()
        if self._due_s is None or now_s - self._due_s > MAX_CATCH_UP_S:
            self._due_s = now_s
        time.sleep(max(self._due_s - now_s, 0.0))
        self._due_s += BLOCK_S


class FastClock:
    """Never waits."""

    def tick(self) -> None:
        return
