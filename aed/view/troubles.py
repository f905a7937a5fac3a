"""What is wrong with the computer, rather than with the rescue: its disk and its pace."""

from dataclasses import dataclass
from typing import Literal

from aed.session.backlog import DiskFault
from aed.station.saving import SavingState, UnsavedAttempt
from aed.station.status import Computer
from aed.view.attention import Concern
from aed.words import N_, Words

DISK_FAULTS: dict[DiskFault, str] = {
    "full": N_("The disk is full, so nothing is being saved."),
    "read_only": N_("The folder of sessions is read-only, so nothing is being saved."),
    "failing": N_("The folder of sessions cannot be written, so nothing is being saved."),
}
HELD = N_(
    "Not saved yet: {attempts}. Keep the trainer running, and it will save once the disk allows."
)
LOST = N_("Lost, and to be done again: {attempts}.")
NEARLY_FULL = N_(
    "The disk is nearly full: {megabytes} MB are left, and each station needs 1 MB a minute."
)
TOO_SLOW = N_(
    "This computer cannot keep real time. Prompts come late, and CPR is not corrected. "
    "Close other programs, plug it in, or use fewer stations."
)


@dataclass(frozen=True)
class Trouble:
    """One thing that the instructor must know at once."""

    id: Literal["not_saved", "too_slow"]
    text: str


def troubles(computer: Computer, _: Words) -> list[Trouble]:
    """Say what is wrong with a station's computer, and what to do about it."""
    found = []
    if text := _of_the_disk(computer.saving, _):
        found.append(Trouble("not_saved", text))
    if computer.is_too_slow:
        found.append(Trouble("too_slow", _(TOO_SLOW)))
    return found


def trouble_concerns(computer: Computer, _: Words) -> list[Concern]:
    """Say the same in a few words, for a tile. None is urgent: the mend is not at the station."""
    found = []
    if computer.saving.unsaved:
        found.append(Concern("not_saved", _("Attempt not saved"), urgent=False))
    if computer.is_too_slow:
        found.append(Concern("too_slow", _("Computer too slow"), urgent=False))
    return found


def _of_the_disk(saving: SavingState, _: Words) -> str:
    sentences = [_(DISK_FAULTS[saving.fault])] if saving.fault else []
    for message, is_lost in (HELD, False), (LOST, True):
        if attempts := [_named(each, _) for each in saving.unsaved if each.is_lost == is_lost]:
            sentences.append(_(message, attempts=_.listed(attempts)))
    if saving.low_bytes is not None and not sentences:
        return _(NEARLY_FULL, megabytes=saving.low_bytes // 1_000_000)
    return " ".join(sentences)


def _named(attempt: UnsavedAttempt, _: Words) -> str:
    time = f"{attempt.started:%H:%M}"
    if attempt.learner:
        return _("the attempt of {name} at {time}", name=attempt.learner, time=time)
    return _("the attempt at {time}", time=time)
