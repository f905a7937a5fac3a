"""Gives an account of a real resuscitation from its recording. It grades nobody."""

from aed.review.case import ReviewedCase, review_recording
from aed.review.report import review_html
from aed.review.tables import review_json
from aed.review.targets import ReviewTargets

__all__ = ["ReviewTargets", "ReviewedCase", "review_html", "review_json", "review_recording"]
