"""The debrief for a terminal. Every string goes in as `Text`, so that none is read as markup."""

from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from aed.session.debrief import wording
from aed.session.debrief.summary import Debrief
from devices.textfile import printable

BAR_CELLS = 10


def render_debrief(debrief: Debrief) -> RenderableType:
    settings = debrief.session.settings
    heading = " - ".join(filter(None, (settings.title, settings.learner)))
    colour = "red" if debrief.failure else "green"
    advice = [(f"{number}.", text) for number, text in enumerate(debrief.to_do_better, start=1)]
    return Group(
        Text(printable(heading), style="bold"),
        Text(f"Score {debrief.score} of 100. {wording.verdict(debrief)}.", style=f"bold {colour}"),
        *_section("To do better", advice or [("Nothing that the sensors could see.",)]),
        *_section(
            "Points",
            (
                (part.label, _bar(part.credit), f"{part.weight * part.credit:.0f} of {part.weight}")
                for part in debrief.parts
            ),
        ),
        *_section("Figures", wording.figures(debrief)),
        *_section(
            "Skills (- is left for the instructor)",
            ((wording.SKILL_MARKS[skill.done], skill.text) for skill in debrief.checklist),
        ),
        *_section("Timeline", ((wording.clock(t), text) for t, text in wording.timeline(debrief))),
    )


def _section(title: str, rows: Iterable[tuple[str, ...]]) -> list[RenderableType]:
    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if not table.row_count:
        return []
    return [Text(f"\n{title}", style="bold"), Padding(table, (0, 0, 0, 2), expand=False)]


def _bar(share: float) -> str:
    return ("#" * round(share * BAR_CELLS)).ljust(BAR_CELLS, ".")
