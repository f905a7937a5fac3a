"""From the ratio of ratios to saturation. A calibration belongs to one model of sensor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

PRESETS = {"default": (110.0, -25.0), "107-25": (107.0, -25.0), "110-32": (110.0, -32.0)}
USUAL_SLOPE = PRESETS["default"][1]
# The saturation that readings must span before they can tell a slope, and then a curvature.
SPAN_FOR_DEGREE_PCT = (8.0, 15.0)


@dataclass(frozen=True)
class Calibration:
    """The curve from the ratio of ratios R to SpO2, for one model of sensor.

    Args:
        coefficients: c0, c1, ... of SpO2 = c0 + c1 R + c2 R² ..., in percent.
        table: Rows of (R, SpO2 in percent), joined by straight lines. It replaces `coefficients`.

    Raises:
        ValueError: There are fewer than two coefficients or rows, one is not finite, or R falls.
    """

    coefficients: tuple[float, ...] = PRESETS["default"]
    table: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if len(self.coefficients) < 2 or not np.isfinite(self.coefficients).all():
            raise ValueError("A calibration needs two or more finite coefficients, as (110, -25).")
        if self.table:
            ratios = [ratio for ratio, _ in self.table]
            if len(ratios) < 2 or not np.isfinite(self.table).all() or min(np.diff(ratios)) <= 0:
                raise ValueError("A table needs two or more finite (R, SpO2) rows, with R rising.")

    @classmethod
    def preset(cls, name: str) -> Self:
        """Look up a published calibration.

        Args:
            name: `default`, `107-25` or `110-32`.

        Returns:
            That straight line.

        Raises:
            ValueError: No calibration has this name.
        """
        if name not in PRESETS:
            raise ValueError(
                f"No calibration is named {name!r}. Choose from: {', '.join(PRESETS)}."
            )
        return cls(PRESETS[name])

    @classmethod
    def fit(cls, ratios: ArrayLike, spo2_pct: ArrayLike, degree: int = 1) -> Self:
        """Fit a calibration to paired readings by least squares.

        Readings that span too little saturation for `degree` get a simpler curve; at the least, the
        usual line is shifted to pass through them.

        Args:
            ratios: This sensor's ratios of ratios.
            spo2_pct: A trusted oximeter's saturation at the same moments, in percent.
            degree: 1 for a line, 2 for a parabola.

        Returns:
            The fitted curve.

        Raises:
            ValueError: The readings do not pair up, or saturation rises with the ratio.
        """
        x, y = np.asarray(ratios, dtype=float), np.asarray(spo2_pct, dtype=float)
        if degree not in (1, 2):
            raise ValueError(f"The degree must be 1 or 2, not {degree}.")
        if x.ndim != 1 or x.shape != y.shape or not len(x) or not np.isfinite([x, y]).all():
            raise ValueError("Give as many ratios as saturations, at least one, all finite.")
        degree = min(degree, supported_degree(x, y))
        if degree == 0:
            return cls((float(np.mean(y - USUAL_SLOPE * x)), USUAL_SLOPE))
        if np.polyfit(x, y, 1)[0] >= 0:
            raise ValueError(
                "Saturation must fall as the ratio rises. Are red and infrared swapped?"
            )
        return cls(tuple(np.polyfit(x, y, degree)[::-1].tolist()))

    def saturation_pct(self, ratio: float) -> float:
        """Convert a ratio of ratios to a saturation.

        Args:
            ratio: The red pulse over the infrared pulse, each relative to its own level of light.

        Returns:
            SpO2 in percent, from 0 to 100.
        """
        if self.table:
            value = _along(self.table, ratio)
        else:
            value = sum(c * ratio**power for power, c in enumerate(self.coefficients))
        return min(max(value, 0.0), 100.0)


def supported_degree(ratios: ArrayLike, spo2_pct: ArrayLike) -> int:
    """The highest degree that these readings can fix; 0 if only an offset."""
    span = np.ptp(np.percentile(np.asarray(spo2_pct, dtype=float), [2, 98]))
    return min(
        sum(bool(span >= least) for least in SPAN_FOR_DEGREE_PCT), len(np.unique(ratios)) - 1
    )


def _along(table: Sequence[tuple[float, float]], ratio: float) -> float:
    """Interpolate; beyond the table its first or last segment goes on."""
    upper = next((n for n in range(1, len(table)) if ratio <= table[n][0]), len(table) - 1)
    (x0, y0), (x1, y1) = table[upper - 1], table[upper]
    return y0 + (y1 - y0) * (ratio - x0) / (x1 - x0)
