"""The event memory: every run is saved as it happens, and can be replayed, judged and exported."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
