"""The class's page: a tile for each station, and the buttons for all of them.

These work on a station's state as JSON, which is all that a class has of a Raspberry Pi.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

from aed.view.button import ENDS_A_RUN
from aed.words import Words

StateJson: TypeAlias = Mapping[str, Any]
Stage = Literal["idle", "waiting", "running", "paused", "ended"]
TILE_BUTTONS = ("pause", "end", "reset")


def stage(state: StateJson | None) -> Stage:
    """Tell how far a station's run has come."""
    if not state or not state.get("loaded"):
        return "idle"
    stages: tuple[Stage, ...] = ("ended", "waiting", "paused")
    return next((each for each in stages if state.get(each)), "running")


def tile(
    state: StateJson | None, problem: str | None, names_now: Mapping[str, str], _: Words
) -> dict[str, Any]:
    """Return what the class's page shows of one station. Its `level` ranks its need for help.

    `names_now` has the class's name for each that the run was loaded with, which may be outdated.
    """
    if problem or not state or "view" not in state:
        why = _(problem) if problem else _("It runs an older version. Update it to see it here.")
        concern = {"id": "down", "text": _("Down"), "urgent": True}
        blank = dict.fromkeys(("learner", "briefing", "clock", "ask"), "")
        return blank | {
            "level": "urgent",
            "concerns": [concern],
            "note": why,
            "team": [],
            "troubles": [],
            "readings": {},
            "controls": [],
        }
    view, now = state["view"], stage(state)
    concerns = view["concerns"]
    level = "urgent" if any(each["urgent"] for each in concerns) else "watch" if concerns else now
    is_gauged = now in ("running", "paused") and state["cpr_measured"]
    gauges = ("rate", "depth") if is_gauged else ()
    offered = {"ended": ("reset",), "idle": ("reset",), "waiting": ("pause",)}
    return {
        **{key: view[key] for key in ("phase", "clock")},
        "learner": ", ".join(names_now.values()) or view["learner"],
        "team": _team(view, now, names_now, _),
        "briefing": view["lesson"]["briefing"] if now == "waiting" else "",
        "ask": _("The run at this station is ended and saved. Go on?")
        if now in ("running", "paused")
        else "",
        "level": level,
        "concerns": concerns,
        "troubles": [each["text"] for each in view.get("troubles", ())],
        "note": " ".join(view["alerts"]) or (now == "running" and view["prompt"]) or view["title"],
        "readings": {key: view["readings"].get(key) for key in ("truth", "phone", *gauges)},
        "controls": [
            {**control, "main": False}
            for control in view["controls"]
            if control["id"] in offered.get(now, ("pause", "end"))
        ],
    }


def _team(
    view: StateJson, now: Stage, names_now: Mapping[str, str], _: Words
) -> list[dict[str, Any]]:
    """A line for each member. A station of an earlier release names none."""
    lines = []
    for saved_as in view.get("team", ()):
        name = names_now.get(saved_as, saved_as)
        is_on = saved_as == view["on_the_chest"] and now != "ended"
        text = _("{name} on the chest", name=name) if is_on else name
        lines.append({"id": saved_as, "text": text, "on_the_chest": is_on})
    return lines


def question_before_ending(stages: Sequence[Stage], _: Words) -> str:
    """Return what to ask before these runs are replaced, or nothing if none is under way."""
    return _(ENDS_A_RUN) if "running" in stages or "paused" in stages else ""


def class_controls(stages: Sequence[Stage], round_number: int, _: Words) -> list[dict[str, Any]]:
    """Return the buttons that act on all stations. One that ends a run asks first."""
    ask = question_before_ending(stages, _)
    is_under_way = bool(ask)
    if "waiting" in stages or "paused" in stages:
        go = "start", _("Start all") if "waiting" in stages else _("Resume all"), True
    else:
        go = "again", _("Again"), bool(stages) and not is_under_way
    buttons = (
        (*go, ""),
        ("pause", _("Pause all"), "running" in stages, ""),
        ("end", _("End all"), is_under_way, ask),
        ("next_round", _("Next round"), bool(stages), ask),
    )
    main = "pause" if "running" in stages else "start" if go[0] == "start" else "next_round"
    return [
        {
            "id": str(place),  # so that a button stays the same one when its label changes
            "label": label,
            "enabled": enabled,
            "main": action == main,
            "ask": question,
            "command": {"action": action, "round": round_number},
        }
        for place, (action, label, enabled, question) in enumerate(buttons)
    ]
