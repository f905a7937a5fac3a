"""Shock advice from one lead of ECG, with hands off or during compressions."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
