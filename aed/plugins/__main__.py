"""The process in which `--analyser` runs: pickled windows come in, and advice goes out."""

import importlib.util
import inspect
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path

from aed.monitor import Window
from aed.plugins import Plugin, describe, last_line_in
from devices.errors import suggest


class LoadError(Exception):
    """The place and the problem that keep a function from being loaded."""


def serve(spec: str) -> None:
    """Answer first with the function's place and any problem, then each window with its advice."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the AED's to handle
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the function prints must not land among the answers
    problems: list[str] = []
    try:
        function = load(spec)
        plugin = Plugin(function, report=problems.append)
        if not takes_one_argument(function):
            raise LoadError(plugin.place, "it must take one argument, as in `def advise(window):`.")
    except LoadError as error:
        answers.write(pickle.dumps(error.args))
        return
    with suppress(EOFError, OSError):  # the AED has gone
        answers.write(pickle.dumps((plugin.place, "")))
        while True:
            advice = plugin(pickle.load(requests))
            sys.stdout.flush()
            answers.write(pickle.dumps((advice, problems.pop() if problems else "")))


def load(spec: str) -> Callable[[Window], object]:
    """Import the function that `FILE.py:FUNCTION` or `module:FUNCTION` names."""
    source, _, name = spec.rpartition(":")
    if not (source and name.isidentifier()):
        raise LoadError(f"--analyser {spec}", "name a file and a function, as in rule.py:advise.")
    found = find(source)
    assert found.loader
    module = importlib.util.module_from_spec(found)
    sys.modules.setdefault(found.name, module)
    try:
        found.loader.exec_module(module)
    except SyntaxError as error:
        raise LoadError(f"{error.filename}, line {error.lineno}", f"{error.msg}.") from None
    except BaseException as error:  # noqa: BLE001 - whatever the user's file does
        place = last_line_in(found.origin or "", traceback.extract_tb(error.__traceback__))
        raise LoadError(place or source, f"loading it raised {describe(error)}.") from None
    function: Callable[[Window], object] | None = getattr(module, name, None)
    if not callable(function):
        others = [each for each, _ in inspect.getmembers(module, inspect.isfunction)]
        hint = suggest(name, others) if others else f"Write `def {name}(window):`."
        raise LoadError(source, f"it has no function {name!r}. {hint}")
    return function


def takes_one_argument(function: Callable[..., object]) -> bool:
    try:
        with suppress(ValueError):  # a compiled function may not say
            inspect.signature(function).bind(None)
    except TypeError:
        return False
    return True


def find(source: str) -> ModuleSpec:
    path = Path(source).expanduser().absolute()
    found = None
    if path.suffix.lower() != ".py":
        sys.path.insert(0, str(Path.cwd()))
        with suppress(ImportError, ValueError):
            found = importlib.util.find_spec(source)
    elif path.is_file():
        sys.path.insert(0, str(path.parent))  # as for a script: it may import its neighbours
        found = importlib.util.spec_from_file_location(path.stem, path)
    if found is None or found.loader is None:
        raise LoadError(f"--analyser {source}", "there is no such Python file or module.")
    return found


if __name__ == "__main__":
    serve(sys.argv[1])
    os._exit(0)  # a call that hangs must not keep the process alive
