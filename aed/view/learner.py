"""What a learner's phone shows, says and offers: an AED's face, and what a monitor shares of it.

It is built from what the AED itself knows. Of the patient's truth it reads only whether the pads
are on, which the learner can see.
"""

from typing import Any

from aed.monitor.observation import rounded
from aed.rescue.modes import AED_PAGE
from aed.station.status import Status
from aed.view.controls import has_shock_button, is_demo, is_running, learner_controls, pads_are_on
from aed.view.monitor import SWITCH_ON, monitor_view, why_not
from aed.view.readings import READINGS, Reading, is_small_patient, minutes
from aed.view.screen import STATES
from aed.view.sound import CHARGING, sound_view
from aed.words import N_, Words, words
from devices import commands
from devices.events import StateName

# The keys of `commands` in `GET api/learner` that differ from the id of their button.
NAMES_ON_THE_PAGE: dict[type[commands.Command], str] = {
    commands.OpenLid: "power",
    commands.CloseLid: "power",
    commands.RemovePads: "remove",
    commands.PressShock: "fire",
    commands.DumpCharge: "disarm",
}
SENSOR = {"none": N_("No sensor"), "live": N_("Sensor on"), "lost": N_("Sensor lost")}
LINK_LOST = N_("The sensor's link is lost. Follow the prompts: it is not held against you.")
LINK_LOST_AT_A_MONITOR = N_("The sensor's link is lost. Go on: it is not held against you.")
CORRECTIONS = {
    "rate": {"under": N_("Faster"), "within": N_("Good"), "over": N_("Slower")},
    "depth": {"under": N_("Harder"), "within": N_("Good"), "over": N_("Softer")},
}


def learner_page(status: Status | None) -> str:
    """Name the page that draws this run's mode."""
    return status.mode.page if status else AED_PAGE


def learner_view(status: Status | None, language: str = "en") -> dict[str, Any]:
    """Describe the learner's page.

    Args:
        status: The station at one moment, or None before a scenario is loaded.
        language: The code of the language to show, such as `es`.

    Returns:
        Plain data, as `GET api/learner` gives it. In a test it has no gauges. It never has the
        scenario's title, which often names the rhythm.
    """
    _ = words(language)
    if status is None:
        return _unloaded(language, _)
    s, cpr = status, status.observation.cpr
    has_feedback = not s.settings.test_mode
    view = {
        "language": language,
        "page": learner_page(s),
        "t": round(s.t, 3),
        "state": s.state,
        "waiting": s.waiting,
        "paused": s.paused,
        "ended": s.ended,
        "learner": s.settings.learner if s.settings.is_watched else "",  # a number gives no name
        "test_mode": s.settings.test_mode,
        "prompt": s.prompt and {"id": s.prompt.id, "text": s.prompt.text, "t": s.prompt.t},
        "mood": STATES[s.state][1] if is_running(s) else "idle",
        "powered": s.state is not StateName.OFF,
        "child_mode": s.child_mode,
        "small_patient": is_small_patient(s),
        "has_pads": s.mode.has_pads,
        "has_shock_button": has_shock_button(s),
        "pads_on": pads_are_on(s),
        "asked": _asked_for(s),
        "shocks": s.shocks,
        "charge_share": rounded(s.charge_share, 1) if s.state in CHARGING else None,
        "gauges": _gauges(s, _) if has_feedback else None,
        "commands": _commands(s, _),
        "held": _held(s),
        "sound": sound_view(s),
        "phone": {**vars(s.phone), "rate_hz": rounded(s.phone.rate_hz, -1)},
        "words": _words(s, _),
        "words_on_a_sensor": _words_on_a_sensor(s, _),
    }
    if s.manual:
        view["monitor"] = monitor_view(s, s.manual, _)
    if has_feedback:
        view["compression_rate"] = rounded(cpr.rate_per_min, 1)
        view["compression_depth_mm"] = rounded(cpr.depth_mm, 1)
    return view


def _asked_for(s: Status) -> str:
    """Name the control that the learner should use next, if there is one."""
    if not is_running(s):
        return ""
    if s.state is StateName.OFF:
        return "power"
    if s.mode.has_pads and not pads_are_on(s):
        return "pads"
    return ""


def _held(s: Status) -> list[str]:
    """Name the controls that would now end or undo something. On a worn phone they must be held."""
    if s.manual:  # it is never worn, but its switch would stop the pacer and forget every setting
        return [] if s.state is StateName.OFF else ["power", "remove"]
    is_under_way = STATES[s.state][1] not in ("idle", "prepare") or s.observation.cpr.active
    undoes = {
        "power": s.state is not StateName.OFF,
        "remove": True,
        "child": s.child_mode or is_under_way,
    }
    return [name for name in undoes if undoes[name]]


