"""Holds the account's figures of CPR against their targets."""

from dataclasses import dataclass

from aed.rescue.protocol import (
    MAX_LEANING_MM,
    MAX_PAUSE_S,
    METRONOME_PER_MIN,
    RATE_PER_MIN,
    TWO_BREATHS_S,
    Band,
    CprProtocol,
)
from aed.session.debrief.account import Account
from aed.session.debrief.chest import ChestPause, PauseKind, measure_chest
from aed.session.debrief.judging.quality import Quality, measure_quality
from aed.session.debrief.spans import Span

ENOUGH_SEEN = 0.7  # of the CPR, for what was seen to stand for all of it
FEWEST_TO_FAIL = 10  # compressions
LEAST_FRACTION = 0.6
SHORTEST_FRACTION_S = 30.0  # over less, one pause for breaths would decide it
SHORTEST_JUDGED_S = 10.0  # of CPR expected, before a lack of compressions counts


@dataclass(frozen=True)
class CprPause:
    """A gap of a second or more between two compressions, or an arrest that got none."""

    start_s: float
    length_s: float
    kind: PauseKind
    too_long: bool  # by the rescuer's choice: the AED's own time does not count
    before_shock_s: float | None = None
    after_shock_s: float | None = None


@dataclass(frozen=True)
class CprMeasures:
    """The compressions of an attempt, or of one arrest in it, beside their targets."""

    count: int
    depth_mm: Quality | None
    rate: Quality | None
    leaning_mm: Quality | None
    pauses: tuple[CprPause, ...]
    fraction: float  # of all the time from the first compression
    fraction_when_asked: float  # of the time that CPR was expected, once it was started
    fraction_allowed: float  # by the ratio
    pauses_too_much: bool  # one pause was too long, or the many short ones add up
    sets: tuple[int, ...]  # the compressions from one pause to the next
    seen_share: float  # of the time that CPR was expected
    may_hide_long_pause: bool  # the sensor was lost for long enough
    idle_s: float = 0.0  # off the chest while CPR was expected, once it was started
    has_slow_handover: bool = False  # and nothing shows which of the two members was slow
    longest_own_pause_s: float | None = None  # without the AED's time; None if it may lie unseen


def falls_short(share: float, needed: float, seen_share: float) -> bool:
    """Whether a share that was measured on a part of the CPR shows that the whole fell short.

    Where too little was seen, all the rest is taken to have been flawless.
    """
    if seen_share < ENOUGH_SEEN:
        share = share * seen_share + (1 - seen_share)
    return share < needed


def measure_cpr(account: Account, within: Span) -> CprMeasures | None:
    """Hold the CPR in a span against its targets. None if neither CPR nor its lack was seen."""
    chest, protocol = measure_chest(account, within), account.facts.protocol
    if chest.count == 0 and chest.longest_seen_s < SHORTEST_JUDGED_S:
        return None
    pauses = tuple(map(_judged, chest.pauses))
    # 15:2 with the longest pauses that are allowed comes to less than the usual floor.
    floor = min(LEAST_FRACTION, allowed_fraction(protocol, MAX_PAUSE_S))
    is_sparse = chest.working_s >= SHORTEST_FRACTION_S and falls_short(
        chest.fraction_when_asked, floor, chest.seen_share
    )
    may_hide_long_pause = chest.longest_hidden_s > MAX_PAUSE_S
    own_pause_s = max((pause.expected_s for pause in chest.pauses), default=0.0)
    is_in_doubt = may_hide_long_pause or chest.has_slow_handover or chest.seen_share < ENOUGH_SEEN
    return CprMeasures(
        count=chest.count,
        depth_mm=measure_quality(chest.depths_mm, protocol.depth_mm),
        rate=measure_quality(chest.rates, RATE_PER_MIN),
        leaning_mm=measure_quality(chest.leanings_mm, Band(0, MAX_LEANING_MM)),
        pauses=pauses,
        fraction=chest.fraction,
        fraction_when_asked=chest.fraction_when_asked,
        fraction_allowed=allowed_fraction(protocol),
        pauses_too_much=is_sparse or any(pause.too_long for pause in pauses),
        sets=chest.sets,
        seen_share=chest.seen_share,
        may_hide_long_pause=may_hide_long_pause,
        idle_s=chest.working_s * (1 - chest.fraction_when_asked),
        has_slow_handover=chest.has_slow_handover,
        longest_own_pause_s=None if is_in_doubt and own_pause_s <= MAX_PAUSE_S else own_pause_s,
    )


def allowed_fraction(protocol: CprProtocol, breaths_s: float = TWO_BREATHS_S) -> float:
    """Return the compression fraction that flawless CPR reaches: 0.77 at 30:2."""
    if protocol.compressions_per_set is None:
        return 1.0
    set_s = protocol.compressions_per_set * 60 / METRONOME_PER_MIN
    return set_s / (set_s + breaths_s)


def _judged(pause: ChestPause) -> CprPause:
    return CprPause(
        start_s=pause.start_s,
        length_s=pause.length_s,
        kind=pause.kind,
        too_long=pause.expected_s > MAX_PAUSE_S,
        before_shock_s=pause.before_shock_s,
        after_shock_s=pause.after_shock_s,
    )
