"""The judges of a team with a monitor-defibrillator: its shocks, its pacing and its drugs.

Each answers None if its step did not arise in the run. `devices/treatments.py` has what the
guidelines ask. They seldom say how soon, so the limits here are ours, and are generous.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from aed.rescue.protocol import MAX_PAUSE_S
from aed.session.debrief.account import NEXT_CHECK_S, Account
from aed.session.debrief.judging import doubts, score
from aed.session.debrief.judging.conduct import TIME_TO_BEGIN_S, called_for
from aed.session.debrief.judging.evidence import DONE, NOT_SEEN, Sighting, SkillEvidence
from aed.session.debrief.needs import AT_ONCE_S
from aed.session.debrief.spans import Span, any_holds, shared, times_within, total_s, without
from aed.session.debrief.treatment import Dose, Phase
from aed.session.debrief.treatment_words import treatment_text
from aed.words import N_
from devices.treatments import (
    ADRENALINE_EVERY_S,
    ADRENALINE_MG,
    AMIODARONE_MG,
    GUIDELINES,
    MOST_ATROPINE_MG,
    PACING_PER_MIN,
    TREATMENTS,
    Guideline,
)

MONITOR_S = 60.0
FIRST_SHOCK_S = 120.0
OXYGEN_S = 120.0
CUFF_S = 180.0
UNSTABLE_S = 240.0  # to cardiovert, or to try atropine and then find capture
STABLE_S = 300.0
CAUSE_S, CAUSE_OF_A_DECLINE_S = 300.0, 120.0  # the second, if the patient got worse without it
FIRST_ADRENALINE_S = 180.0
DRUG_LEEWAY_S = 30.0  # to either side of the time between doses
ATROPINE_ACTS_S = 60.0  # before which a second dose is too soon
ON_ITS_WAY_S = 15.0  # a drug for a pulse that mends just before it is given
LEFT_ALONE_S = 60.0  # long enough to have done something
SETTING_UP_S = 30.0
SHORTEST_CHECK_S = 2.0  # of a pause in which the rhythm can be read
SUPPORT = ("oxygen", "airway", "fluids")  # these change no rhythm


class Due(NamedTuple):
    """A time in which something was to be done.

    Attributes:
        span: From when it was due until it no longer was.
        limit_s: How long the team had.
        done_s: When they did it; None if they did not.
        is_awaited: If the run ends while it is due, the step cannot be passed without it.
    """

    span: Span
    limit_s: float
    done_s: float | None
    is_awaited: bool = False

    @property
    def waited_s(self) -> float:
        return (self.span.end_s if self.done_s is None else self.done_s) - self.span.start_s


def _due(span: Span, limit_s: float, done_s: Sequence[float], is_awaited: bool = False) -> Due:
    return Due(span, limit_s, next(iter(times_within(span, done_s)), None), is_awaited)


def _in_time(e: SkillEvidence, dues: Iterable[Due], advice: str) -> Sighting | None:
    """Fail the first that was late. What was due from the start of the run is always awaited."""
    whole, dues = e.account.whole, sorted(dues, key=lambda each: each.span)
    for each in dues:
        if each.waited_s > each.limit_s:
            took = score.time_taken(each.waited_s, each.done_s is not None, e.words)
            return Sighting(False, f"{e.words(advice)} {took}")
    still_due = (each for each in dues if each.done_s is None and each.span.end_s == whole.end_s)
    if any(each.is_awaited or each.span == whole for each in still_due):
        return doubts.because(e, doubts.TOO_SOON)
    return DONE if any(each.done_s is not None for each in dues) else None


def _guideline(account: Account) -> Guideline:
    return GUIDELINES[account.facts.protocol.guideline]


def _is_adult(account: Account) -> bool:
    return account.facts.protocol.age == "adult"


# A patient who has a pulse.


def monitor_on(e: SkillEvidence) -> Sighting | None:
    due = _due(e.account.whole, MONITOR_S, e.account.treatment.pads_on_s)
    return _in_time(e, [due], N_("Switch the monitor on, and attach the pads."))


def _to_be_seen(account: Account, spans: Sequence[Span]) -> list[Span]:
    """Leave out the CPR after a pulse has returned, which hides the patient until a check."""
    return without(spans, account.arrests)


def _limit_s(account: Account, span: Span, usual_s: float, tried_s: Sequence[float]) -> float:
    """There is less time for a patient who then arrested, if nothing at all was tried."""
    treatment = account.treatment
    was_made_to = times_within(Span(span.end_s - AT_ONCE_S, span.end_s), treatment.rhythms_set_s)
    has_declined = not (treatment.phase_at(span.end_s).pulse or was_made_to)
    return LEFT_ALONE_S if has_declined and not times_within(span, tried_s) else usual_s


def measures_bp(e: SkillEvidence) -> Sighting | None:
    account = e.account
    spans = _to_be_seen(account, account.with_pulse)
    dues = (_due(span, CUFF_S, account.treatment.cuffs_s) for span in spans)
    return _in_time(e, dues, N_("Measure the blood pressure of a patient who has a pulse."))


def treats_hypoxia(e: SkillEvidence) -> Sighting | None:
    account = e.account
    first_s = account.treatment.given_s("oxygen", "airway")[:1]
    dues = []
    for span in _to_be_seen(account, account.treatment.showing("hypoxic")):
        given_s = [max(t, span.start_s) for t in first_s]  # once on, it stays on
        dues.append(_due(span, _limit_s(account, span, OXYGEN_S, given_s), given_s))
    return _in_time(e, dues, N_("Give oxygen when the saturation is under 90 %."))


def treats_pressure(e: SkillEvidence) -> Sighting | None:
    """A scenario's own treatment counts too, since it may be the cure of the cause."""
    account, treatment = e.account, e.account.treatment
    low = treatment.when(lambda phase: set(phase.signs) - {"hypoxic"} == {"hypotensive"})
    given = (each for each in treatment.doses if each.given.what not in TREATMENTS)
    given_s = sorted([*treatment.given_s("fluids", "adrenaline"), *(each.t for each in given)])
    dues = (_due(span, STABLE_S, given_s) for span in _to_be_seen(account, low))
    return _in_time(e, dues, N_("Treat a systolic pressure under 90, as with fluids."))


