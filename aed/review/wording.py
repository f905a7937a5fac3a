"""Puts a case into words, for the page and for a terminal."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from aed.rescue.protocol import Band
from aed.review.case import CasePause, CaseShock, NoPause, Provenance, ReviewedCase
from aed.review.figures import BandShares, RunFigures, StretchFigures, logged_figures, overall
from aed.review.rhythms import spans_of
from aed.session.debrief.spans import Span, any_holds, shared, total_s
from aed.session.debrief.wording import A_MINUTE, IN_MM, clock
from aed.words import N_, NC_, Words
from devices.files.textfile import displayable

NOTHING = "–"
CLEANED_IS_AN_ESTIMATE = N_(
    "The cleaned ECG is an estimate: it can show VF or beats as a flat line, "
    "or small waves on asystole."
)
SOURCES: dict[Provenance, str] = {
    "device": N_("device's log"),
    "signal": NC_("source of a figure", "measured"),
    "suggested": NC_("source of a figure", "suggested"),
    "reviewer": N_("set by the reviewer"),
}
RHYTHMS = {
    "shockable": N_("VF or VT"),
    "organised": N_("Organised"),
    "asystole": N_("Asystole"),
    "unknown": "",
}
PAUSES = {"shock": NC_("cause of a pause", "Shock"), "changeover": N_("Changeover"), "other": ""}
NO_PAUSE_BEFORE: dict[NoPause, str] = {
    "circulation": N_("in circulation"),
    "unseen": N_("no sensor"),
    "edge": N_("no CPR since the start"),
}
NO_PAUSE_AFTER: dict[NoPause, str] = {
    "circulation": N_("circulation followed"),
    "unseen": N_("no sensor"),
    "edge": N_("no CPR up to the end"),
}
ROUNDING_S = 2.0  # of the times that a reviewer gives


class CaseFigure(NamedTuple):
    """One figure in words, with where it came from."""

    label: str
    value: str
    source: str = ""
    target: str = ""
    shares: BandShares | None = None


class CaseEvent(NamedTuple):
    """A shock or a long pause, with its name."""

    t: float
    title: str
    what: CaseShock | CasePause


def seconds(length_s: float | None, _: Words) -> str:
    if length_s is None:
        return NOTHING
    return _("{seconds} s", seconds=_.figure(f"{length_s:.1f}"))


def duration(length_s: float, _: Words) -> str:
    return _("{time} min", time=clock(length_s))


def stretch(span: Span) -> str:
    return f"{clock(span.start_s)}–{clock(span.end_s)}"


def key_figures(case: ReviewedCase, figures: StretchFigures, _: Words) -> list[CaseFigure]:
    """The four that have a target."""
    targets, unknown = case.targets, _("not measured")
    source = _(SOURCES[case.compression_source]) if case.compression_source else ""

    def in_band(label: str, shares: BandShares | None, unit: str, band: Band) -> CaseFigure:
        target = _(unit, value=_.figure(f"{band.low:g}") + "–" + _.figure(f"{band.high:g}"))
        if shares is None:
            return CaseFigure(label, unknown, "", target)
        return CaseFigure(label, _(unit, value=round(shares.median)), source, target, shares)

    rate = in_band(_("Rate by hand"), figures.manual.rate_per_min, A_MINUTE, targets.rate_per_min)
    if not figures.manual.compressions and (machine := figures.machine.rate_per_min):
        value = _(A_MINUTE, value=round(machine.median))
        rate = CaseFigure(_("CPR by machine"), value, source, rate.target)
    fraction, breaths = figures.compression_fraction, figures.breaths_per_min
    return [
        CaseFigure(
            _("Compression fraction"),
            unknown if fraction is None else _fraction(fraction, targets.fraction, _),
            "" if fraction is None else source,
            f"> {_.percent(targets.fraction)}",
        ),
        rate,
        in_band(_("Depth by hand"), figures.manual.depth_mm, IN_MM, targets.depth_mm),
        CaseFigure(
            _("Breaths in arrest"),
            unknown if breaths is None else _(A_MINUTE, value=_.figure(f"{breaths:.1f}")),
            "" if breaths is None else _(SOURCES["signal"]),
            "< " + _(A_MINUTE, value=_.figure(f"{targets.breaths_per_min:g}")),
        ),
    ]


def _fraction(fraction: float, target: float, _: Words) -> str:
    """With a decimal, where a whole percentage would hide on which side of the target it lies."""
    if fraction == target or abs(fraction - target) > 0.005:
        return _.percent(fraction)
    tenths = math.floor(1000 * fraction) if fraction < target else math.ceil(1000 * fraction)
    return _("{percent}%", percent=_.figure(f"{tenths / 10:.1f}"))


def other_figures(case: ReviewedCase, figures: StretchFigures, _: Words) -> Iterator[CaseFigure]:
    measured, logged = _(SOURCES["signal"]), _(SOURCES["device"])
    if case.episode:
        length = f"{stretch(case.episode)} ({duration(case.episode.length_s, _)})"
        yield CaseFigure(_("First to last treatment"), length, measured)
    if case.knows_circulation:
        times = _.listed(map(stretch, case.circulation)) or _(NC_("circulation", "none"))
        yield CaseFigure(_("Circulation"), times, _(SOURCES[case.circulation_source]))
    if sources := _.listed(_(SOURCES[each]) for each in case.shock_sources):
        yield CaseFigure(_("Shocks"), str(len(case.shocks)), sources)
    if case.compression_source:
        source = _(SOURCES[case.compression_source])
        yield _count(_("Compressions"), figures.compressions + case.strays, case.strays, source, _)
        if own := logged_figures(case):
            yield _count(
                _("The device's count"), own.compressions, own.stray_compressions, logged, _
            )
        if own and own.depth_mm is not None:
            yield CaseFigure(_("The device's depth"), _(IN_MM, value=round(own.depth_mm)), logged)
        if figures.manual.compressions:
            yield CaseFigure(_("CPR by hand"), duration(figures.manual.seconds, _), source)
        if figures.machine.compressions:
            yield CaseFigure(_("CPR by machine"), _machine(figures.machine, _), source)
        if changeovers := [each.span for each in case.pauses if each.kind == "changeover"]:
            lengths = _.listed(seconds(span.length_s, _) for span in changeovers)
            yield CaseFigure(_("Changeover"), lengths, source)
    if figures.etco2_mmhg is not None:
        yield CaseFigure(_("EtCO₂ in arrest"), f"{figures.etco2_mmhg:.0f} mmHg", measured)


def _count(label: str, count: int, strays: int, source: str, _: Words) -> CaseFigure:
    text = _("{all}, {strays} of them outside CPR", all=count, strays=strays)
    return CaseFigure(label, text if strays else str(count), source)


def _machine(figures: RunFigures, _: Words) -> str:
    rates = [_(A_MINUTE, value=round(each.median)) for each in [figures.rate_per_min] if each]
    return _.listed([duration(figures.seconds, _), *rates])


def caveats(case: ReviewedCase, _: Words) -> Iterator[str]:
    """What a reader must know before the figures."""
    if case.log and case.log.is_cut_off:
        yield _("The export is cut off. This is the part that could be read.")
    if not case.has_ecg_in_mv:
        yield _("The recording has no ECG in millivolts, so no shock or VF can be found in it.")
    elif lost_s := total_s(case.without_ecg):
        lost = N_("For {time} there is no ECG, so no rhythm or circulation can be seen.")
        yield _(lost, time=duration(lost_s, _))
    yield from contradictions(case, _)
    if not case.compression_source:
        yield _("The recording has no CPR sensor or impedance, so compressions are not measured.")
        return
    if not case.runs:
        yield _("No compressions were found.")
    for number, shock in enumerate(case.shocks, start=1):
        if case.has_only_impedance and any_holds(case.cpr, shock.t):
            joined = N_(
                "The impedance does not break off at shock {number}, as it must. From there to the "
                "next shock, the times of compressions and pauses may be seconds too early."
            )
            yield _(joined, number=number)
    if case.disputed:
        disagree = N_(
            "The sensors disagree for {time}, from {start}: only the impedance shows compressions. "
            "They count, with no depth, unless they keep step with beats in the ECG."
        )
        time, start = duration(total_s(case.disputed), _), clock(case.disputed[0].start_s)
        yield _(disagree, time=time, start=start)
    if unseen_s := (case.episode or case.whole).overlap_s(case.unseen):
        unseen = N_("For {time}, no sensor could show compressions. That time is left out.")
        yield _(unseen, time=duration(unseen_s, _))


def contradictions(case: ReviewedCase, _: Words) -> Iterator[str]:
    """A warning, if the reviewer's circulation holds signs of an arrest."""
    signs = [
        _("Shock {number}", number=number)
        for number, shock in enumerate(case.shocks, start=1)
        if any_holds((Span(a + ROUNDING_S, b) for a, b in case.circulation), shock.t)
    ]
    for label, spans in (
        (RHYTHMS["shockable"], spans_of(case.rhythms, "shockable")),
        (RHYTHMS["asystole"], spans_of(case.rhythms, "asystole")),
        (N_("Compressions"), case.cpr),
    ):
        if within := [s for s in shared(spans, case.circulation) if s.length_s > ROUNDING_S]:
            signs.append(f"{_(label)} {stretch(Span(within[0].start_s, within[-1].end_s))}")
    if signs and case.circulation_source == "reviewer":
        warning = N_("Check the circulation that was set. It holds signs of an arrest: {signs}.")
        yield _(warning, signs=_.listed(signs))


