from concurrent.futures import Future

import numpy as np

from aed.monitor import Monitor
from devices.ports import BLOCK_SAMPLES, Block, Channel, Layout
from scenarios.patient import Vitals, simulate, strokes

CHANNELS = (Channel.ECG, Channel.ACC_X, Channel.ACC_Y, Channel.ACC_Z)


def observe(analyser, rhythm, seconds, compressions=(), lead_off=False, has_scale=True):
    world = simulate(Vitals().with_rhythm(rhythm), seconds, seed=3, compressions=compressions)
    monitor = Monitor(Layout(frozenset(CHANNELS), has_scale), analyser=analyser)
    for end in range(BLOCK_SAMPLES, len(world[Channel.ECG]) + 1, BLOCK_SAMPLES):
        samples = {name: world[name][end - BLOCK_SAMPLES : end] for name in CHANNELS}
        yield monitor.push(Block(samples, lead_off))


def test_its_advice_replaces_the_built_in_one_and_the_heart_rate_stays():
    *_, last = observe(lambda window: "shock", "sinus", 10)
    assert (last.rhythm.advice, last.rhythm.rhythm) == ("shock", "shockable")
    assert 60 < last.rhythm.heart_rate_per_min < 100


def test_it_is_shown_aligned_windows_under_cpr_and_the_raw_ecg_hands_off():
    windows = []
    list(observe(lambda w: windows.append(w) or "no_shock", "asystole", 26, strokes(0, 16)))
    assert 18 <= len(windows) <= 28
    assert all(len(w.ecg_mv) == len(w.cleaned_mv) == len(w.reference) for w in windows)
    under_cpr, hands_off = [w for w in windows if w.cpr][-6], windows[-1]
    assert under_cpr.cleaned_mv.std() < under_cpr.ecg_mv.std() / 2
    assert np.ptp(under_cpr.reference) > 40
    assert not hands_off.cpr
    assert np.array_equal(hands_off.ecg_mv, hands_off.cleaned_mv)


def test_it_cannot_advise_with_the_pads_off_or_on_raw_counts():
    for blind in ({"lead_off": True}, {"has_scale": False}):
        seen = observe(lambda window: "shock", "vf", 6, **blind)
        assert {each.rhythm.advice for each in seen} == {"undecided"}


def test_late_advice_from_under_cpr_does_not_count_once_the_hands_are_off():
    answers = []

    def slow(window):
        answers.append(Future())
        return answers[-1]

    hands_off = []
    for seen in observe(slow, "vf", 16, strokes(0, 10)):
        if seen.rhythm.hands_off and seen.t > 5:
            if not hands_off:
                [late.set_result("shock") for late in answers[:-1]]
            hands_off.append(seen.rhythm.advice)
    assert set(hands_off) == {"undecided"}
