"""Pulse oximetry: an ensemble pipeline, ICA against motion, and intervals by delay embedding.

All signals are averaged down to about 50 Hz. The letters in the modules' docstrings name the blocks
of the ensemble pipeline in its source patent. The code departs from its sources in four ways:

- Ignored samples pass through the averager's delay line as gaps, instead of resetting it.
- No front end reports its LED and gain settings, so block L sees their steps instead.
- ICA's ratio is read from the covariance one period apart, where leftover motion drops out. Of two
  periodic components, the one alike in both colours is taken as motion.
- The embedding differentiates only once: a second derivative shows two beats in most real pulses.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
