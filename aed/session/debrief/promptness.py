"""How long the rescuer took to do each thing that was asked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from aed.rescue.guidance import COMPRESSING
from aed.session.debrief.story import Span, Story
from devices.commands import MarkCpr
from devices.events import Armed, Disarm, Shock, StateName

Step = Literal["power", "pads", "press", "cpr"]

# Full credit up to the first delay, and none from the second.
LIMITS_S: dict[Step, tuple[float, float]] = {
    "power": (20.0, 60.0),
    "pads": (20.0, 60.0),
    "press": (4.0, 15.0),
    "cpr": (5.0, 15.0),
}
HAS_PADS = (StateName.ANALYSING, StateName.ANALYSING_DURING_CPR)


@dataclass(frozen=True)
class Delay:
    step: Step
    asked_s: float
    length_s: float
    done: bool

    @property
    def credit(self) -> float:
        prompt_s, late_s = LIMITS_S[self.step]
        return min(max((late_s - self.length_s) / (late_s - prompt_s), 0.0), 1.0)


def measure_delays(story: Story) -> tuple[Delay, ...]:
    """What was left undone counts only if there had been time to do it."""
    delays = (*_getting_ready(story), *_presses(story), *_starts_of_cpr(story))
    return tuple(each for each in delays if each.done or each.credit < 1)


def first_compression_s(story: Story) -> float | None:
    """Sensed, or else marked by the instructor."""
    marks_s = [t for t, mark in story.inputs(MarkCpr) if mark.active]
    return next(iter([each.t for each in story.compressions] or marks_s), None)


def _delay(step: Step, window: Span, done_at_s: list[float]) -> Delay:
    done_s = next((t for t in done_at_s if window.holds(t)), None)
    end_s = window.end_s if done_s is None else done_s
    return Delay(step, window.start_s, end_s - window.start_s, done=done_s is not None)


def _getting_ready(story: Story) -> Iterator[Delay]:
    states = list(story.states())
    power = _delay("power", story.scored, [span.start_s for _, span in states])
    if (cpr_s := first_compression_s(story)) is not None:  # CPR until the AED comes is no delay
        power = replace(power, length_s=min(power.length_s, cpr_s - power.asked_s))
    yield power
    asked_s = [span.start_s for name, span in states if name is StateName.AWAITING_PADS]
    attached_s = [span.start_s for name, span in states if name in HAS_PADS]
    if asked_s or attached_s:
        yield _delay("pads", Span(min(asked_s + attached_s), story.scored.end_s), attached_s)


def _presses(story: Story) -> Iterator[Delay]:
    shocks_s = [shock.t for shock in story.of(Shock)]
    ends_s = sorted([*shocks_s, *(each.t for each in story.of(Disarm)), story.whole.end_s])
    for armed in story.of(Armed):
        if not armed.automatic:
            end_s = next((t for t in ends_s if t >= armed.t), armed.t)
            yield _delay("press", Span(armed.t, end_s), shocks_s)


def _starts_of_cpr(story: Story) -> Iterator[Delay]:
    if story.has_cpr_sensor:
        times_s = [each.t for each in story.compressions]
        for span in story.while_in(COMPRESSING):
            yield _delay("cpr", span, times_s)
