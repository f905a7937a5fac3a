"""Fits this process to the operating system: its streams, its signals and its limits."""

import errno
import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

OPEN_FILES = 4096  # macOS starts at 256, and a class needs about ten for each station
# A service's stop, a closed terminal, and Ctrl-Break on Windows.
STOPPING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def prepare_process() -> None:
    """Call this once, in the main thread, before any command runs."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=_encoding(stream), errors="backslashreplace")
    for name in STOPPING_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _unwind)
    if sys.platform == "win32":
        import colorama

        colorama.just_fix_windows_console()  # the old console would print colour codes as text
    else:
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if most == resource.RLIM_INFINITY else min(OPEN_FILES, most)
        if 0 <= allowed < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))


def is_closed_pipe(error: OSError) -> bool:
    """Whether the program that read our output has gone. Windows calls that a bad argument."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (on_windows and not sys.stdout.isatty())


def _encoding(stream: io.TextIOWrapper) -> str:
    """Windows would write `aed results > class.csv` in a code page that lacks most names."""
    is_forced = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    return "utf-8" if is_forced else stream.encoding


def _unwind(signal_number: int, frame: object) -> NoReturn:
    """Leave through every `with` block, so that the session is saved and the outputs go low."""
    raise SystemExit(128 + signal_number)
