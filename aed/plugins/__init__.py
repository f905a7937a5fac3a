"""Runs a user's own rhythm analyser, so that its faults can neither stop nor delay the AED."""

import inspect
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from traceback import FrameSummary
from typing import Self, cast, get_args

from aed.monitor.observation import Advice
from aed.monitor.own_analyser import STALE_S, Window
from devices.errors import InputError
from devices.files.textfile import printable

__all__ = ["Plugin", "load_analyser"]

log = logging.getLogger(__name__)

LONGEST_DETAIL = 200  # characters of an exception's text, or of a wrong answer
SLOW_LOAD_S = 20.0


class Plugin:
    """A user's function, guarded: if it raises, hangs or returns nonsense, it is `undecided`.

    The first such fault is told once, with its file and line. While a call hangs, no other is made.

    Args:
        function: Takes a `Window`, and returns `"shock"`, `"no_shock"` or `"undecided"`.
        live: Return a future at once, in place of waiting up to 3 s for the answer.
        report: Called with the message about the first fault. The default logs a warning.

    Attributes:
        name: `FILE:FUNCTION`, as a session records it.
        place: The file and line where the function is defined.
    """

    patience_s = STALE_S

    def __init__(
        self,
        function: Callable[[Window], object],
        *,
        live: bool = False,
        report: Callable[[str], None] = log.warning,
    ) -> None:
        plain = inspect.unwrap(getattr(function, "func", function))  # through `partial` too
        code = getattr(plain, "__code__", None) or getattr(type(plain).__call__, "__code__", None)
        self._file = code.co_filename if code else type(plain).__module__
        self.name = f"{Path(self._file).name}:{getattr(plain, '__name__', type(plain).__name__)}"
        self.place = f"{self._file}, line {code.co_firstlineno}" if code else self._file
        self._function = function
        self._live = live
        self._report: Callable[[str], None] | None = report
        self._call: threading.Thread | None = None
        self._answer: Future[Advice] = Future()
        self._called_s = 0.0

    def __call__(self, window: Window) -> Advice | Future[Advice]:
        """Ask the function about one window.

        Args:
            window: The ECG to judge.

        Returns:
            Its advice; when live, a future that will hold it.
        """
        if self._call and not self._answer.done():
            if time.monotonic() - self._called_s > self.patience_s:
                self._report_hang(self._call)
            return "undecided"
        self._answer, self._called_s = Future(), time.monotonic()
        self._call = threading.Thread(target=self._ask, args=[window, self._answer], daemon=True)
        self._call.start()
        if self._live:
            return self._answer
        if wait([self._answer], self.patience_s).done:
            return self._answer.result()
        self._report_hang(self._call)
        return "undecided"

    def _ask(self, window: Window, answer: Future[Advice]) -> None:
        advice = "undecided"
        try:
            given = self._function(window)
            if isinstance(given, str) and given in get_args(Advice):
                advice = str(given)
            else:
                shown = repr(given)[:LONGEST_DETAIL]
                self._fault(self.place, f'returned {shown}, not "shock", "no_shock" or "undecided"')
        except BaseException as error:  # noqa: BLE001 - even `sys.exit()` must not end a rescue
            frames = traceback.extract_tb(error.__traceback__)
            self._fault(self._place_in(frames), f"raised {describe(error)}")
        answer.set_result(cast(Advice, advice))

    def _report_hang(self, call: threading.Thread) -> None:
        frame = sys._current_frames().get(call.ident or 0)
        frames = traceback.extract_stack(frame) if frame and self._report else []
        self._fault(self._place_in(frames), f"gave no answer within {STALE_S:g} s")

    def _place_in(self, frames: Iterable[FrameSummary]) -> str:
        return last_line_in(self._file, frames) or self.place

    def _fault(self, place: str, problem: str) -> None:
        self._tell(f"{place}: the analyser {problem}. That counts as undecided, each time.")

    def _tell(self, message: str) -> None:
        report, self._report = self._report, None
        if report:
            report(printable(message))


class PluginProcess(Plugin):
    """A plug-in in a process of its own, where a crash or a busy loop cannot reach the AED."""

    patience_s = STALE_S + 2  # the process itself tells of a hang first, and knows the line

    def __init__(self, spec: str, *, live: bool = False) -> None:
        super().__init__(self._ask_process, live=live)
        self.name = Path(spec).name
        # It finds modules where this process does: a user's own `signal.py` must not come first.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, spec],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        hint = "%s is still loading. Does its file run a loop or wait for a window when imported?"
        reminder = threading.Timer(SLOW_LOAD_S, log.warning, [hint, printable(self.name)])
        reminder.start()
        try:
            self.place, problem = self._receive() or (spec, "loading it crashed Python.")
            if problem:
                raise InputError(printable(f"{self.place}: {problem}"))
        except BaseException:  # Ctrl-C too, which the process ignores
            self.close()
            raise
        finally:
            reminder.cancel()
        self._file = self.place

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End the process."""
        self._report = None
        self._process.kill()
        with suppress(OSError), self._process:  # closes its pipes, and waits for it
            pass

    def _ask_process(self, window: Window) -> str:
        assert self._process.stdin
        with suppress(OSError):  # it has died, which reading will show
            self._process.stdin.write(pickle.dumps(window))
            self._process.stdin.flush()
        if answer := self._receive():
            if answer[1]:
                self._tell(answer[1])
            return answer[0]
        self._fault(self.place, f"crashed its process (exit status {self._process.wait()})")
        return "undecided"

    def _receive(self) -> tuple[str, str] | None:
        assert self._process.stdout
        try:
            return cast(tuple[str, str], pickle.load(self._process.stdout))
        except (EOFError, pickle.UnpicklingError):
            return None


def load_analyser(spec: str | None, *, live: bool = False) -> AbstractContextManager[Plugin | None]:
    """Load an analyser in a process of its own, as `--analyser` does. Use it in a `with` block.

    Args:
        spec: `FILE.py:FUNCTION` or `module:FUNCTION`. None loads nothing, and gives None.
        live: The caller keeps real time, so it must never wait for an answer.

    Returns:
        The guarded analyser, which any `analyser=` argument takes.

    Raises:
        InputError: The function cannot be found, or loading its file fails.
    """
    return nullcontext() if spec is None else PluginProcess(spec, live=live)


def guarded(analyser: Callable[[Window], object] | None) -> Plugin | None:
    """Guard a user's function, unless it is guarded already."""
    if analyser is not None and not callable(analyser):
        raise InputError("analyser must be a function. To load one by name, use load_analyser.")
    return analyser if analyser is None or isinstance(analyser, Plugin) else Plugin(analyser)


def last_line_in(file: str, frames: Iterable[FrameSummary]) -> str | None:
    """Return the innermost place in a user's file, which is where they will want to look."""
    lines = [frame.lineno for frame in frames if frame.filename == file]
    return f"{file}, line {lines[-1]}" if lines else None


def describe(error: BaseException) -> str:
    """Return an exception's kind and the start of its text, on one line."""
    text = " ".join(str(error).split())[:LONGEST_DETAIL].rstrip(".")
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
