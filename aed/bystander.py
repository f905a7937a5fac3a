"""Works the AED beside a recording, whose own people can hear no prompt."""

from collections.abc import Sequence

from devices.commands import Command, OpenLid, PressShock, VirtualRescuer
from devices.events import Event, Input, Prompt
from devices.prompts import PromptId


class Bystander:
    """Opens the lid at once and, if told to, presses the shock button when it is asked for."""

    def __init__(self, presses: bool) -> None:
        self._presses = presses
        self._due: list[Command] = [OpenLid()]

    def poll(self) -> Sequence[Command]:
        due, self._due = self._due, []
        return due

    def hear(self, event: Event) -> None:
        match event:
            case Prompt(id=PromptId.PRESS_SHOCK) if self._presses:
                self._due.append(PressShock())
            case Input(command=VirtualRescuer(on)):
                self._presses = on

    def close(self) -> None:
        return
