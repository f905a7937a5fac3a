"""Compiles the signal processing's per-sample loops with numba, and keeps them on disk."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., object])

KERNELS: list[Any] = []  # of the modules imported so far
STAMP = f"compiled.{sys.implementation.cache_tag}.txt"


def kernel(function: F) -> F:
    """Compile a per-sample loop on its first call, and keep its type."""
    return _compiled(function)


def vector_kernel(function: F) -> F:
    """A `kernel` whose sums may be reordered, so that they run in vector registers."""
    return _compiled(function, fastmath={"reassoc", "contract"}, error_model="numpy")


@contextmanager
def watching_compiler(report: Callable[[float], None]) -> Iterator[None]:
    """Call `report` with the share of kernels that are ready, whenever one has to be compiled.

    With all of them on disk, as at every start but the first, it is never called.
    """
    with event.install_listener("numba:compile", _Watcher(report)):
        yield


def mark_compiled() -> None:
    """Note on disk that the cache now holds every kernel that a rescue needs."""
    with suppress(OSError):
        stamp, fingerprint = _stamp()
        stamp.write_text(fingerprint, encoding="ascii")


def are_compiled() -> bool:
    """Whether nothing that the cache depends on has changed since `mark_compiled`."""
    try:
        stamp, fingerprint = _stamp()
        return stamp.read_bytes() == fingerprint.encode()
    except OSError:
        return False


def _stamp() -> tuple[Path, str]:
    folders = {each.stats.cache_path for each in KERNELS}
    if not folders or None in folders:
        raise FileNotFoundError("The kernels are not kept on disk.")
    sources = sorted({Path(each.py_func.__code__.co_filename) for each in KERNELS})
    facts = (
        numba.__version__,
        KERNELS[0].targetctx.codegen().magic_tuple(),  # the processor
        [source.stat().st_mtime_ns for source in sources],
        sorted(file.name for folder in folders for file in Path(folder).glob("*.nb[ic]")),
    )
    return Path(min(folders)) / STAMP, hashlib.sha256(repr(facts).encode()).hexdigest()


class _Watcher(event.Listener):  # type: ignore[misc]
    def __init__(self, report: Callable[[float], None]) -> None:
        self._report = report

    def on_start(self, _: object) -> None:
        self._report(sum(bool(each.overloads) for each in KERNELS) / len(KERNELS))

    def on_end(self, _: object) -> None:
        return


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing all of numba's compiler, and scipy.linalg.

    Only compiling needs those, and it imports them itself. They take a third of a start.
    """

    def load_overload(self, signature: object, context: object) -> object:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (AttributeError, TypeError, OSError):  # another numba's insides, or a locked file
            return super().load_overload(signature, context)


def _compiled(function: F, **options: object) -> F:
    dispatcher = numba.njit(no_cfunc_wrapper=True, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        # Beside the source, else in the user's cache folder. With neither, each start compiles.
        with suppress(RuntimeError):
            dispatcher._cache = _QuickCache(function)
        KERNELS.append(dispatcher)
    return cast(F, dispatcher)
