"""Puts a case into words, for the page and for a terminal."""

from collections.abc import Iterator
from typing import NamedTuple

from aed.rescue.protocol import Band
from aed.review.case import CasePause, CaseShock, Provenance, ReviewedCase
from aed.review.figures import BandShares, RunFigures, StretchFigures, logged_figures, overall
from aed.session.debrief.spans import Span
from aed.session.debrief.wording import A_MINUTE, IN_MM, clock
from aed.words import N_, NC_, Words
from devices.files.textfile import displayable

NOTHING = "–"
CLEANED_IS_AN_ESTIMATE = N_(
    "The cleaned ECG is an estimate: it can show VF as a flat line, or small waves on asystole."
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
            unknown if fraction is None else _.percent(fraction),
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


def other_figures(case: ReviewedCase, figures: StretchFigures, _: Words) -> Iterator[CaseFigure]:
    measured, logged = _(SOURCES["signal"]), _(SOURCES["device"])
    if case.episode:
        length = f"{stretch(case.episode)} ({duration(case.episode.length_s, _)})"
        yield CaseFigure(_("First to last treatment"), length, measured)
    if case.compression_source or case.circulation_source == "reviewer":
        times = _.listed(map(stretch, case.circulation)) or _(NC_("circulation", "none"))
        yield CaseFigure(_("Circulation"), times, _(SOURCES[case.circulation_source]))
    if sources := _.listed(_(SOURCES[each]) for each in case.shock_sources):
        yield CaseFigure(_("Shocks"), str(len(case.shocks)), sources)
    if case.compression_source:
        source = _(SOURCES[case.compression_source])
        yield _count(figures.compressions + case.strays, case.strays, source, _)
        if own := logged_figures(case):
            yield _count(own.compressions, own.stray_compressions, logged, _)
        if own and own.depth_mm is not None:
            yield CaseFigure(_("Depth by hand"), _(IN_MM, value=round(own.depth_mm)), logged)
        if figures.manual.compressions:
            yield CaseFigure(_("CPR by hand"), duration(figures.manual.seconds, _), source)
        if figures.machine.compressions:
            yield CaseFigure(_("CPR by machine"), _machine(figures.machine, _), source)
        if changeovers := [each.span for each in case.pauses if each.kind == "changeover"]:
            lengths = _.listed(seconds(span.length_s, _) for span in changeovers)
            yield CaseFigure(_("Changeover"), lengths, source)
    if figures.etco2_mmhg is not None:
        yield CaseFigure(_("EtCO₂ in arrest"), f"{figures.etco2_mmhg:.0f} mmHg", measured)


def _count(count: int, strays: int, source: str, _: Words) -> CaseFigure:
    text = _("{all}, {strays} of them outside CPR", all=count, strays=strays)
    return CaseFigure(_("Compressions"), text if strays else str(count), source)


def _machine(figures: RunFigures, _: Words) -> str:
    rates = [_(A_MINUTE, value=round(each.median)) for each in [figures.rate_per_min] if each]
    return _.listed([duration(figures.seconds, _), *rates])


def caveats(case: ReviewedCase, _: Words) -> Iterator[str]:
    """What a reader must know before the figures."""
    if case.log and case.log.is_cut_off:
        yield _("The export is cut off. This is the part that could be read.")
    if not case.has_ecg_in_mv:
        yield _("The recording has no ECG in millivolts, so no shock or VF can be found in it.")
    if not case.compression_source:
        yield _("The recording has no CPR sensor or impedance, so compressions are not measured.")
        return
    if not case.runs:
        yield _("No compressions were found.")
    if unseen_s := (case.episode or case.whole).overlap_s(case.unseen):
        unseen = N_("For {time}, no sensor could show compressions. That time is left out.")
        yield _(unseen, time=duration(unseen_s, _))


def pause_text(shock: CaseShock, length_s: float | None, _: Words) -> str:
    """A pause beside a shock. If the sensor was out in it, its length is only a limit."""
    return (
        f"≤ {seconds(length_s, _)}" if shock.sensor_was_out and length_s else seconds(length_s, _)
    )


def vf_text(shock: CaseShock, _: Words) -> str:
    """At least so long, since compressions may have hidden its start."""
    if shock.vf_s is None:
        return _("not seen")
    lay = N_("{seconds} s, {under_cpr} s of it under compressions")
    return "≥ " + _(lay, seconds=round(shock.vf_s), under_cpr=round(shock.vf_under_cpr_s or 0))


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
            parts += (
                _("Pause before") + f": {pause_text(what, what.pause_before_s, _)}",
                _("Pause after") + f": {pause_text(what, what.pause_after_s, _)}",
                _("VF or VT before it (estimate)") + f": {vf_text(what, _)}",
            )
        lines.append(f"{clock(t):>6}  {_.listed(parts)}")
    return "\n".join(map(displayable, lines)).rstrip()
