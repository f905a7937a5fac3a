"""The sensing element of both accelerometers."""

from collections.abc import Sequence
from random import Random

from devices.emulators.board import Signal, quantise


class ProofMass:
    """Three axes, each with the gain and the offset of one particular part."""

    def __init__(
        self,
        axes_g: Sequence[Signal],
        gain: Sequence[float] = (1, 1, 1),
        offset_g: Sequence[float] = (0, 0, 0),
        noise_g: float = 0.004,
    ) -> None:
        self._axes = list(zip(axes_g, gain, offset_g, strict=True))
        self._noise_g = noise_g
        self._random = Random(345)

    def counts(self, t: float, counts_per_g: float, range_g: int) -> list[int]:
        limit, gauss = round(counts_per_g * range_g), self._random.gauss
        return [
            quantise(
                gauss(gain * axis(t) + offset, self._noise_g) * counts_per_g, -limit, limit - 1
            )
            for axis, gain, offset in self._axes
        ]
