"""Reads any board that prints one line of numbers for each sample."""

import errno
import math
import re
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from devices.acquisition.link import Link
from devices.ports import Channel, Samples

TIME, LEAD_OFF, SKIP = "t_ms", "lead_off", ""

POLL_S = 0.02
REOPEN_S = 0.5
BOOT_S = 4.0
MAX_LINE_BYTES = 1024
LARGEST = {"g": 32.0, "mV": 5000.0}  # an ECG may ride on an offset of volts
LARGEST_OTHER = 1e8

FIRST_FIT_S = 0.5
FIT_S = 10.0
GOOD_FIT_S = 3.0  # it takes this long to measure a board's clock better than it claims to be
CLOCK_TOLERANCE = 0.2
PAUSE_S = 0.3
PULL_S, MOST_PULL = 5.0, 0.02

_LINE_END = re.compile(rb"\r\n?|\n")
_LABEL = re.compile(r"[A-Za-z_]\w* ?[:=]")
_CELL = re.compile(r"[^\s,;|()\[\]]+")


def parse_line(line: bytes, columns: Sequence[str]) -> list[float]:
    """Read the numbers of one printed line.

    Commas, semicolons, tabs or spaces may part them, and each may have a label, as in `x:0.02`.

    Args:
        line: The line, without its ending.
        columns: The name of each cell. A cell with an empty name may hold anything.

    Returns:
        A finite number for each column that has a name.

    Raises:
        ValueError: It is no such line. The message says what is the likely cause.
    """
    text = line.decode("ascii", errors="replace").replace("\t", " ")
    garbled = sum(not " " <= character <= "~" for character in text)
    if garbled > len(text) / 5:
        raise ValueError("what arrives is not text, so baud is probably wrong")
    # Beside semicolons, a comma is a decimal comma.
    cells = _CELL.findall(_LABEL.sub(" ", text.replace(",", ".") if ";" in text else text))
    if len(cells) != len(columns):
        raise ValueError(f"it prints {text[:40]!r}, but columns names {len(columns)} values")
    try:
        numbers = [float(cell) for cell, name in zip(cells, columns, strict=True) if name != SKIP]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"it prints {text[:40]!r}, which is not all numbers")
    return numbers


