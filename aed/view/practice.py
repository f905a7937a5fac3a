"""What a learner's phone shows of their earlier attempts, at a self-service station."""

from typing import Any

from aed.session.register.attempts import OUTCOME_NAMES, Attempt
from aed.session.register.progress import Figures, Progress
from aed.words import Words, words

MOST_SHOWN = 8  # their own page has them all


def earlier_results(progress: Progress) -> dict[str, Any]:
    """List a learner's latest attempts, the newest first, and say when the next is due."""
    _ = words(progress.language)
    own = progress.own_attempts
    due = _("You are due until you have passed.")
    if progress.due and progress.due > progress.renewal.today:
        due = _("Your next practice is due on {date}.", date=_.date(progress.due.isoformat()))
    return {"attempts": [_line(each, _) for each in reversed(own[-MOST_SHOWN:])], "due": due}


def _line(attempt: Attempt, _: Words) -> dict[str, Any]:
    return {
        "date": _.date(attempt.started[:10]),
        "kind": _("Compression drill") if attempt.care == "compressions" else _("Rescue"),
        "outcome": _(OUTCOME_NAMES[attempt.outcome]),
        "passed": attempt.passed,
        "figures": [
            "-" if each is None else _.figure(f"{each:g}")
            for each in (attempt.score, *Figures.of(attempt))
        ],
    }
