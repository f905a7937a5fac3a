"""PSAA, the piecewise stitching adaptive algorithm: removes what a reference explains."""

from aed.psaa.cleaner import Cleaned, Cleaner, clean
from aed.psaa.grading import Grade, grade
from aed.psaa.harmonics import FoundCompressions, compression_harmonics
from aed.psaa.settings import PsaaSettings

__all__ = [
    "Cleaned",
    "Cleaner",
    "FoundCompressions",
    "Grade",
    "PsaaSettings",
    "clean",
    "compression_harmonics",
    "grade",
]