def treats_rate(e: SkillEvidence) -> Sighting | None:
    """To have tried something is not yet to have treated a patient who is still fast."""
    is_still_fast = any_holds(e.account.treatment.showing("fast"), e.account.whole.end_s)
    return _worst(
        doubts.because(e, doubts.TOO_SOON) if is_still_fast else None,
        _in_time(e, _fast(e.account), N_("Treat a fast pulse: cardiovert if the pressure is low.")),
        _in_time(e, _slow(e.account), N_("Pace a slow pulse with a low pressure, to capture.")),
    )


def _worst(*sightings: Sighting | None) -> Sighting | None:
    arisen = [each for each in sightings if each is not None]
    return min(arisen, key=lambda each: (False, None, True).index(each.done), default=None)


def _fast(account: Account) -> Iterator[Due]:
    treatment = account.treatment
    shocks_s = [each.t for each in account.shocks]
    drugs_s = [each.t for each in treatment.doses if each.given.what not in SUPPORT]
    tried_s = sorted([*shocks_s, *drugs_s])
    for span in _to_be_seen(account, treatment.showing("fast")):
        yield _due(span, _limit_s(account, span, STABLE_S, tried_s), tried_s, is_awaited=True)
    for span in _to_be_seen(account, treatment.showing("fast", "hypotensive")):
        done_s = sorted([*shocks_s, *_mended_s(account, span, drugs_s)])
        yield _due(span, _limit_s(account, span, UNSTABLE_S, tried_s), done_s, is_awaited=True)
        yield from _repeats(times_within(span, shocks_s), span.end_s, NEXT_CHECK_S)


def _slow(account: Account) -> Iterator[Due]:
    treatment = account.treatment
    given_s = [each.t for each in treatment.doses]
    tried_s = sorted(given_s + [each.t for each in treatment.pacer_settings])
    for span in _to_be_seen(account, treatment.showing("slow", "hypotensive")):
        had_capture = any_holds(treatment.showing("captured"), span.start_s)
        limit_s = LEFT_ALONE_S if had_capture else _limit_s(account, span, UNSTABLE_S, tried_s)
        yield _due(span, limit_s, _mended_s(account, span, tried_s), is_awaited=True)


