"""What the class's page leaves out at a self-service station, where learners come by themselves."""

from datetime import timedelta

from aed.console.stream import Document
from aed.session.register.cohort import Cohort
from aed.words import N_, Words

RECENT = timedelta(days=7)  # of attempts on the page: a year of them takes minutes to judge
NOBODY_IS_PUT_ON = N_("Here the learners start their own runs. Nobody is put on, or judged by eye.")
ACTIONS_OF_A_TAUGHT_CLASS = frozenset(
    {"start", "pause", "end", "again", "load"}
    | {"next_round", "call", "place", "teams", "new_class", "open_class", "sign_anew"}
)
OPTIONS_OF_A_TAUGHT_CLASS = frozenset(
    {"instructor", "instructor_number", "rescuers", "profile", "sheet", "automatic", "cycle_s"}
    | {"test_mode", "cpr_sensor", "show_oximeter"}
)


def ward_board(board: Document, cohort: Cohort, _: Words) -> Document:
    """Take the rounds, the briefing and the buttons out of a class's board."""
    return board | {
        "title": cohort.options.get("course") or _("CPR practice"),
        "summary": _("Self-service"),
        "is_new": not cohort.roster,
        "briefing": "",
        "controls": [],
        "tiles": [_ward_tile(each, _) for each in board["tiles"]],
    }


def _ward_tile(tile: Document, _: Words) -> Document:
    tile = tile | {"controls": [], "readings": {**tile["readings"], "truth": None}}
    if tile["level"] == "waiting" and not tile["learner"]:
        tile |= {"phase": _("Free for the next learner"), "note": "", "clock": "", "readings": {}}
    return tile
