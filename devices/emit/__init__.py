"""Plays a patient or a recording into another device on the bench, and logs what that does."""

from devices.emit.emitter import Emitter, Mark, choose_reference
from devices.emit.stage import Stage

__all__ = ["Emitter", "Mark", "Stage", "choose_reference"]