def _mended_s(account: Account, span: Span, tried_s: Sequence[float]) -> list[float]:
    """The end of a trouble, if the patient got better after something had been tried."""
    got_better = span.end_s < account.whole.end_s and account.treatment.phase_at(span.end_s).pulse
    return [span.end_s] if got_better and any(t <= span.end_s for t in tried_s) else []


def confirms_capture(e: SkillEvidence) -> Sighting | None:
    account, treatment = e.account, e.account.treatment
    paced, captured = shared(treatment.paced, account.with_pulse), treatment.showing("captured")
    checks_s = sorted([*treatment.pulse_checks_s, *treatment.cuffs_s])
    changes_s = sorted([*checks_s, *(each.t for each in treatment.pacer_settings)])
    for span in without(shared(paced, treatment.showing("slow")), captured):
        edges_s = [span.start_s, *times_within(span, changes_s), span.end_s]
        if (left_s := max(end - start for start, end in pairwise(edges_s))) > LEFT_ALONE_S:
            note = N_(
                "Feel for a pulse after pacing: the pacer was left for {seconds} s with no capture."
            )
            return Sighting(False, e.words(note, seconds=round(left_s)))
    if any(any_holds(captured, t) for t in checks_s):
        return DONE
    if not captured:
        is_under_way = any_holds(paced, account.whole.end_s)
        return doubts.because(e, doubts.TOO_SOON) if is_under_way else None
    # People may have felt for it without a mark. All that the virtual team does is marked.
    if account.performer == "virtual_rescuer" and total_s(captured) > LEFT_ALONE_S:
        return Sighting(False, e.words(N_("Feel for a pulse to confirm that the pacer captures.")))
    return doubts.because(e, N_("No pulse check was marked while the pacer captured."))


def pacer_rate(e: SkillEvidence) -> Sighting | None:
    treatment, low, high = e.account.treatment, *PACING_PER_MIN
    captured = treatment.showing("captured")
    for span, setting in treatment.pacer_spans:
        if not low <= setting.rate <= high and span.overlap_s(captured) > SETTING_UP_S:
            note = N_("Pace at {low} to {high} a minute: it was {rate}.")
            return Sighting(False, e.words(note, low=low, high=high, rate=round(setting.rate)))
    return DONE if captured else None


# Shocks. One that was not needed, or not synchronised, is a safety error: see `conduct.py`.


def no_needless_shock(e: SkillEvidence) -> Sighting | None:
    return DONE if e.account.shocks else None


def uses_sync(e: SkillEvidence) -> Sighting | None:
    phases = (called_for(e.account, shock.t) for shock in e.account.shocks)
    return DONE if any(phase and phase.needs_sync for phase in phases) else None


def right_energy(e: SkillEvidence) -> Sighting | None:
    account, guideline = e.account, _guideline(e.account)
    needed = [(each, phase) for each in account.shocks if (phase := called_for(account, each.t))]
    if not needed:
        return None
    if not _is_adult(account):
        return NOT_SEEN  # it goes by a weight that only the instructor knows
    shocked: set[str] = set()
    for shock, phase in needed:
        energy = guideline.cardioversion[phase.rhythm] if phase.needs_sync else None
        least_j, most_j = energy or guideline.defibrillation
        least_j = min(least_j, account.facts.max_joules)
        if shock.joules < least_j:
            note = N_("Choose at least {joules} J for this shock: you gave {given} J.")
            return Sighting(False, e.words(note, joules=least_j, given=shock.joules))
        if shock.joules > most_j and phase.rhythm not in shocked:
            note = N_("Begin with at most {joules} J for this shock: you gave {given} J.")
            return Sighting(False, e.words(note, joules=most_j, given=shock.joules))
        shocked.add(phase.rhythm)
    return DONE


