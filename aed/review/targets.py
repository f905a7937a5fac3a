"""What a review sets its figures beside."""

from dataclasses import dataclass

from aed.rescue.protocol import DEPTH_MM, MAX_PAUSE_S, RATE_PER_MIN, Band


@dataclass(frozen=True)
class ReviewTargets:
    """The bands and targets of a review. They are shown beside the figures, and grade nobody.

    Attributes:
        rate_per_min: The band for the rate of manual compressions.
        depth_mm: The band for their depth.
        fraction: The compression fraction to exceed, from 0 to 1.
        breaths_per_min: The rate of breaths to stay under.
        pause_s: A pause that is longer than this is a long one.
    """

    rate_per_min: Band = RATE_PER_MIN
    depth_mm: Band = DEPTH_MM["adult"]
    fraction: float = 0.8
    breaths_per_min: float = 12.0
    pause_s: float = MAX_PAUSE_S
