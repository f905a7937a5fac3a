"""A progress bar on standard error, for a terminal only."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE_S = 1.0


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. Quick work shows no bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return

    from rich.console import Console
    from rich.progress import Progress

    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = progress.add_task(label, total=1.0)
    shown_from = time.monotonic() + _PATIENCE_S

    def report(share: float) -> None:
        progress.update(task, completed=share)
        if share >= 1:
            progress.stop()  # so that the warnings which follow get a clean line
        elif time.monotonic() > shown_from:
            progress.start()

    try:
        yield report
    finally:
        progress.stop()