def starts_cpr(e: SkillEvidence) -> Sighting | None:
    """A shock may come first, if it comes as soon as CPR would have."""
    account, dues = e.account, []
    for arrest in account.arrests:
        opening = Span(arrest.start_s, arrest.start_s + TIME_TO_BEGIN_S)
        shocks_s = [each.t - arrest.start_s for each in account.shocks if opening.holds(each.t)]
        limit_s = max([TIME_TO_BEGIN_S, *(t + MAX_PAUSE_S for t in shocks_s)])
        due = Due(arrest, limit_s, account.first_cpr_s(arrest))
        if due.waited_s > limit_s and opening.overlap_s(account.unseen):
            return doubts.sensor_missed(e)
        dues.append(due)
    sighting = _in_time(e, dues, N_("Start compressions as soon as there is no pulse."))
    if sighting and sighting.done and not account.felt:
        return sighting._replace(judged_by="instructor")
    return sighting


def shocks_in_time(e: SkillEvidence) -> Sighting | None:
    account, dues = e.account, []
    shocks_s = [each.t for each in account.shocks]
    for span in account.treatment.when(lambda phase: phase.is_shockable):
        begins_arrest = account.arrest_at(span.start_s).start_s == span.start_s
        limit_s = FIRST_SHOCK_S if begins_arrest else NEXT_CHECK_S  # or CPR hides it until then
        dues.append(_due(span, limit_s, shocks_s, is_awaited=begins_arrest))
        dues += _repeats(times_within(span, shocks_s), span.end_s, NEXT_CHECK_S)
    return _in_time(e, dues, N_("Shock as soon as you can, and again after each cycle."))


def _repeats(done_s: Sequence[float], end_s: float, limit_s: float) -> list[Due]:
    """After each time, the same is due again."""
    return [
        Due(Span(t, end_s), limit_s, next_s)
        for t, next_s in zip(done_s, [*done_s[1:], None], strict=False)
    ]


def shock_pause(e: SkillEvidence) -> Sighting | None:
    account = e.account
    pauses = [each for each in (e.cpr.pauses if e.cpr else ()) if each.kind == "shock"]
    if too_long := [each for each in pauses if each.too_long]:
        worst = max(too_long, key=lambda each: each.length_s)
        note = N_(
            "Charge during compressions, and resume at once: "
            "the chest was still for {before} s before a shock and {after} s after it."
        )
        before, after = round(worst.before_shock_s or 0), round(worst.after_shock_s or 0)
        return Sighting(False, e.words(note, before=before, after=after))
    # Where the sensor was lost, a pause was at most as long as the gap between two compressions.
    shocks_s = [each.t for each in account.shocks if any_holds(account.cpr_expected, each.t)]
    own_s = [t for t in shocks_s if account.is_own(t)]
    gaps = [
        gap for gap in account.gaps if times_within(gap, own_s) and gap.overlap_s(account.unseen)
    ]
    if any(gap.length_s > MAX_PAUSE_S for gap in gaps):
        return doubts.sensor_missed(e)
    return DONE if pauses or gaps else None


def checks_rhythm(e: SkillEvidence) -> Sighting | None:
    """A shock, an analysis, a dumped charge, a pulse check or a stop of the CPR each show a check.

    A pause for breaths may have been one, and so may whatever the sensor missed.
    """
    account, pauses = e.account, e.cpr.pauses if e.cpr else ()
    long_enough = [each for each in pauses if each.length_s >= SHORTEST_CHECK_S]
    checks_s = sorted(
        [
            *(each.t for each in account.shocks),
            *(each.t for each in account.decisions),
            *(each.t for each in account.dumps),
            *account.treatment.pulse_checks_s,
            *(t for t, is_start in account.cpr_marks if not is_start),
            *(each.start_s for each in long_enough if each.kind != "breaths"),
        ]
    )
    cycles = [
        Span(*ends_s)
        for arrest in account.arrests
        for ends_s in pairwise([arrest.start_s, *times_within(arrest, checks_s), arrest.end_s])
    ]
    overdue = [each for each in cycles if each.length_s > NEXT_CHECK_S]
    stops_s = [gap.start_s for gap in account.gaps if gap.length_s >= SHORTEST_CHECK_S]
    for cycle in overdue:
        may_have_looked = any(cycle.start_s < t < cycle.end_s for t in stops_s)
        if not (may_have_looked or cycle.overlap_s(account.unseen)):
            note = N_("Check the rhythm every 2 minutes: {seconds} s went by with no check.")
            return Sighting(False, e.words(note, seconds=round(cycle.length_s)))
    if overdue:
        return doubts.because(e, N_("No check was marked for over 3 minutes."))
    return DONE if total_s(account.arrests) > NEXT_CHECK_S else None


