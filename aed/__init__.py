"""An open AED trainer and device emulator: a real AED without the high voltage."""

import lazy_loader

# A package lists its public names in `__init__.pyi`. Each is imported on first use, so that
# `aed --help` does not wait for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
