"""PSAA as a stream, and over a whole array."""

import numpy as np
from numpy.typing import ArrayLike

from aed.psaa.linear import Cleaned, LinearStage
from aed.psaa.refiner import Refiner
from aed.psaa.settings import PsaaSettings

__all__ = ["Cleaned", "Cleaner", "clean"]


class Cleaner:
    """Removes the artifact from a signal as it arrives. Results trail by at most `delay_s`.

    Args:
        fs: Samples a second, 10 or more.
        settings: The estimator and its windows.

    Raises:
        ValueError: The rate is too low for the settings.
    """

    def __init__(self, fs: float, settings: PsaaSettings | None = None) -> None:
        self.fs = fs
        self.settings = settings or PsaaSettings()
        self._linear = LinearStage(fs, self.settings)
        leads = [0] if self.settings.source == "shared" else None  # the others are no ECG
        self._refiner = Refiner(fs, leads) if self.settings.refine else None
        self.delay_s = self._linear.delay_s + (self._refiner.delay_s if self._refiner else 0.0)

    def push(self, signal: ArrayLike, reference: ArrayLike | None = None) -> Cleaned:
        """Take the next samples. The result does not depend on how the stream is cut.

        Args:
            signal: One value a sample, or one row a sample with a column for each channel, in any
                unit. NaN marks a missing sample.
            reference: The sensors' samples, laid out likewise. None if `settings.source` says
                that the signal is its own reference.

        Returns:
            The samples that are now finished, which may be none.

        Raises:
            ValueError: The lengths differ, the channels have changed, or the stream has ended.
        """
        result = self._linear.push(signal, reference)
        return self._refiner.push(result) if self._refiner else result

    def flush(self) -> Cleaned:
        """End the stream.

        Returns:
            The samples that were still held back.
        """
        result = self._linear.flush()
        return self._refiner.push(result, is_last=True) if self._refiner else result


def clean(
    signal: ArrayLike, reference: ArrayLike | None, fs: float, settings: PsaaSettings | None = None
) -> Cleaned:
    """Remove the compression artifact from a whole recording.

    Args:
        signal: One value a sample, or a column for each channel. NaN marks a missing sample.
        reference: The CPR sensor's samples, of the same length and in any unit. None if
            `settings.source` says that the signal is its own reference.
        fs: Samples a second, 10 or more.
        settings: The estimator and its windows.

    Returns:
        The raw signal, the cleaned one and the artifact, aligned in time.

    Raises:
        ValueError: The two lengths differ, or the rate is too low for the settings.
    """
    cleaner = Cleaner(fs, settings)
    body, tail = cleaner.push(signal, reference), cleaner.flush()
    artifact = np.concatenate([body.artifact, tail.artifact])
    return Cleaned(0, np.asarray(signal, dtype=np.float64), artifact, tail.lag_s)
