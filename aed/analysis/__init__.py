"""Works on whole recordings: analyses them, cleans them, and scores the advice on them."""

from aed.analysis.cleaning import clean_recording
from aed.analysis.reports import write_analysis
from aed.analysis.steps import Second, Step, analyse

__all__ = ["Second", "Step", "analyse", "clean_recording", "write_analysis"]