# Drugs.


def _defibrillations_s(account: Account) -> list[float]:
    phases = ((each.t, called_for(account, each.t)) for each in account.shocks)
    return [t for t, phase in phases if phase and phase.is_shockable]


def _is_in_arrest(account: Account, t: float) -> bool:
    """A drug that was on its way as the pulse came back was given for the arrest."""
    return any(each.start_s <= t <= each.end_s + DRUG_LEEWAY_S for each in account.arrests)


def _is_not_shockable(phase: Phase) -> bool:
    return not (phase.pulse or phase.is_shockable)


def adrenaline_in_time(e: SkillEvidence) -> Sighting | None:
    account, treatment = e.account, e.account.treatment
    doses_s = [t for t in treatment.given_s("adrenaline") if _is_in_arrest(account, t)]
    shocks_first = _guideline(account).adrenaline_after_shocks
    allowed_s = _defibrillations_s(account)[shocks_first - 1 :]
    allowed_s += [span.start_s for span in treatment.when(_is_not_shockable)]
    if doses_s and not any(t <= doses_s[0] for t in allowed_s):
        note = N_("While shocks are due, give adrenaline only after shock {number}.")
        return Sighting(False, e.words(note, number=shocks_first))
    for t, next_s in pairwise(doses_s):
        if next_s - t < ADRENALINE_EVERY_S[0] - DRUG_LEEWAY_S:
            note = N_("Give adrenaline every 3 to 5 minutes: two doses came {seconds} s apart.")
            return Sighting(False, e.words(note, seconds=round(next_s - t)))
    advice = N_("Give adrenaline as soon as it is due, and then every 3 to 5 minutes.")
    return _in_time(e, _adrenaline_dues(account, doses_s), advice) or (DONE if doses_s else None)


def _adrenaline_dues(account: Account, doses_s: Sequence[float]) -> Iterator[Due]:
    treatment, lasts_s = account.treatment, ADRENALINE_EVERY_S[1] + DRUG_LEEWAY_S
    shocks_first = _guideline(account).adrenaline_after_shocks
    for arrest in treatment.when(lambda phase: not phase.pulse):
        firsts = []
        for span in shared(treatment.when(_is_not_shockable), [arrest]):
            is_known = span.start_s == account.arrest_at(span.start_s).start_s
            limit_s = FIRST_ADRENALINE_S if is_known else FIRST_ADRENALINE_S + NEXT_CHECK_S
            firsts.append((span, limit_s, is_known))
        shocks_s = times_within(arrest, _defibrillations_s(account))
        for t in shocks_s[shocks_first - 1 : shocks_first]:
            firsts.append((Span(t, arrest.end_s), NEXT_CHECK_S, True))
        for span, limit_s, is_awaited in firsts:
            if not times_within(Span(span.start_s - lasts_s, span.start_s), doses_s):
                yield _due(span, limit_s, doses_s, is_awaited)
        # A dose from before a short return of the pulse runs out in this arrest.
        given_s = times_within(Span(arrest.start_s - lasts_s, arrest.end_s), doses_s)
        for due in _repeats(given_s, arrest.end_s, lasts_s):
            spared_s = max(arrest.start_s + FIRST_ADRENALINE_S - due.span.start_s, lasts_s)
            yield due._replace(limit_s=spared_s)


