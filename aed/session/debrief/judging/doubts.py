"""Why a step was not seen, in plain words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from aed.session.debrief.judging.cpr import ENOUGH_SEEN, CprMeasures
from aed.session.debrief.judging.evidence import Sighting, SkillEvidence
from aed.session.debrief.judging.quality import Quality
from aed.session.debrief.spans import Span, shared, total_s
from aed.words import N_, Words

NOT_TICKED = N_("The instructor has yet to tick what no sensor can see.")
NO_SENSOR = N_("There was no CPR sensor.")
SENSOR_LOST = N_("The CPR sensor was lost for {seconds} s, or its motion could not be read.")
CUT_OFF = N_("The phone was cut off, so an order or a press did not get through.")
MAY_STILL_COME = N_("If the phone comes back with its page still open, this may change.")
FAILED_CHECK = N_("The phone had failed its check, so depth is left to the instructor's tick.")
SLOW_HANDOVER = N_("A change of rescuer took over 10 s, and only the instructor saw who was slow.")
TOO_SOON = N_("The run ended too soon to tell.")
DID_NOT_ARISE = N_("The patient never needed it in this run.")
NO_COMPRESSIONS = N_("No compression was felt.")
NO_SHOCK = N_("No shock was given.")
NO_ANALYSIS = N_("The AED asked nobody to stand clear.")
UNMEASURED = {  # by the part of the score
    "depth": N_("The sensor gave no depth, so that is left to the instructor's tick."),
    "rate": N_("The sensor gave no rate, so that is left to the instructor's tick."),
    "recoil": N_("The sensor cannot measure leaning, so that is left to the instructor's tick."),
}
HARDLY_MEASURED = N_(
    "The sensor measured it in only {count} of {all} compressions, "
    "so that is left to the instructor's tick."
)
NOBODY_TO_TICK = N_(
    "The phone could not measure this. Fix it more tightly and check it, or use another one."
)


def because(e: SkillEvidence, cause: str) -> Sighting:
    """A step that was not seen, for a cause in English."""
    return Sighting(None, e.words(cause))


def sensor_missed(e: SkillEvidence) -> Sighting:
    """A step that was not seen because there was no CPR sensor, or not all the time."""
    account = e.account
    if not account.facts.has_cpr_channel:
        return because(e, NO_SENSOR)
    lost_s = total_s(shared(account.unseen, [account.scored]))
    note = e.words(SENSOR_LOST, seconds=max(round(lost_s), 1))
    if account.facts.phone_lost_at_end and account.facts.is_watched:  # or its turn is over
        note = f"{note} {e.words(MAY_STILL_COME)}"
    return Sighting(None, note)


def too_little(e: SkillEvidence, during: Sequence[Span]) -> Sighting:
    """A step of which too little was seen in these spans: the sensor missed it, or time ran out."""
    account = e.account
    if not account.facts.has_cpr_channel or shared(account.unseen, during):
        return sensor_missed(e)
    return too_short(e)


def too_short(e: SkillEvidence) -> Sighting:
    """A step for which the run, or a member's turn in it, left too little time."""
    account = e.account
    if account.member and not account.is_own(account.whole.end_s):
        return because(e, N_("The turn on the chest was too short to tell."))
    return because(e, TOO_SOON)


def no_cpr_seen(e: SkillEvidence) -> Sighting:
    """A step of CPR in an attempt that shows neither compressions nor their lack."""
    account = e.account
    if not account.arrests:
        return because(e, N_("The patient needed no CPR."))
    if not account.turns:
        return because(e, N_("This member of the team never took the chest."))
    return too_little(e, shared(account.cpr_expected, account.turns))


def unmeasured(e: SkillEvidence, cpr: CprMeasures, quality: Quality | None, part: str) -> Sighting:
    """A measure that the sensor did not give for compressions that it did count."""
    facts = e.account.facts
    if part == "depth" and facts.phone_failed_check:
        return because(e, FAILED_CHECK if facts.is_watched else NOBODY_TO_TICK)
    if part != "recoil" and cpr.seen_share < ENOUGH_SEEN:
        return sensor_missed(e)
    if not facts.is_watched:
        return because(e, NOBODY_TO_TICK)
    if quality is None:
        return because(e, UNMEASURED[part])
    return Sighting(None, e.words(HARDLY_MEASURED, count=len(quality.values), all=cpr.count))


def explain(steps: Iterable[tuple[str, str]], _: Words) -> tuple[str, ...]:
    """Write a line for each cause, given the text and the note of each step that was not seen."""
    by_cause = defaultdict(list)
    for text, note in steps:
        by_cause[note or _(NOT_TICKED)].append(text)
    return tuple(
        _("{cause} Not seen: {steps}.", cause=cause, steps=_.listed(texts))
        for cause, texts in by_cause.items()
    )
