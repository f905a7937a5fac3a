"""The AED's behaviour: a pure state machine, its profiles, its coach and its words."""

from aed.rescue.profile import Profile
from aed.rescue.protocol import Band, CprProtocol
from aed.rescue.settings import RunSettings, ScenarioCard, Setup

__all__ = ["Band", "CprProtocol", "Profile", "RunSettings", "ScenarioCard", "Setup"]