def pause_texts(shock: CaseShock, _: Words) -> tuple[str, str]:
    """The pause before a shock and that after it. If the sensor was out, each is only a limit."""

    def length(length_s: float | None) -> str:
        return ("≤ " if shock.sensor_was_out and length_s else "") + seconds(length_s, _)

    before, after = shock.no_pause_before, shock.no_pause_after
    return (
        _(NO_PAUSE_BEFORE[before]) if before else length(shock.pause_before_s),
        _(NO_PAUSE_AFTER[after]) if after else length(shock.pause_after_s),
    )


def vf_text(shock: CaseShock, _: Words) -> str:
    """At least so long, since compressions may have hidden its start."""
    if shock.vf_s is None:
        return _("not seen") if shock.had_ecg else _("no ECG")
    if shock.vf_under_cpr_s is None:
        return "≥ " + _("{seconds} s", seconds=round(shock.vf_s))
    lay = N_("{seconds} s, {under_cpr} s of it under compressions")
    return "≥ " + _(lay, seconds=round(shock.vf_s), under_cpr=round(shock.vf_under_cpr_s))


def rhythms_text(row: StretchFigures, _: Words) -> str:
    return _.listed(_(RHYTHMS[each]) for each in row.rhythms)


def energy(shock: CaseShock) -> str:
    return "" if shock.joules is None else f"{shock.joules:g} J"


