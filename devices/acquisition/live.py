"""Samples in real time, in a separate process so that the AED's own work cannot delay it."""

import contextlib
import mmap
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

from devices.acquisition.clock import MAX_CATCH_UP_S
from devices.acquisition.exchange import Exchange, exchange_bytes
from devices.acquisition.sampler import Wire
from devices.ports import BLOCK_SAMPLES, CORE_HZ

LATENCY_TICKS = 3 * BLOCK_SAMPLES  # the end of a block to now: a FIFO poll, a publish, and slack
EARLIEST_TICKS = -BLOCK_SAMPLES
LATEST_TICKS = 15
PAUSE_TICKS = round(MAX_CATCH_UP_S * CORE_HZ) + 2 * BLOCK_SAMPLES
STEADY_READS = 6


class Cursor:
    """Chooses the next block to read, so that blocks join up even if the reader's pace wavers."""

    def __init__(self) -> None:
        self._next: int | None = None
        self._lags: deque[int] = deque(maxlen=STEADY_READS)

    def advance(self, now_tick: int) -> int | None:
        """The first tick of the next block, or `None` if the reader is ahead of the samples."""
        due = now_tick - LATENCY_TICKS - BLOCK_SAMPLES
        if self._next is None or due - self._next > PAUSE_TICKS:
            self._next = due
        if due - self._next < EARLIEST_TICKS:
            return None
        self._lags.append(due - self._next)
        least, most = min(self._lags), max(self._lags)
        # Late and not catching up: it was paused for a moment.
        if least > LATEST_TICKS and most - least < BLOCK_SAMPLES:
            self._next += least
            self._lags.append(0)
        first, self._next = self._next, self._next + BLOCK_SAMPLES
        return first


START_UP_S = 10.0  # the longest that the process may take to show life
STALLED_S = 0.5
RESTART_S = 2.0
SETTLING_S = 0.2  # from the first sample until the cursor has reached it
RAM_DISK = Path("/dev/shm")  # spares an SD card


class LiveAcquisition:
    """Runs the sampling process, restarts it if it hangs, and says which samples to read."""

    # The emulators are fed 0.2 s ahead, so that the loop may be that late without starving them.
    emulation_blocks = 9

    def __init__(self, wire: Wire, sensors: int) -> None:
        self._sensors = sensors
        # A file without a name leaves nothing behind, however the two processes end.
        folder = RAM_DISK if os.access(RAM_DISK, os.W_OK) else None
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._file.truncate(exchange_bytes(sensors))
        self.exchange = Exchange(mmap.mmap(self._file.fileno(), 0), sensors)
        self._epoch_s = time.perf_counter() - 1
        self._job = pickle.dumps((wire, sensors, self._epoch_s))
        self._cursor = Cursor()
        self._stalled = False
        self._settled = False
        self._spawn()

    def begin_run(self) -> None:
        """Start a run. Before the first, wait until each sensor has given a sample or a fault."""
        self._cursor = Cursor()
        if self._settled:
            return
        self._settled = True
        waited = False
        while self._is_starting():
            time.sleep(0.02)
            waited = True
        time.sleep(SETTLING_S * waited)

    def next_block(self) -> int | None:
        now_s = self._now_s()
        silent_s = now_s - self.exchange.published_s
        self._stalled = silent_s > STALLED_S
        if self._stalled:
            patience_s = START_UP_S if self._process.poll() is None else RESTART_S
            if now_s - self._spawned_s > patience_s and silent_s > RESTART_S:
                self._process.kill()
                self._release()
                self._spawn()
        return self._cursor.advance(int(now_s * CORE_HZ))

    def sample_until(self, tick: int) -> None:
        pass

    def fault(self, sensor: int) -> str:
        return "the sampling process has stopped" if self._stalled else self.exchange.fault(sensor)

    def close(self) -> None:
        self._release()
        try:
            self._process.wait(RESTART_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._file.close()

    def _now_s(self) -> float:
        return time.perf_counter() - self._epoch_s

    def _is_starting(self) -> bool:
        if self._process.poll() is not None or self._now_s() - self._spawned_s > START_UP_S:
            return False
        healths = map(self.exchange.health, range(self._sensors))
        return not all(health.samples or health.fault for health in healths)

    def _spawn(self) -> None:
        """Start the sampling process. `multiprocessing` would run the user's script again in it."""
        path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._spawned_s = self._now_s()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "devices.acquisition.worker"],
            stdin=subprocess.PIPE,
            stdout=self._file,
            bufsize=0,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(path), "OPENBLAS_NUM_THREADS": "1"},
            # Ctrl-C is for the parent alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin
        self._lifeline = self._process.stdin
        with contextlib.suppress(OSError):  # a process that died at once is started again
            self._lifeline.write(self._job)

    def _release(self) -> None:
        self._lifeline.close()
