import pytest

from aed.tui.app import Taps


def taps_among(presses):
    """Looks for a kept-back press every 10 ms, as a very attentive app would."""
    taps, found = Taps(), []
    presses = {round(100 * t): key for t, key in presses}
    for tick in range(max(presses) + 100):
        found += taps.due(tick / 100)
        if tick in presses:
            found += taps.press(presses[tick], tick / 100)
    return found


@pytest.mark.parametrize("per_minute", [40, 100, 120, 180, 240])
def test_every_tap_counts(per_minute):
    assert len(taps_among([(n * 60 / per_minute, "space") for n in range(30)])) == 30


@pytest.mark.parametrize(
    ("wait_s", "repeat_s"), [(0.25, 0.03), (0.5, 0.09), (0.66, 0.04), (1, 0.1)]
)
def test_a_held_key_counts_once(wait_s, repeat_s):
    repeats = [(wait_s + n * repeat_s, "space") for n in range(100)]
    assert taps_among([(0, "space"), *repeats]) == ["space"]


def test_another_key_is_neither_a_repeat_nor_overtakes():
    assert taps_among([(0, "space"), (0.5, "space"), (0.52, "s")]) == ["space", "space", "s"]