def events_in(case: ReviewedCase, row: StretchFigures, _: Words) -> str:
    """The shocks and long pauses that begin in a row of the minutes, and its circulation."""
    start_s, end_s = row.span
    texts = [each.title for each in events(case, _) if start_s <= each.t < end_s]
    if row.had_circulation:
        texts.append(_("Circulation") + f" ({_(SOURCES[case.circulation_source])})")
    return _.listed(texts)


def events(case: ReviewedCase, _: Words) -> list[CaseEvent]:
    """Each shock and long pause, in order."""
    found = []
    for number, shock in enumerate(case.shocks, start=1):
        title = _("Shock {number}", number=number)
        found.append(
            CaseEvent(shock.t, f"{title} ({energy(shock)})" if shock.joules else title, shock)
        )
    for pause in case.long_pauses:
        title = _("Pause of {length}", length=seconds(pause.span.length_s, _))
        found.append(CaseEvent(pause.span.start_s, title, pause))
    return sorted(found, key=lambda each: each.t)


def review_text(case: ReviewedCase, _: Words) -> str:
    """The figures, the shocks and the long pauses, for a terminal."""
    figures = overall(case)
    lines = [str(case.path), *caveats(case, _), ""]
    for each in (*key_figures(case, figures, _), *other_figures(case, figures, _)):
        notes = [each.source, each.target and _("target {value}", value=each.target)]
        if each.shares:
            notes.append(_("{share} within it", share=_.percent(each.shares.within)))
        lines.append(f"{each.label}: {each.value} ({_.listed(filter(None, notes))})")
    lines.append("")
    for t, title, what in events(case, _):
        parts = [title]
        if isinstance(what, CaseShock):
            before, after = pause_texts(what, _)
            parts += (
                _("Pause before") + f": {before}",
                _("Pause after") + f": {after}",
                _("VF or VT before it (estimate)") + f": {vf_text(what, _)}",
            )
        lines.append(f"{clock(t):>6}  {_.listed(parts)}")
    return "\n".join(map(displayable, lines)).rstrip()