class LineClock:
    """Puts a board's samples on this computer's clock.

    The board's own time is its stamps in seconds or, without them, the count of its lines. How long
    a unit of that lasts is measured from arrivals, because lines can only be late, never early.
    """

    def __init__(self, is_stamped: bool) -> None:
        self._is_stamped = is_stamped
        self._unit_s = 1.0 if is_stamped else None
        self._arrivals: deque[tuple[float, float]] = deque()  # the board's time, and ours
        self._steps: deque[float] = deque([0.0], maxlen=15)
        self._stamp = math.nan
        self._board = 0.0
        self._newest_s = self._heard_s = -math.inf

    def times_s(self, stamps: Sequence[float], now_s: float) -> Samples | None:
        """The times of the samples that arrived just now; None until the rate is known."""
        elapsed = np.cumsum([self._step(stamp, now_s) for stamp in stamps])
        self._board += elapsed[-1]
        waited_s, self._heard_s = now_s - self._heard_s, now_s
        if self._unit_s is None:
            if waited_s > PAUSE_S:
                self._arrivals.clear()
            self._measure(now_s)
            return None
        since_s = elapsed * self._unit_s
        late_s = now_s - self._newest_s - since_s[-1]
        if not self._is_stamped and self._has_changed_rate(late_s, now_s):
            self._unit_s, self._newest_s = None, -math.inf
            self._arrivals.clear()
            return None
        if late_s > PAUSE_S:  # the start; or the board was away, and its time does not show it
            if late_s < math.inf:
                self._arrivals.clear()
            times_s = now_s - since_s[-1] + since_s
        else:
            pull = np.clip(late_s / PULL_S, -MOST_PULL, MOST_PULL)  # takes up what the fit misses
            times_s = self._newest_s + since_s * (1 + pull)
        self._newest_s = float(times_s[-1])
        self._measure(now_s)
        return np.asarray(times_s)

    def _has_changed_rate(self, late_s: float, now_s: float) -> bool:
        """Lines keep coming early, or seem to pause again right after a pause."""
        is_new = now_s - self._arrivals[0][1] < GOOD_FIT_S
        return late_s < -2 * PAUSE_S or (is_new and PAUSE_S < late_s < math.inf)

    def _step(self, stamp: float, now_s: float) -> float:
        """A clock that wraps or restarts, or a stamp that is garbled, counts as a usual step."""
        step, self._stamp = stamp - self._stamp, stamp
        longest = min(now_s - self._heard_s + 1, FIT_S) if self._is_stamped else math.inf
        if not 0 <= step <= longest:
            return sorted(self._steps)[len(self._steps) // 2]
        self._steps.append(step)
        return step

    def _measure(self, now_s: float) -> None:
        self._arrivals.append((self._board, now_s))
        while now_s - self._arrivals[0][1] > FIT_S:
            self._arrivals.popleft()
        board, ours = np.array(self._arrivals).T
        needed_s = GOOD_FIT_S if self._is_stamped else FIRST_FIT_S
        if len(ours) < 6 or now_s - ours[0] < needed_s or board[-1] == board[0]:
            return
        # The line through the most punctual arrival of the first third, and that of the last.
        delay_s = ours - board * (self._unit_s or (now_s - ours[0]) / (board[-1] - board[0]))
        third = len(ours) // 3
        first, last = delay_s[:third].argmin(), delay_s[-third:].argmin() - third
        if board[last] > board[first]:
            unit_s = float((ours[last] - ours[first]) / (board[last] - board[first]))
            if not self._is_stamped or abs(unit_s - 1) < CLOCK_TOLERANCE:
                self._unit_s = unit_s


class SerialSensor:
    """Turns the lines of a port into one sensor's samples.

    Args:
        columns: The name of each cell of a line: a channel, `t_ms`, `lead_off`, or nothing.
        scales: For each channel, the size of one printed step in the AED's unit.
        zero: What the first channel, and any of its kind, prints for no signal.
    """

    def __init__(self, columns: Sequence[str], scales: dict[Channel, float], zero: float) -> None:
        self.link = Link(tuple(scales), "")
        self._columns = columns
        self._named = [name for name in columns if name != SKIP]
        self._places = [self._named.index(channel) for channel in scales]
        self._scales = np.array(list(scales.values()))
        kind = self.link.channels[0].kind
        self._zeros = np.array([zero * (channel.kind == kind) for channel in scales])
        self._largest = np.array([LARGEST.get(channel.unit, LARGEST_OTHER) for channel in scales])
        self._clock = LineClock(TIME in columns)
        self._lines = 0

    def take(self, lines: Sequence[bytes], now_s: float) -> None:
        """Take the lines that arrived since the last call. One that makes no sense is lost."""
        stamps, rows, is_off = [], [], []
        for line in lines:
            self._lines += 1
            try:
                numbers = parse_line(line, self._columns)
                rows.append(self._in_units(numbers))
            except ValueError as error:
                self.link.problem = str(error)
                continue
            cells = dict(zip(self._named, numbers, strict=True))
            stamps.append(cells[TIME] / 1000 if TIME in cells else self._lines)
            is_off.append(bool(cells.get(LEAD_OFF)))
            self.link.problem = "it has stopped printing"
        if rows and (times_s := self._clock.times_s(stamps, now_s)) is not None:
            is_on = ~np.array(is_off)
            self.link.put(times_s[is_on], np.array(rows)[is_on])
            self.link.hear_leads(off=is_off[-1])

    def _in_units(self, numbers: list[float]) -> Samples:
        with np.errstate(over="ignore"):
            row: Samples = (np.array(numbers)[self._places] - self._zeros) * self._scales
        if (np.abs(row) > self._largest).any():
            raise ValueError("its numbers are too large for their unit")
        return row


class SerialPort:
    """A thread that keeps one port open, through pulled cables, and hands its lines to sensors."""

    def __init__(self, name: str, baud: int, sensors: Sequence[SerialSensor]) -> None:
        self._opened_s = time.monotonic()
        self._is_missing = False
        self._name, self._baud, self._sensors = name, baud, sensors
        self._tell("it prints nothing")
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"serial {name}", daemon=True)
        self._thread.start()

    def wait_for_samples(self) -> None:
        """Wait briefly for the first samples, since many boards restart when their port opens."""
        while time.monotonic() - self._opened_s < BOOT_S and not self._is_missing:
            if not any(sensor.link.health.fault for sensor in self._sensors):
                return
            time.sleep(POLL_S)

    def close(self) -> None:
        self._closed.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        import serial

        while not self._closed.is_set():
            try:
                with serial.Serial(self._name, self._baud, timeout=0, exclusive=True) as port:
                    self._is_missing = False
                    self._tell("it prints nothing")
                    self._listen(port)
            except Exception as error:  # noqa: BLE001 (pyserial lets termios's errors through)
                self._is_missing = True
                self._tell(f"the port {_why(error)}")
                self._closed.wait(REOPEN_S)

    def _listen(self, port: Any) -> None:
        rest, is_whole = b"", False  # the port may have opened in the middle of a line
        while not self._closed.wait(POLL_S):
            *lines, rest = _LINE_END.split(rest + port.read(2**16))
            now_s = time.monotonic()
            if lines and not is_whole:
                lines, is_whole = lines[1:], True
            if len(rest) > MAX_LINE_BYTES:
                lines, rest, is_whole = [*lines, rest], b"", False
            for sensor in self._sensors:
                sensor.take([line[:MAX_LINE_BYTES] for line in lines if line.strip()], now_s)

    def _tell(self, problem: str) -> None:
        for sensor in self._sensors:
            sensor.link.problem = problem


def _why(error: Exception) -> str:
    causes = {
        errno.ENOENT: "is not there: is the cable in?",
        errno.EACCES: "may not be opened: on Linux, join the group 'dialout'",
        errno.EAGAIN: "is in use by another program",
        errno.EBUSY: "is in use by another program",
    }
    # On Windows pyserial gives no number, but quotes the system's error. There a busy port denies.
    quoted = {"FileNotFoundError(": errno.ENOENT, "PermissionError(": errno.EBUSY}
    number = next((quoted[name] for name in quoted if name in str(error)), 0)
    return causes.get(getattr(error, "errno", 0) or number, f"does not work ({error})")
