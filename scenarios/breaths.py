"""When the patient breathes, and when a team that no sensor sees breathes for them."""

from collections.abc import Container

from scenarios.compressions import Effort
from scenarios.patient import Body
from scenarios.patient.capnogram import Capnogram

ENOUGH_PER_MIN = 8.0
BAGGED_EVERY_S = 6.0
SHORTEST_SET = 10  # compressions. A pause after fewer is a stumble, and not for breaths
PAUSE_S = 0.4  # after the next compression was due
SECOND_BREATH_S = 1.8
MARKED_SET_S = 19.0  # from one pair of breaths to the next, in CPR that is only marked


class OwnBreaths:
    """The patient's own breathing."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._due_s = 0.0

    def step(self, now_s: float, per_min: float, is_stated: bool) -> None:
        period_s = round(60 / per_min, 6)
        if is_stated:  # a rate that climbs from nothing must not wait out its first long period
            self._due_s = min(self._due_s, now_s + period_s)
        if now_s >= self._due_s:
            self._body.ventilate(0.0, period_s)
            self._due_s = now_s + period_s


class GivenBreaths:
    """The breaths that a real team is taken to give, from its treatments and its pauses."""

    def __init__(self, body: Body, capnogram: Capnogram, is_hands_only: bool) -> None:
        self._body, self._capnogram, self._is_hands_only = body, capnogram, is_hands_only
        self._compressions = 0

    def count_compression(self) -> None:
        """Note one by a real person."""
        self._compressions += 1

    def bag(self, given: Container[str], has_pulse: bool, own_per_min: float) -> bool:
        """Give a breath if one is due. True if the patient is being bagged."""
        has_bag = "airway" in given or ("oxygen" in given and has_pulse)
        if not has_bag or own_per_min >= ENOUGH_PER_MIN:
            return False
        self._compressions = 0
        if self._capnogram.since_breath_s >= BAGGED_EVERY_S:
            self._body.ventilate(0.0)
        return True

    def fill_pauses(self, now_s: float, effort: Effort) -> None:
        """Give two breaths in a pause after a set of compressions."""
        if effort.idle_s(now_s) < PAUSE_S:
            return
        is_due = self._compressions >= SHORTEST_SET or (
            effort.marked_active and self._capnogram.since_breath_s >= MARKED_SET_S
        )
        self._compressions = 0
        if is_due and not self._is_hands_only:
            self._body.ventilate(0.0)
            self._body.ventilate(SECOND_BREATH_S)
