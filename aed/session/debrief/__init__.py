"""Gives the account of a saved run, and the verdict on it: outcome, score and advice."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