def amiodarone_in_time(e: SkillEvidence) -> Sighting | None:
    account, treatment = e.account, e.account.treatment
    doses_s = [t for t in treatment.given_s("amiodarone") if any_holds(account.arrests, t)]
    shocks_s, shocks_first = (
        _defibrillations_s(account),
        _guideline(account).amiodarone_after_shocks,
    )
    for t, count in zip(doses_s, shocks_first, strict=False):
        if sum(shock_s <= t for shock_s in shocks_s) < count:
            note = N_("Give this dose of amiodarone only after shock {number}.")
            return Sighting(False, e.words(note, number=count))
    dues = [
        _due(Span(t, span.end_s), NEXT_CHECK_S, doses_s)
        for t in shocks_s[shocks_first[0] - 1 : shocks_first[0]]
        for span in treatment.when(lambda phase: phase.is_shockable)
        if span.holds(t)
    ]
    advice = N_("Give amiodarone once three shocks have failed.")
    return _in_time(e, dues, advice) or (DONE if doses_s else None)


def treats_cause(e: SkillEvidence) -> Sighting | None:
    """Only the scenario knows the cause. A treatment counts from whenever it was given."""
    account, found = e.account, []
    for span, names in account.treatment.causes:
        given_s = [max(t, span.start_s) for t in account.treatment.given_s(*names)]
        has_declined = span.end_s < account.whole.end_s and not times_within(span, given_s)
        due = _due(span, CAUSE_OF_A_DECLINE_S if has_declined else CAUSE_S, given_s, True)
        found.append(_in_time(e, [due], N_("Look for the cause, and treat it.")))
    return _worst(*found)


def right_drugs(e: SkillEvidence) -> Sighting | None:
    """Judge the four drugs for the heart. Of one with no dose in mg, only the choice is judged."""
    account = e.account
    judged = [
        (each, right_mg)
        for each in account.treatment.doses
        if (right_mg := _right_doses_mg(account, each)) is not None
    ]
    for dose, right_mg in judged:
        name, given_mg = treatment_text(dose.given, {}, e.words), dose.given.dose_mg
        if not right_mg:
            return Sighting(False, e.words(N_("{drug} was not right at that moment."), drug=name))
        if _is_adult(account) and given_mg is not None and given_mg not in right_mg:
            note = N_("{drug} is the wrong dose: give {dose} mg.")
            return Sighting(
                False, e.words(note, drug=name, dose=e.words.figure(f"{right_mg[0]:g}"))
            )
    if not judged:
        return None
    return DONE if _is_adult(account) else NOT_SEEN


def _right_doses_mg(account: Account, dose: Dose) -> tuple[float, ...] | None:
    """The doses that were right for a drug at its time: none if it was wrong. None: not judged."""
    treatment, what = account.treatment, dose.given.what
    lately = [Span(dose.t - ON_ITS_WAY_S, dose.t)]
    is_fast, is_slow = (bool(shared(treatment.showing(sign), lately)) for sign in ("fast", "slow"))
    earlier = [each for each in treatment.doses if each.given.what == what and each.t < dose.t]
    match what:
        case "adrenaline" if _is_in_arrest(account, dose.t):
            return (ADRENALINE_MG,)
        case "adrenaline":  # less has its uses with a pulse, and half of it in anaphylaxis
            too_much_mg = ADRENALINE_MG / 2 if is_fast or is_slow else ADRENALINE_MG
            return () if (dose.given.dose_mg or 0) >= too_much_mg else None
        case "amiodarone" if any_holds(account.arrests, dose.t):
            return AMIODARONE_MG[sum(any_holds(account.arrests, each.t) for each in earlier) :][:1]
        case "amiodarone":
            return () if is_slow else TREATMENTS[what]
        case "adenosine":
            phase = treatment.phase_at(dose.t)
            is_unstable_vt = phase.rhythm == "vt" and "hypotensive" in phase.signs
            if not is_fast or is_unstable_vt or phase.rhythm in ("af", "torsades"):
                return ()
            return TREATMENTS[what][1:] if earlier else TREATMENTS[what][:1]
        case "atropine":
            dose_mg = _guideline(account).atropine_mg
            has_room = (len(earlier) + 1) * dose_mg <= MOST_ATROPINE_MG
            has_waited = all(dose.t - each.t >= ATROPINE_ACTS_S for each in earlier)
            return (dose_mg,) if is_slow and has_room and has_waited else ()
    return None
