"""Gives the account of a saved run, and the verdict on it: outcome, score and advice."""

from aed.session.debrief.judging.checklist import Skill
from aed.session.debrief.report import html_report, render_debrief
from aed.session.debrief.summary import OUTCOMES, Debrief, Outcome, debrief
from aed.session.debrief.wording import clock, decision_text, figures, judge_text, timeline, verdict

__all__ = [
    "OUTCOMES", "Debrief", "Outcome", "Skill", "clock", "debrief", "decision_text", "figures",
    "html_report", "judge_text", "render_debrief", "timeline", "verdict",
]  # fmt: skip
