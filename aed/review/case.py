"""The account of a real case: its compressions, shocks, pauses, rhythms and circulation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal

from aed.capnography import Breath
from aed.review.circulation import suggest_circulation
from aed.review.findings import IMPEDANCES, examine
from aed.review.rhythms import RhythmSpan, held_rhythms, shockable_since_s
from aed.review.runs import PAUSE_S, CprRun, cut_to, find_runs
from aed.review.second_sensor import unfelt_cpr
from aed.review.shocks import find_shocks, fired_s, has_ecg_in_mv
from aed.review.targets import ReviewTargets
from aed.review.tracing import Tracing
from aed.session.debrief.spans import Span, any_holds, joined, shared, without
from devices.channels import CPR_SENSORS
from devices.errors import InputError
from devices.events import Compression
from devices.recordings import Recording
from devices.recordings.device_log import DeviceLog

# The device's log, our measurement of the signals, our suggestion, or the reviewer's word.
Provenance = Literal["device", "signal", "suggested", "reviewer"]
# What lies beside a shock in place of a compression. The edge is that of the stretch under review.
NoPause = Literal["circulation", "unseen", "edge"]

CONTEXT_S = 180.0  # beyond a stretch: enough to know a machine, or a circulation and its CO2
LAST_ECG_S = 10.0
UNSEEN_S = 10.0  # a sensor that is out for less, as around a shock, hides no more than a pause


@dataclass(frozen=True)
class CaseShock:
    """A shock. A pause is None if no compression lies on that side of it in the same arrest."""

    t: float
    joules: float | None
    source: Provenance
    pause_before_s: float | None
    pause_after_s: float | None
    sensor_was_out: bool  # in those pauses, which may then have been shorter
    vf_s: float | None  # since VF or VT was first seen, after any earlier shock
    vf_under_cpr_s: float | None  # of that time, if compressions could be seen in it
    had_ecg: bool  # just before it, so that VF could have been seen
    no_pause_before: NoPause | None
    no_pause_after: NoPause | None


@dataclass(frozen=True)
class CasePause:
    """Time in an arrest with no compressions."""

    span: Span
    kind: Literal["shock", "changeover", "other"]  # a changeover is between hands and a machine


@dataclass(frozen=True)
class ReviewedCase:
    """What happened in a real case, in seconds of its recording. Make one with `review_recording`.

    Attributes:
        path: The file, as the recording shows it: without a name or number from an export.
        whole: The stretch that was reviewed.
        targets: What its figures are set beside.
        runs: The runs of compressions, by hand and by machine.
        strays: How many strokes were counted outside those runs, such as knocks in transport.
        compression_source: Where they come from; None if nothing could show them.
        fired: The time, the energy and the source of each shock. `shocks` says more.
        circulation: When the patient had one.
        circulation_source: Whether that is our suggestion or the reviewer's word.
        blind: When no sensor could have shown compressions, however briefly.
        rhythms: The estimated rhythms, where one held.
        breaths: Each breath in the capnogram.
        tracing: The raw and the cleaned ECG.
        has_ecg_in_mv: False with no ECG, or one with no unit. Neither can show a shock or VF.
        log: The device's own log, if the file is an export.
        no_ecg: When there was no ECG.
        disputed: When the impedance showed compressions, and a better sensor did not.
        has_only_impedance: Whether that is the one CPR sensor.
    """

    path: Path
    whole: Span
    targets: ReviewTargets
    runs: Sequence[CprRun]
    strays: int
    compression_source: Provenance | None
    fired: Sequence[tuple[float, float | None, Provenance]]
    circulation: Sequence[Span]
    circulation_source: Provenance
    blind: Sequence[Span]
    rhythms: Sequence[RhythmSpan]
    breaths: Sequence[Breath]
    tracing: Tracing
    has_ecg_in_mv: bool = True
    log: DeviceLog | None = None
    no_ecg: Sequence[Span] = ()
    disputed: Sequence[Span] = ()
    has_only_impedance: bool = False

    @cached_property
    def cpr(self) -> list[Span]:
        """From the first to the last compression of each run."""
        return [run.span for run in self.runs]

    @cached_property
    def unseen(self) -> list[Span]:
        """The longer losses of the sensor. They are neither CPR nor a pause."""
        long = shared(_long(self.blind), [self.whole])
        return without(long, joined([*self.cpr, *self.circulation]))

    @property
    def without_ecg(self) -> list[Span]:
        """The longer losses of the ECG, from the first treatment to the last."""
        return shared(_long(self.no_ecg), [self.episode or self.whole])

    @cached_property
    def knows_circulation(self) -> bool:
        """Whether it was set, or could be judged. If not, the lack of one says nothing."""
        if self.circulation or self.circulation_source == "reviewer":
            return True
        judged = self.episode if self.episode and self.episode.length_s else self.whole
        lost = joined([*self.blind, *self.no_ecg])
        return bool(self.compression_source) and judged.overlap_s(lost) < judged.length_s / 2

    @cached_property
    def episode(self) -> Span | None:
        """From the first compression or shock to the last; None with neither."""
        times_s = [*(t for span in self.cpr for t in span), *(t for t, *_ in self.fired)]
        return Span(min(times_s), max(times_s)) if times_s else None

    @cached_property
    def arrests(self) -> list[Span]:
        """The episode without the time with circulation."""
        return without([self.episode], self.circulation) if self.episode else []

    @cached_property
    def cpr_due(self) -> list[Span]:
        """The time of the arrests in which compressions would have been seen."""
        return without(self.arrests, self.unseen)

    @cached_property
    def pauses(self) -> list[CasePause]:
        """Each pause, in order."""
        changeovers = [
            Span(one.span.end_s, other.span.start_s)
            for one, other in pairwise(self.runs)
            if one.by_machine != other.by_machine
        ]

        def pause(span: Span) -> CasePause:
            if span in changeovers:
                return CasePause(span, "changeover")
            return CasePause(
                span, "shock" if any(span.holds(t) for t, *_ in self.fired) else "other"
            )

        return [pause(span) for span in without(self.cpr_due, self.cpr) if span.length_s > PAUSE_S]

    @property
    def long_pauses(self) -> list[CasePause]:
        """Those over the target, in order."""
        return [pause for pause in self.pauses if pause.span.length_s > self.targets.pause_s]

    @cached_property
    def shocks(self) -> list[CaseShock]:
        """Each shock, with the pauses around it and the VF before it."""
        lasts_s = [self.whole.start_s, *(t for t, *_ in self.fired)]
        return [
            self._shock(last_s, *each) for last_s, each in zip(lasts_s, self.fired, strict=False)
        ]

    @property
    def shock_sources(self) -> list[Provenance]:
        """Where shocks were looked for: in the log, in the signal, or in each for a part."""
        logged_s = self.log.shocks_until_s if self.log else 0.0
        sources: list[Provenance] = ["device"] if logged_s > self.whole.start_s else []
        return (
            [*sources, "signal"] if self.has_ecg_in_mv and logged_s < self.whole.end_s else sources
        )

    def _shock(
        self, last_s: float, t: float, joules: float | None, source: Provenance
    ) -> CaseShock:
        since_s = shockable_since_s(self.rhythms, Span(last_s, t))
        vf = None if since_s is None else Span(since_s, t)
        before, after = self._pauses_around(t)
        before_s, after_s = (None if isinstance(s, str) else s for s in (before, after))
        paused = Span(t - (before_s or 0), t + (after_s or 0))
        last_ecg = without([Span(t - LAST_ECG_S, t)], self.no_ecg)
        return CaseShock(
            t,
            joules,
            source,
            before_s,
            after_s,
            sensor_was_out=paused.overlap_s(self.blind) > 0,
            vf_s=vf.length_s if vf else None,
            vf_under_cpr_s=vf.overlap_s(self.cpr) if vf and not vf.overlap_s(self.unseen) else None,
            had_ecg=self.has_ecg_in_mv and bool(last_ecg),
            no_pause_before=before if isinstance(before, str) else None,
            no_pause_after=after if isinstance(after, str) else None,
        )

    def _pauses_around(self, t: float) -> tuple[float | NoPause, float | NoPause]:
        """The pause before it starts at the last compression, or where the circulation ended."""
        if any_holds(self.cpr, t):
            return 0.0, 0.0
        gaps = without([self.whole], joined([*self.cpr, *self.circulation, *self.unseen]))
        gap = next((each for each in gaps if each.holds(t)), Span(t, t))

        def bound(at_s: float) -> NoPause:
            if any_holds(self.circulation, at_s):
                return "circulation"
            return "unseen" if any_holds(self.unseen, at_s) else "edge"

        has_start = any(s.end_s == gap.start_s for s in (*self.cpr, *self.circulation))
        has_end = any(span.start_s == gap.end_s for span in self.cpr)
        return (
            t - gap.start_s if has_start else bound(gap.start_s),
            gap.end_s - t if has_end else bound(gap.end_s),
        )


def review_recording(
    recording: Recording,
    start_s: float = 0.0,
    end_s: float | None = None,
    *,
    circulation: Sequence[tuple[float, float]] | None = None,
    targets: ReviewTargets | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> ReviewedCase:
    """Give an account of a real resuscitation, as `aed review` does.

    Args:
        recording: An open recording.
        start_s: The first second to review.
        end_s: The last one. None is the end of the recording.
        circulation: The start and the end of each time with circulation, in seconds of the
            recording. An empty list says that there was none, and None asks for a suggestion.
        targets: The bands and targets. None takes the usual ones.
        on_progress: Called with the share that is done, from 0 to 1.

    Returns:
        The account, which no longer needs the recording.

    Raises:
        InputError: The stretch or a circulation lies outside the recording, or it is damaged.
    """
    whole, log = Span(*recording.span(start_s, end_s)), recording.log
    given = None if circulation is None else _checked(circulation, recording)
    wide = _with_context(whole, recording)  # all is judged in this, and then cut to the stretch
    found = examine(recording, wide, on_progress)
    unfelt, doubtful = unfelt_cpr(recording, found)
    if unfelt:  # once more, since the cleaned ECG and the rhythm rest on the sensor too
        found = examine(recording, wide, on_progress, unfelt)
    source: Provenance | None = "signal"
    compressions, blind = found.compressions, joined([*found.blind, *doubtful])
    sensors = recording.layout.channels & {each for sensor in CPR_SENSORS for each in sensor}
    if not sensors:
        source, blind = None, [wide]
        if log and log.compressions:
            source, compressions = "device", list(_logged_compressions(log, wide))
            blind = without([wide], [Span(0.0, log.compressions_until_s)])
    runs = find_runs(compressions)
    cpr = [run.span for run in runs]

    logged = log.shocks if log else ()
    fired: list[tuple[float, float | None, Provenance]] = [
        (t, each.joules, "device")
        for t, each in zip(fired_s(recording, [each.t for each in logged]), logged, strict=True)
    ]
    for unlogged in without([wide], [Span(0.0, log.shocks_until_s)] if log else []):
        shocks_s = find_shocks(recording, unlogged, held_rhythms(found.looks), cpr)
        fired += ((t, None, "signal") for t in shocks_s)
    shocks_s = [t for t, *_ in fired]
    rhythms = held_rhythms(found.looks, shocks_s)

    pumping = given or []
    if given is None and source:
        lost = _long([*blind, *found.no_ecg])
        pumping = suggest_circulation(wide, cpr, shocks_s, rhythms, found.breaths, lost)
    runs = cut_to(whole, runs)
    counted = sum(whole.holds(each.t) for each in compressions)
    return ReviewedCase(
        path=recording.shown_path,
        whole=whole,
        targets=targets or ReviewTargets(),
        runs=runs,
        strays=counted - sum(len(run.compressions) for run in runs),
        compression_source=source,
        fired=[each for each in fired if whole.holds(each[0])],
        circulation=shared(pumping, [whole]),
        circulation_source="suggested" if given is None else "reviewer",
        blind=blind,
        rhythms=[r._replace(span=span) for r in rhythms for span in shared([r.span], [whole])],
        breaths=[each for each in found.breaths if whole.holds(each.t_s)],
        tracing=found.tracing,
        has_ecg_in_mv=has_ecg_in_mv(recording),
        log=log,
        no_ecg=found.no_ecg,
        has_only_impedance=bool(sensors) and sensors <= set(IMPEDANCES),
        disputed=shared(joined([*unfelt, *doubtful]), [whole]),
    )


def _long(losses: Sequence[Span]) -> list[Span]:
    return [span for span in losses if span.length_s > UNSEEN_S]


def _with_context(whole: Span, recording: Recording) -> Span:
    """The stretch and what lies around it, unless that is the damage which it was to avoid."""
    try:
        wide = Span(*recording.span(max(whole.start_s - CONTEXT_S, 0), whole.end_s + CONTEXT_S))
        for margin in without([wide], [whole]):
            recording.read(*margin)
    except InputError:
        return whole
    return wide


def _checked(circulation: Sequence[tuple[float, float]], recording: Recording) -> list[Span]:
    spans = [Span(*each) for each in circulation]
    for span in spans:
        given = f"--circulation {span.start_s:g}-{span.end_s:g}"
        if not span.start_s < span.end_s:
            raise InputError(f"{given}: the end must come after the start.")
        if not span.overlap_s([Span(0, recording.duration_s)]):
            raise InputError(
                f"{recording.shown_path}: {given} lies outside the recording, "
                f"which runs from 0 to {recording.duration_s:g} s."
            )
    return joined(spans)


def _logged_compressions(log: DeviceLog, whole: Span) -> Iterator[Compression]:
    last_s = -math.inf
    for each in log.compressions:
        if whole.holds(each.t) and (gap_s := each.t - last_s) > 0:
            yield Compression(each.t, each.depth_mm, 60 / gap_s if gap_s <= PAUSE_S else None)
            last_s = each.t
