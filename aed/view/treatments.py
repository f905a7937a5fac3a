"""The treatments that a run offers, with their doses, and the log of those given."""

from dataclasses import dataclass

from aed.session.debrief.treatment_words import TREATMENT_LABELS, dose_text, treatment_text
from aed.session.debrief.wording import clock
from aed.station.status import Status
from aed.view.button import Control, is_running
from aed.words import Words
from devices.commands import Give
from devices.events import Input
from devices.treatments import TREATMENTS


@dataclass(frozen=True)
class Treatment:
    """A treatment on offer.

    Attributes:
        id: Its name in the `give` command.
        label: Its name in the user's language.
        doses: A button for each usual dose, or a single one if it has no dose.
        last: When it was last given, with the dose, and how long ago. Empty if it never was.
    """

    id: str
    label: str
    doses: list[Control]
    last: str = ""


@dataclass(frozen=True)
class LogLine:
    """A treatment or a pulse check, such as `Adrenaline 1 mg` at `2:05`."""

    id: int
    time: str
    text: str


def treatments(status: Status, _: Words) -> list[Treatment]:
    """List what can be given: the built-in treatments, and then the scenario's own."""
    labels = {**TREATMENT_LABELS, **status.settings.treatments}
    return [
        Treatment(what, _(label), _doses(what, status, _), _last(what, status, _))
        for what, label in labels.items()
    ]


def treatment_log(status: Status, _: Words) -> list[LogLine]:
    """List the treatments and the pulse checks so far, the earliest first."""
    return [
        LogLine(number, clock(each.t), _logged(each, status, _))
        for number, each in enumerate(status.heard.treatments)
    ]


def _doses(what: str, s: Status, _: Words) -> list[Control]:
    commands = [Give(what, mg) for mg in TREATMENTS.get(what, ())] or [Give(what)]
    return [
        Control(
            f"give_{what}_{number}",
            "treatment",
            dose_text(give, _) or _("Give"),
            give,
            enabled=is_running(s),
        )
        for number, give in enumerate(commands)
    ]


def _last(what: str, s: Status, _: Words) -> str:
    for given in reversed(s.heard.treatments):
        if isinstance(given.command, Give) and given.command.what == what:
            when = _("at {time}, {age} ago", time=clock(given.t), age=clock(s.t - given.t))
            return f"{dose_text(given.command, _)} {when}".lstrip()
    return ""


def _logged(given: Input, s: Status, _: Words) -> str:
    if isinstance(given.command, Give):
        return treatment_text(given.command, s.settings.treatments, _)
    return _("Pulse check")
