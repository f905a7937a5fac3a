"""One learner's attempts over the months: a page with plots, a calendar reminder, and CSV."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self

from aed.rescue.protocol import DEPTH_MM, MAX_PAUSE_S, RATE_PER_MIN, Band
from aed.rescue.settings import Learner
from aed.session.debrief.report import render_page
from aed.session.register import plots
from aed.session.register.attempts import OUTCOME_NAMES, STRUCK_OUT, Attempt
from aed.session.register.classes import learner_of
from aed.session.register.due import (
    OCCASIONS,
    Renewal,
    checked_interval,
    interval_of,
    is_own_pass,
    occasion_of,
)
from aed.session.register.plots import DatedFigure, TrendPlot
from aed.session.register.results import results_csv
from aed.session.register.store import Register
from aed.session.register.verdicts import list_attempts
from aed.words import N_, words
from aed.words.names import folded, number_key
from devices.errors import InputError

NO_SUCH_LEARNER = N_("The register has no such learner.")
OWN_PAUSE_S = Band(0, MAX_PAUSE_S)
AGES = {"adult": N_("Adult"), "child": N_("Child"), "infant": N_("Infant")}
RING_AT = timedelta(hours=9)  # on the day itself
# No team: a learner may be handed this, and it would name the others.
PROGRESS_COLUMNS = (
    "learner", "staff_number", "group", "started", "title", "age", "occasion", "performer",
    "outcome", "outcome_text", "score", "depth_mm", "depth_in_range", "rate", "rate_in_range",
    "longest_own_pause_s", "compression_fraction", "to_do_better", "learner_id",
)  # fmt: skip


class Figures(NamedTuple):
    """An attempt's figures, rounded so that they lie on the same side of a band as was judged."""

    depth_mm: int | None
    rate: int | None
    pause_s: float | None

    @classmethod
    def of(cls, attempt: Attempt) -> Self:
        depth_mm, rate, pause_s = attempt.depth_mm, attempt.rate, attempt.longest_own_pause_s
        return cls(
            None if depth_mm is None else round(depth_mm),
            None if rate is None else round(rate),
            None if pause_s is None else _rounded_pause_s(pause_s),
        )


def _rounded_pause_s(pause_s: float) -> float:
    shown_s = round(pause_s, 1)
    return MAX_PAUSE_S + 0.1 if shown_s <= MAX_PAUSE_S < pause_s else shown_s


class Chart(NamedTuple):
    """A plot with its words. There is no plot if nothing was measured."""

    title: str
    target: str
    plot: TrendPlot | None


