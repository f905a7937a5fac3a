"""Lets a package name its public parts without importing numba for `aed --help`."""

from collections.abc import Callable
from importlib import import_module


def lazy_exports(package: str, **homes: str) -> Callable[[str], object]:
    """A module `__getattr__` that imports each name from its home on first use."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return find
