"""Draws a debrief: for a terminal, and as one printable HTML file."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from aed.session.debrief import wording
from aed.session.debrief.judging.score import Part
from aed.session.debrief.summary import OUTCOMES, Debrief
from aed.session.reader import Session, Waveform
from aed.words import Words
from devices.files.textfile import displayable, isolated
from devices.ports import CORE_HZ, Channel

if TYPE_CHECKING:
    from rich.console import RenderableType

COLOURS = {"passed": "green", "needs_remediation": "red"}
BAR_CELLS = 10
STRIP_S = 8
MAX_STRIPS = 60
UNITS_PER_S = 100  # the strips' SVG units
HALF_HEIGHT = 40
FULL_SCALES_MV = (0.5, 1.0, 2.0, 4.0, 8.0)
TICKS_S = (10, 30, 60, 120, 300, 600, 1800, 3600, 4 * 3600)


def render_debrief(debrief: Debrief) -> "RenderableType":
    """Lay a debrief out for a terminal.

    Args:
        debrief: The attempt.

    Returns:
        Something that Rich and Textual can show. No text in it is read as markup.
    """
    from rich.console import Group
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    def section(title: str, rows: Iterable[tuple[str, ...]]) -> Group:
        table = Table.grid(padding=(0, 2))
        for row in rows:
            table.add_row(*(Text(displayable(cell)) for cell in row))
        shown = Text(f"\n{title}", style="bold"), Padding(table, (0, 0, 0, 2), expand=False)
        return Group(*shown) if table.row_count else Group()

    _, settings = debrief.words, debrief.session.settings
    advice: list[tuple[str, ...]] = [
        (f"{number}.", text) for number, text in enumerate(debrief.to_do_better, start=1)
    ]
    if remark := wording.no_advice_text(debrief):
        advice.append(("-", remark) if advice else (remark,))
    points = [(part.label, _bar(part.credit), _points(part, _)) for part in debrief.shown_parts]
    skills = [
        (
            _(wording.SKILL_MARKS[skill.done]),
            skill.text,
            wording.doubt_text(skill) or wording.judge_text(skill, _),
        )
        for skill in debrief.checklist
    ]
    team = [
        (member.learner, _.sentence(wording.verdict(member)), wording.score_text(member))
        for member in debrief.members
    ]
    sheet = debrief.story.sheet
    legend = _("Skills (- is left for the instructor)") if settings.is_watched else _("Skills")
    heading = _(settings.title), _(sheet.title) if sheet else "", debrief.learner
    return Group(
        Text(displayable(" - ".join(filter(None, heading))), "bold"),
        Text(
            displayable(_.sentence(wording.verdict(debrief))),
            f"bold {COLOURS.get(debrief.outcome, 'yellow')}",
        ),
        *(Text(displayable(line)) for line in wording.remarks(debrief)),
        section(_("Team"), team),
        section(_("To do better"), advice),
        section(_("Points for the debrief"), (("-", _(point)) for point in settings.points)),
        section(_("Points"), points),
        section(_("Figures"), wording.figures(debrief)),
        section(legend, skills),
        section(_("Timeline"), ((wording.clock(t), text) for t, text in wording.timeline(debrief))),
    )


def _bar(share: float) -> str:
    return ("#" * round(share * BAR_CELLS)).ljust(BAR_CELLS, ".")


def _points(part: Part, _: Words) -> str:
    return _("{earned} of {points}", earned=round(part.weight * part.credit), points=part.weight)


def html_report(debrief: Debrief) -> str:
    """Write a debrief as a printable page, with the ECG that led to each decision.

    Args:
        debrief: The attempt.

    Returns:
        One HTML document, with no script and no outside resource.
    """
    story = debrief.story
    start_s, end_s = story.whole
    length_s = max(end_s - start_s, 1.0)
    tick_s = next((each for each in TICKS_S if length_s / each <= 12), TICKS_S[-1])
    decisions, _ = story.decisions, debrief.words
    captions = [(each.t, wording.decision_text(each, _)) for each in decisions]
    if story.is_advanced:  # where a shock is the team's own decision
        captions += [(each.t, wording.shock_text(each, story, _)) for each in story.shocks]
    return render_page(
        "report.html",
        debrief.words,
        debrief=debrief,
        settings=story.settings,
        wording=wording,
        points=_points,
        across=lambda t: (t - start_s) / length_s,
        ticks_s=range(math.ceil(start_s / tick_s) * tick_s, int(end_s) + 1, tick_s),
        arrests=[] if story.is_replay else story.arrests,
        asked_for_cpr=story.asked,
        hands_off=story.must_be_clear,
        compressions=[each for each in story.felt if story.is_own(each.t)],
        needless=story.needless_compressions,
        shocks=story.shocks,
        decisions=decisions,
        strips=[
            (t, text, *_strip(debrief.session, t)) for t, text in sorted(captions)[:MAX_STRIPS]
        ],
        strips_in_all=len(captions),
        strip_s=STRIP_S,
    )


def render_page(name: str, _: Words, package: str = "aed.session", **values: object) -> str:
    """Fill in one of the printable pages. That of another package may extend those here."""
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(each, "pages") for each in (package, "aed.session")]),
        autoescape=True,
        finalize=_kept_apart,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    common = {"_": _, "outcomes": OUTCOMES, "marks": wording.SKILL_MARKS}
    page = environment.get_template(name).render(common | values)
    return page.encode(errors="replace").decode()  # a name from a command line may be no text


def _kept_apart(value: object) -> object:
    """Isolate the right-to-left words in whatever a page shows. Markup stays markup."""
    if isinstance(value, str) and not value.isascii():
        return (type(value) if hasattr(value, "__html__") else str)(isolated(value))
    return value


def _strip(session: Session, t: float) -> tuple[float, str, str]:
    """The ECG that led to a decision: its full scale in mV, and the raw and cleaned SVG paths."""
    stop = round((t - session.settings.start_s) * CORE_HZ)
    raw = _centred(session.samples.get(Channel.ECG, session.ecg_clean), stop)
    cleaned = _centred(session.ecg_clean, stop)
    peak_mv = np.percentile(np.abs(np.nan_to_num(np.r_[raw, cleaned])), 99.5)
    full_scale_mv = next((mv for mv in FULL_SCALES_MV if mv >= peak_mv), FULL_SCALES_MV[-1])
    return full_scale_mv, _path(raw / full_scale_mv), _path(cleaned / full_scale_mv)


def _centred(ecg_mv: Waveform, stop: int) -> Waveform:
    start = stop - STRIP_S * CORE_HZ
    window = np.full(stop - start, np.nan, np.float32)
    saved = ecg_mv[max(start, 0) : max(stop, 0)]
    window[max(-start, 0) :][: len(saved)] = saved
    known = window[np.isfinite(window)]
    return window - np.float32(np.median(known)) if len(known) else window


def _path(values: Waveform) -> str:
    """From -1 to 1; the pen lifts over missing samples."""
    steps, pen = [], "M"
    for n, y in enumerate((-HALF_HEIGHT * np.clip(values, -1, 1)).tolist()):
        if math.isnan(y):
            pen = "M"
        else:
            steps.append(f"{pen}{n * UNITS_PER_S / CORE_HZ:.1f},{y:.1f}")
            pen = " "
    return "".join(steps)