@dataclass(frozen=True)
class Progress:
    """What one learner has done, in every class. It holds nothing of anyone else.

    Attributes:
        renewal: Who they are, their last pass and their next date.
        attempts: The oldest first, with those that were struck out.
        language: The code of the language.
    """

    renewal: Renewal
    attempts: Sequence[Attempt]
    language: str

    @classmethod
    def of(
        cls,
        register: Register,
        learner_id: str,
        language: str = "en",
        every_days: int | None = None,
        today: date | None = None,
    ) -> Self:
        """Gather a learner's attempts. `every_days` stands in for the register's own interval.

        Raises:
            InputError: There is no such learner, or the interval is out of range.
        """
        every_days = interval_of(register) if every_days is None else checked_interval(every_days)
        register.catch_up()
        learner = None if register.is_bare else register.find_learner(learner_id)
        if learner is None:
            raise InputError(NO_SUCH_LEARNER)
        attempts = list_attempts(register.file, None, None, language, learner_id)
        passed = next(filter(is_own_pass, reversed(attempts)), None)
        return cls(Renewal(learner, passed, every_days, today or date.today()), attempts, language)

    @property
    def learner(self) -> Learner:
        return self.renewal.learner

    @property
    def due(self) -> date | None:
        """The day of their next practice. None if they have never passed, and so are due now."""
        return self.renewal.due

    @property
    def own_attempts(self) -> list[Attempt]:
        """Those that show their skill: no demonstration, and none that was struck out."""
        return [e for e in self.attempts if e.performer == "learner" and e.outcome != STRUCK_OUT]

    @property
    def file_stem(self) -> str:
        """A name for their files that any system takes."""
        text = f"progress {self.learner.name} {self.learner.staff_number}"
        return "-".join(re.findall(r"\w+", text))[:60]

    def html(self) -> str:
        """Write their page: one printable document, with no script and no outside resource."""
        _ = words(self.language)
        return render_page(
            "progress.html",
            _,
            learner=self.learner,
            standing=self.renewal.to_row(_),
            every_days=self.renewal.every_days,
            charts=list(self._charts()),
            frame=plots,
            outcomes=OUTCOME_NAMES,
            attempts=[
                (each, _(OCCASIONS[occasion_of(each)]), Figures.of(each))
                for each in reversed(self.attempts)
            ],
        )

    def reminder_ics(self) -> str:
        """Write an all-day calendar event for their next date, or for today if that has passed."""
        from icalendar import Alarm, Calendar, Event

        _, today, now = words(self.language), self.renewal.today, datetime.now(UTC)
        day, title = max(self.due or today, today), _("CPR practice is due")
        event = Event()
        # A calendar replaces an event by one with the same UID and a higher sequence.
        event.add("uid", f"{self.learner.id}@aed-trainer")
        event.add("sequence", int((now - datetime(2025, 1, 1, tzinfo=UTC)).total_seconds()) % 2**31)
        event.add("dtstamp", now)
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(days=1))
        event.add("summary", title)
        event.add("description", self.learner.name)
        event.add("transp", "TRANSPARENT")  # it does not make the day busy
        alarm = Alarm()
        alarm.add("action", "DISPLAY")
        alarm.add("description", title)
        alarm.add("trigger", RING_AT)
        event.add_component(alarm)
        calendar = Calendar()
        calendar.add("prodid", "-//AED trainer//Practice//EN")
        calendar.add("version", "2.0")
        calendar.add_component(event)
        return str(calendar.to_ical(), "utf-8")

    def csv(self) -> str:
        """Write a row for each attempt, the oldest first. Save it as `utf-8-sig`."""
        _ = words(self.language)
        rows = (
            each.to_row() | {"occasion": occasion_of(each), "title": _(each.title)}
            for each in self.attempts
        )
        return results_csv(rows, PROGRESS_COLUMNS)

    def files(self) -> dict[str, str]:
        """Return the name and the text of each of the three, to be saved as UTF-8."""
        texts = {"html": self.html(), "ics": self.reminder_ics(), "csv": "\ufeff" + self.csv()}
        return {f"{self.file_stem}.{ending}": text for ending, text in texts.items()}

    def _charts(self) -> Iterator[Chart]:
        """Depth has a chart for each band, so that an infant's is never held against an adult's."""
        _ = words(self.language)
        own = sorted(self.own_attempts, key=_when)
        if not own:
            return

        def plot(
            attempts: list[Attempt], figure: Callable[[Figures], float | None], band: Band | None
        ) -> TrendPlot | None:
            figures = [DatedFigure(_when(each), figure(Figures.of(each))) for each in attempts]
            if all(each.value is None for each in figures):
                return None
            return TrendPlot.of(figures, band, (_when(own[0]), _when(own[-1])), _)

        def target(band: Band | None) -> str:
            return _("Target: {low} to {high}", low=band.low, high=band.high) if band else ""

        by_band: dict[Band | None, list[Attempt]] = {}
        for each in own:
            by_band.setdefault(DEPTH_MM.get(each.age), []).append(each)
        for band, attempts in by_band.items():
            title, ages = _("Depth, mm"), {each.age for each in attempts}
            if band and (len(by_band) > 1 or ages != {"adult"}):
                named = _.listed(_(name) for age, name in AGES.items() if age in ages)
                title = _("{label}: {text}", label=title, text=named)
            yield Chart(title, target(band), plot(attempts, lambda each: each.depth_mm, band))
        rates = plot(own, lambda each: each.rate, RATE_PER_MIN)
        yield Chart(_("Rate, a minute"), target(RATE_PER_MIN), rates)
        pauses = plot(own, lambda each: each.pause_s, OWN_PAUSE_S)
        limit = _("Target: {high} at most", high=round(MAX_PAUSE_S))
        yield Chart(_("Longest pause, s"), limit, pauses)


def find_learner(register: Register, wanted: str) -> Learner:
    """Find the one learner with this id, staff number or name, or raise `InputError`."""
    learners, text, number = _learners(register), folded(wanted), number_key(wanted)
    found = [e for e in learners if text and text in map(folded, (e.id, e.staff_number, e.name))]
    found = found or [e for e in learners if number and number_key(e.staff_number) == number]
    if not found:
        raise InputError(f"No learner is called {wanted[:80]!r}. `aed due` lists them.")
    if len(found) > 1:
        marks = "; ".join(f"{each.id} {each.staff_number} {each.group}".strip() for each in found)
        raise InputError(
            f"{len(found)} learners are called {wanted!r}. "
            f"Give a staff number or a learner_id: {marks}."
        )
    return found[0]


def _learners(register: Register) -> list[Learner]:
    if register.is_bare:
        return []
    register.catch_up()
    return register.file.run(lambda db: [*map(learner_of, db.execute("SELECT * FROM learner"))])


def _when(attempt: Attempt) -> datetime:
    return datetime.fromisoformat(attempt.started).replace(tzinfo=None)
