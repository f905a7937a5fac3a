"""Shows the progress of long work: a whole file, or the compiling that a first start needs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aed.words import N_, words

_PATIENCE_S = 1.0
_COMPILING = N_("Preparing the signal processing: {percent} %")
_LOGGED_STEP = 20  # per cent between the lines of a log


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. Quick work shows no bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return

    from rich.console import Console
    from rich.progress import Progress

    from aed.dsp.kernels import watching_compiler

    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = progress.add_task(label, total=1.0)
    shown_from = time.monotonic() + _PATIENCE_S

    def report(share: float) -> None:
        progress.update(task, completed=share, description=label)
        if share >= 1:
            progress.stop()  # so that the warnings which follow get a clean line
        elif time.monotonic() > shown_from:
            progress.start()

    def report_compiling(share: float) -> None:
        progress.update(task, completed=share, description=f"{label}: compiling, this once")
        progress.start()

    try:
        with watching_compiler(report_compiling):
            yield report
    finally:
        progress.stop()


@contextmanager
def compiling_line() -> Iterator[None]:
    """Tell on standard error how far the kernels are, if any has to be compiled."""
    from aed.dsp.kernels import watching_compiler

    is_terminal, told = sys.stderr.isatty(), list[int]()

    def tell(share: float) -> None:
        percent = int(100 * share)
        if is_terminal or not told or percent >= min(told[-1] + _LOGGED_STEP, 100):
            told.append(percent)
            line = f"aed: {_COMPILING.format(percent=percent)}. Later starts are quick."
            print(
                line, end="\r" if is_terminal and share < 1 else "\n", file=sys.stderr, flush=True
            )

    with watching_compiler(tell):
        yield
    if told:
        tell(1.0)


@contextmanager
def compiling_screen(language: str) -> Iterator[None]:
    """Fill the terminal with how far the kernels are, if any has to be compiled."""
    from rich.align import Align
    from rich.console import Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.text import Text

    from aed.dsp.kernels import watching_compiler

    _, spinner = words(language), Spinner("line")
    note = Text(_("Only the first start needs this. It takes about a minute."))
    live = Live(screen=True, refresh_per_second=4)

    def show(share: float) -> None:
        spinner.text = Text(_(_COMPILING, percent=int(100 * share)))
        bar = ProgressBar(1, share, width=60, complete_style="#5cc8ff")
        page = Group(Text(_("AED trainer"), "bold"), "", spinner, bar, "\n", note)
        live.update(Align.center(page, vertical="middle", width=60, height=live.console.height))
        if not live.is_started:
            live.start(refresh=True)

    try:
        with watching_compiler(show):
            yield
    finally:
        live.stop()
