"""The AED's behaviour: a pure state machine, its profiles, its coach and its words."""

from aed.rescue.profile import Profile
from aed.rescue.protocol import CprProtocol

__all__ = ["CprProtocol", "Profile"]
