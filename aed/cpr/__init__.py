"""The CPR meter: each compression's time, depth and rate, from any sensor on the chest."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
