"""What each key does at this moment. The key bars show these, and a click does the same."""

from dataclasses import dataclass
from typing import Literal

from aed.tui.frame import Frame
from devices import commands
from devices.commands import Command

VOLUME_STEP_PCT = 10


@dataclass(frozen=True)
class Control:
    key: str  # as Textual names it, or the character itself
    label: str
    does: Command | str  # a command for the engine, or a Textual action

    @property
    def key_name(self) -> str:
        return "Esc" if self.key == "escape" else self.key.capitalize()


HELP = Control("?", "Help", "app.help")
QUIT = Control("q", "Quit", "app.quit")
BACK = Control("escape", "Back", "app.pop_screen")
SCENARIOS = Control("escape", "Menu", "app.picker")
INSTRUCTOR = Control("i", "Instructor", "app.instructor")
PROJECTOR = Control("o", "Projector", "app.projector")
COMPRESS = Control("space", "Compress", commands.Compress())
TOUCHED = Control("t", "Touched", commands.MarkTouch())
CUE = Control("u", "Cue", commands.Cue())
PHONE = Control("x", "Connect my phone", "app.phone")
FINISH = Control("e", "End", commands.Finish())
SKIP = Control("k", "Skip", commands.Skip())
RESET = Control("r", "Reset", commands.Reset())
NEXT_LEARNER = Control("n", "Next learner", commands.NextLearner())


def trainer(frame: Frame) -> list[Control]:
    controls = _rescue(frame)
    if not frame.is_replay and not frame.has_cpr_sensor:
        controls += [*_judgements(), SKIP, NEXT_LEARNER]
    elif not frame.is_replay and not frame.is_test:
        controls += [_virtual_rescuer(frame), SKIP]
    controls += [_pause(frame), FINISH, INSTRUCTOR, PROJECTOR]
    return [*controls, *([] if frame.is_replay else [SCENARIOS]), HELP, QUIT]


def instructor(frame: Frame) -> list[Control]:
    controls = [_pause(frame), SKIP, Control("a", "Say again", commands.RepeatPrompt())]
    controls += [_force(frame, "1", "shock"), _force(frame, "2", "no_shock"), *_volume(frame)]
    controls += [control for control in _rescue(frame) if control.key != "space"]
    if not frame.is_replay:
        controls += [_cpr_mark(frame), *_judgements(), CUE, _virtual_rescuer(frame)]
    return [*controls, FINISH, RESET, NEXT_LEARNER, PHONE, BACK, HELP]


def _rescue(frame: Frame) -> list[Control]:
    is_child = frame.status.child_mode
    lid = _toggle(
        "l", frame.is_on, ("Open lid", commands.OpenLid()), ("Close lid", commands.CloseLid())
    )
    pads = _toggle(
        "p",
        frame.pads_are_on,
        ("Pads on", commands.AttachPads()),
        ("Pads off", commands.RemovePads()),
    )
    patient = (
        [] if frame.is_replay else [pads, COMPRESS if frame.has_cpr_sensor else _cpr_mark(frame)]
    )
    mode = Control("c", "Adult" if is_child else "Child", commands.ChildMode(not is_child))
    return [lid, *patient, Control("s", "Shock", commands.PressShock()), mode]


def _pause(frame: Frame) -> Control:
    pause, resume = ("Pause", commands.Pause()), ("Resume", commands.Resume())
    return _toggle("z", frame.status.paused, pause, resume)


def _virtual_rescuer(frame: Frame) -> Control:
    hand_over = "Virtual rescuer", commands.VirtualRescuer(on=True)
    return _toggle("v", frame.is_demo, hand_over, ("Take over", commands.VirtualRescuer(on=False)))


def _cpr_mark(frame: Frame) -> Control:
    """On the space bar only where that is not needed for compressions."""
    return _toggle(
        "m" if frame.has_cpr_sensor else "space",
        frame.heard.cpr_marked,
        ("CPR started", commands.MarkCpr(active=True)),
        ("CPR stopped", commands.MarkCpr(active=False)),
    )


def _judgements() -> list[Control]:
    return [
        Control("g", "Good CPR", commands.MarkQuality(good=True)),
        Control("b", "Poor CPR", commands.MarkQuality(good=False)),
        TOUCHED,
        Control("w", "Signs of life", commands.SignsOfLife()),
    ]


def _force(frame: Frame, key: str, advice: Literal["shock", "no_shock"]) -> Control:
    force = f"Force {advice.replace('_', ' ')}", commands.ForceAdvice(advice)
    withdraw = "Withdraw", commands.ForceAdvice(None)
    return _toggle(key, frame.status.forced_advice == advice, force, withdraw)


def _volume(frame: Frame) -> list[Control]:
    percent = frame.heard.volume_pct
    return [
        Control("-", "Softer", commands.SetVolume(max(percent - VOLUME_STEP_PCT, 0))),
        Control("+", "Louder", commands.SetVolume(min(percent + VOLUME_STEP_PCT, 100))),
    ]


def _toggle(key: str, is_on: bool, on: tuple[str, Command], off: tuple[str, Command]) -> Control:
    """As wide either way, so that no button moves from under the mouse."""
    label, command = off if is_on else on
    return Control(key, label.ljust(max(len(on[0]), len(off[0]))), command)
