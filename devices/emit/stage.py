"""Keeps a virtual rescue going when the AED is another device, whose voice cannot be heard."""

from devices.commands import AttachPads, Finish
from devices.emit.emitter import Mark
from devices.events import Compressor, Decision, Input, Prompt, Shock
from devices.ports import BLOCK_S, Block, Layout, Scene, Truth
from devices.prompts import PromptId

NOMINAL_JOULES = 150


class Stage:
    """Plays a virtual rescue, with the pads already on, for an AED that is another device.

    The rescuer compresses and pauses in turn, keeps off while the device is armed or asks for a
    pause, and starts a new cycle after each shock or no-shock decision.

    Args:
        scene: The virtual patient and rescuer.
        cpr_s: Seconds of compressions in each cycle; 0 for none.
        pause_s: Seconds of rest after them.
        by_machine: Whether a mechanical compressor does the compressions.
    """

    def __init__(
        self, scene: Scene, *, cpr_s: float, pause_s: float, by_machine: bool = False
    ) -> None:
        self._scene = scene
        self._cpr_s, self._cycle_s = cpr_s, cpr_s + pause_s
        self._by_machine = by_machine
        self._blocks = 0
        self._cycle_began_s = 0.0
        self._holding_off: set[str] = set()
        self._compressing: bool | None = None
        self.has_ended = False
        scene.hear(Input(0.0, AttachPads()))

    @property
    def layout(self) -> Layout:
        return self._scene.layout

    @property
    def truth(self) -> Truth:
        return self._scene.truth

    def read(self) -> Block:
        """Advance the rescue by one block.

        Returns:
            The patient's next samples.
        """
        t = self._blocks * BLOCK_S
        self._direct_rescuer(t)
        for command in self._scene.poll():
            self._scene.hear(Input(t, command))
            self.has_ended |= command == Finish()
        self._blocks += 1
        block = self._scene.read()
        if {"pads_off", "poor_contact"}.intersection(self.truth.faults):
            self._say(PromptId.CHECK_PADS, t)
        return block

    def notice(self, mark: Mark) -> None:
        """Let the patient and the rescuer respond to the other device.

        Args:
            mark: A change on its armed, shock, no-shock or pause line.
        """
        if mark.event == "shock" and mark.active:
            self._scene.hear(Shock(mark.t, NOMINAL_JOULES))
            self._cycle_began_s = mark.t
        elif mark.event == "no_shock" and mark.active:
            self._scene.hear(Decision(mark.t, "no_shock", during_cpr=False, reason="its line"))
            self._cycle_began_s = mark.t
        elif mark.event in ("armed", "pause"):
            (self._holding_off.add if mark.active else self._holding_off.discard)(mark.event)

    def close(self) -> None:
        """Close the scene."""
        self._scene.close()

    def _direct_rescuer(self, t: float) -> None:
        is_due = self._cpr_s > 0 and max(t - self._cycle_began_s, 0) % self._cycle_s < self._cpr_s
        compressing = is_due and not self._holding_off
        if compressing != self._compressing:
            self._compressing = compressing
            self._say(PromptId.START_CPR if compressing else PromptId.STOP_CPR, t)
            if self._by_machine:
                self._scene.hear(Compressor(t, paused=not compressing))

    def _say(self, prompt: PromptId, t: float) -> None:
        self._scene.hear(Prompt(t, prompt, "", 0.0))