def _unloaded(language: str, _: Words) -> dict[str, Any]:
    texts = dict.fromkeys(("hint", "warning", "shocks", "timer", "pads", "quality"), "")
    texts |= {"headline": _("Wait for the instructor."), "sensor": _(SENSOR["none"])}
    return {
        **dict.fromkeys(("paused", "ended", "powered", "child_mode", "pads_on"), False),
        "language": language,
        "page": learner_page(None),
        "t": 0.0,
        "state": StateName.OFF,
        "mood": "idle",
        "learner": "",
        "has_pads": True,
        "has_shock_button": True,
        "commands": {},
        "held": [],
        "words": texts,
        "words_on_a_sensor": {},
        "sound": {"gain": 0, "playing": []},
        "phone": {"state": "none"},
    }


def _words(s: Status, _: Words) -> dict[str, str]:
    headline, hint = s.prompt.text if s.prompt else "", ""
    if s.ended:
        headline = _("The run has ended.")
    elif s.waiting and not s.settings.is_watched:
        headline = _("Wear the phone")
    elif s.waiting:
        headline, hint = _("Wait for the instructor."), _(s.settings.briefing)
    elif s.paused:
        headline, hint = _("Paused"), _("Listen to the instructor.")
    elif s.state is StateName.OFF:
        hint = _(SWITCH_ON) if s.manual else _("Press the green button to switch the AED on.")
    elif s.state is StateName.AWAITING_PADS and not pads_are_on(s):
        hint = _("Tap each outline on the body to put a pad there.")
    elif s.prompt and s.prompt.id == "press_shock":
        hint = _("Stand clear.")  # a phone that was cut off has not shown that order
    is_lost = s.phone.wanted and s.phone.state == "lost" and not s.ended
    left = None if s.ended else s.cycle_left_s
    return {
        "headline": headline,
        "hint": hint,
        "warning": _(LINK_LOST_AT_A_MONITOR if s.manual else LINK_LOST) if is_lost else "",
        "shocks": _("Shocks: {count}", count=s.shocks) if s.shocks else "",
        "timer": minutes(s.t) if left is None else _("CPR left: {time}", time=minutes(left + 0.99)),
        "pads": _("Pads on"),
        "sensor": _(SENSOR[s.phone.state]),
        "quality": _quality(s, _),
    }


def _words_on_a_sensor(s: Status, _: Words) -> dict[str, str]:
    """Replace the orders that a phone which is only a sensor has no button or body for."""
    if s.manual and is_running(s):
        return {"headline": _("CPR sensor"), "hint": _("Another device is the monitor.")}
    elsewhere = {"hint": _("Another phone is the AED.")}
    if is_running(s) and s.prompt and s.prompt.id == "press_shock":
        return {"headline": _("Stand clear."), **elsewhere}
    return elsewhere if _asked_for(s) else {}


def _quality(s: Status, _: Words) -> str:
    """Say how well this phone can measure CPR, for the check that follows joining."""
    if is_demo(s):
        return _("The virtual rescuer is at work, so this phone's motion is not used now.")
    if not s.phone.wanted:
        return _("This run does not take its compressions from a phone.")
    if s.phone.check == "failed":
        return _("It failed its check, so only the rate is measured.")
    if s.phone.measures_depth:
        return _("Its motion is good enough for rate and depth.")
    return _("Its motion comes too seldom for depth, so only the rate is measured.")


def _gauges(s: Status, _: Words) -> dict[str, dict[str, Any]] | None:
    """Describe the gauges of rate and depth, while CPR is asked for or given."""
    cpr = s.observation.cpr
    mood = STATES[s.state][1]
    is_hands_off = mood in ("hands-off", "shock") and not s.manual  # there the team decides
    is_due = mood == "cpr" or (cpr.active and not is_hands_off)
    if not (is_due and is_running(s) and s.has_cpr_sensor):
        return None
    readings = {name: READINGS[name](s, _) for name in CORRECTIONS}
    return {name: _gauge(name, reading, _) for name, reading in readings.items() if reading}


def _gauge(name: str, reading: Reading, _: Words) -> dict[str, Any]:
    needle = reading.gauge.needle if reading.gauge else None
    if needle is None:
        side = ""
    elif reading.emphasis == "good":
        side = "within"
    else:
        side = "under" if needle < 0.5 else "over"
    return {
        "label": reading.label,
        "figure": reading.text if reading.gauge else "--",
        "unit": reading.unit if reading.gauge else reading.text,
        "emphasis": reading.emphasis,
        "needle": needle,
        "side": side,
        "verdict": _(CORRECTIONS[name].get(side, "")),
    }


def _commands(s: Status, _: Words) -> dict[str, dict[str, Any]]:
    """What a press of each control sends. A control that would do nothing now is left out."""
    controls = learner_controls(s, _)
    refused = why_not(s, s.manual) if s.manual else {}
    named = {NAMES_ON_THE_PAGE.get(type(each.command), each.id): each.command for each in controls}
    return {name: command.to_json() for name, command in named.items() if name not in refused}
