"""What each key does at this moment. The key bars show these, and a click does the same."""

from dataclasses import dataclass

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
SCENARIOS = Control("escape", "Scenarios", "app.picker")
INSTRUCTOR = Control("i", "Instructor", "app.instructor")
PHONE = Control("x", "Connect my phone", "app.phone")
FINISH = Control("e", "End", commands.Finish())
SKIP = Control("k", "Skip", commands.Skip())
RESET = Control("r", "Reset", commands.Reset())
NEXT_LEARNER = Control("n", "Next learner", commands.NextLearner())


def trainer(frame: Frame) -> list[Control]:
    controls = [*_device(frame), *_patient(frame), _pause(frame)]
    if not frame.is_replay and not frame.has_cpr_sensor:
        controls += [*_judgements(), SKIP, NEXT_LEARNER]
    elif not frame.is_replay and not frame.is_test:
        controls += [_virtual_rescuer(frame), SKIP]
    controls += [FINISH, INSTRUCTOR, Control("o", "Projector", "app.projector")]
    return [*controls, *([] if frame.is_replay else [SCENARIOS]), HELP, QUIT]


def instructor(frame: Frame) -> list[Control]:
    controls = [_pause(frame), SKIP, Control("a", "Say again", commands.RepeatPrompt())]
    controls += [*_overrides(frame), *_volume(frame), *_device(frame)]
    if not frame.is_replay:
        controls += [_pads(frame), _cpr_mark(frame), *_judgements()]
        controls += [Control("u", "Cue", commands.Cue()), _virtual_rescuer(frame)]
    return [*controls, FINISH, RESET, NEXT_LEARNER, PHONE, BACK, HELP]


def _device(frame: Frame) -> list[Control]:
    is_child = frame.status.child_mode
    return [
        Control("l", "Close lid", commands.CloseLid())
        if frame.is_on
        else Control("l", "Open lid", commands.OpenLid()),
        Control("s", "Shock", commands.PressShock()),
        Control("c", "Adult" if is_child else "Child", commands.ChildMode(not is_child)),
    ]


def _patient(frame: Frame) -> list[Control]:
    if frame.is_replay:
        return []
    compress = Control("space", "Compress", commands.Compress())
    return [_pads(frame), compress if frame.has_cpr_sensor else _cpr_mark(frame)]


def _pads(frame: Frame) -> Control:
    if frame.pads_are_on:
        return Control("p", "Pads off", commands.RemovePads())
    return Control("p", "Pads on", commands.AttachPads())


def _pause(frame: Frame) -> Control:
    if frame.status.paused:
        return Control("z", "Resume", commands.Resume())
    return Control("z", "Pause", commands.Pause())


def _virtual_rescuer(frame: Frame) -> Control:
    label = "Take over" if frame.is_demo else "Virtual rescuer"
    return Control("v", label, commands.VirtualRescuer(not frame.is_demo))


def _cpr_mark(frame: Frame) -> Control:
    """On the space bar only where that is not needed for compressions."""
    key, marked = "m" if frame.has_cpr_sensor else "space", frame.heard.cpr_marked
    return Control(key, "CPR stopped" if marked else "CPR started", commands.MarkCpr(not marked))


def _judgements() -> list[Control]:
    return [
        Control("g", "Good CPR", commands.MarkQuality(good=True)),
        Control("b", "Poor CPR", commands.MarkQuality(good=False)),
        Control("t", "Touched", commands.MarkTouch()),
        Control("w", "Signs of life", commands.SignsOfLife()),
    ]


def _overrides(frame: Frame) -> list[Control]:
    forced = frame.status.forced_advice
    return [
        Control("1", "Force shock", commands.ForceAdvice("shock")),
        Control("2", "Force no shock", commands.ForceAdvice("no_shock")),
        *([Control("0", "Do not force", commands.ForceAdvice(None))] if forced else []),
    ]


def _volume(frame: Frame) -> list[Control]:
    percent = frame.heard.volume_pct
    return [
        Control("-", "Quieter", commands.SetVolume(max(percent - VOLUME_STEP_PCT, 0))),
        Control("+", "Louder", commands.SetVolume(min(percent + VOLUME_STEP_PCT, 100))),
    ]
