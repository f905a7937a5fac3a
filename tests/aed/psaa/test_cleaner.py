from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aed.psaa import Cleaner, PsaaSettings, clean, grade
from aed.psaa.patent import Recursive
from aed.psaa.settings import grid_for
from aed.psaa.windows import FIT_START, FIT_STOP, START, STOP, Planner, taper
from tools.bench._mixtures import TUNING
from tools.bench.psaa import library

FS = 250.0
EVERY_KIND = [
    PsaaSettings(),
    PsaaSettings(windows="fixed", stitching="equal", overlap=6),
    PsaaSettings(method="recursive"),
    PsaaSettings(method="regression", windows="adaptive"),
    PsaaSettings(source="harmonics"),
    PsaaSettings(source="low-band"),
    PsaaSettings(source="shared"),
]


@cache
def scene(fs=FS, duration_s=24):
    """Time, a VF-like heart, uneven compressions, and their nonlinear artifact 10 dB above it."""
    t = np.arange(round(duration_s * fs)) / fs
    heart = 0.35 * np.sin(2 * np.pi * 4.6 * t + 3 * np.sin(1.3 * t) + 2 * np.sin(2.9 * t))

    def depth(t):
        return np.sin(np.pi * 1.8 * t + 0.3 * np.sin(0.9 * t)) ** 2 * (1 + 0.2 * np.sin(1.7 * t))

    artifact = 3 * depth(t - 0.06) - 1.5 * depth(t + 0.04) ** 2
    return t, heart, depth(t), artifact - artifact.mean()


def gain_db(artifact, estimate, part=slice(None)):
    return 10 * np.log10(np.var(artifact[part]) / np.var((artifact - estimate)[part]))


def noise(length, seed=0, smoothing=1):
    white = np.random.default_rng(seed).normal(size=length)
    return np.convolve(white, np.hanning(smoothing + 2), "same")


@pytest.mark.parametrize("fs", [100.0, 250.0, 360.0, 2000.0])
def test_removes_the_artifact_at_any_sample_rate(fs):
    _, heart, depth, artifact = scene(fs)
    result = clean(heart + artifact, depth, fs)
    assert gain_db(artifact, result.artifact) > 12
    np.testing.assert_allclose(result.cleaned + result.artifact, heart + artifact, atol=1e-12)


@pytest.mark.parametrize("chosen", EVERY_KIND, ids=range(len(EVERY_KIND)))
def test_a_stream_equals_the_whole_array_and_keeps_its_stated_delay(chosen):
    _, heart, depth, artifact = scene(duration_s=12)
    signals = np.column_stack([heart + artifact, depth])
    has_reference = chosen.source == "sensor"
    whole = clean(signals, depth if has_reference else None, FS, chosen)
    cleaner, pieces, pushed, received = Cleaner(FS, chosen), [], 0, 0
    for block in np.split(signals, np.sort(np.random.default_rng(1).integers(0, len(depth), 200))):
        result = cleaner.push(block, block[:, 1] if has_reference else None)
        assert result.start == received
        pushed, received = pushed + len(block), received + len(result.raw)
        assert pushed - received <= cleaner.delay_s * FS
        pieces.append(result.artifact)
    assert gain_db(artifact, whole.artifact[:, 0]) > 4
    np.testing.assert_allclose(
        np.vstack([*pieces, cleaner.flush().artifact]), whole.artifact, atol=1e-9
    )


def test_the_default_delay_is_2_5_s():
    assert Cleaner(FS).delay_s == pytest.approx(2.5, abs=0.01)


def test_units_offsets_and_polarity_of_the_signal_do_not_matter():
    _, heart, depth, artifact = scene()
    plain = clean(heart + artifact, depth, FS).artifact
    scaled = clean(1e5 - 300 * (heart + artifact), 80 + 1e-3 * depth, FS).artifact
    np.testing.assert_allclose(scaled / -300, plain, atol=1e-6)


def test_channels_cleaned_together_equal_each_cleaned_alone():
    t, heart, depth, artifact = scene()
    signals = np.column_stack([heart + artifact, 9e4 - 400 * np.roll(depth, 30), np.sin(50 * t)])
    together = clean(signals, depth, FS).artifact
    for column in range(3):
        alone = clean(signals[:, column], depth, FS).artifact
        np.testing.assert_allclose(together[:, column], alone, atol=1e-7)


def test_two_references_remove_two_artifacts():
    t, heart, depth, artifact = scene()
    sway = noise(len(t), smoothing=40) / 10
    signal = heart + artifact + 3 * sway
    both = clean(signal, np.column_stack([depth, sway]), FS).artifact
    assert (
        gain_db(signal - heart, both)
        > gain_db(signal - heart, clean(signal, depth, FS).artifact) + 3
    )


def test_needs_no_time_to_converge_after_a_change_of_rescuer():
    t, heart, depth, artifact = scene()
    compressing = (t < 10) | (t > 14)
    changed = np.where(t < 12, artifact, -np.roll(artifact, 25)) * compressing
    estimate = clean(heart + changed, depth * compressing, FS).artifact
    assert gain_db(changed, estimate, (t > 14) & (t < 17)) > 9


def test_one_huge_spike_is_soon_forgotten():
    t, heart, depth, artifact = scene()
    estimate = clean(heart + artifact + 30 * np.exp(-(((t - 10) / 0.1) ** 2)), depth, FS).artifact
    assert gain_db(artifact, estimate, (t > 13) & (t < 18)) > 9


@pytest.mark.parametrize(
    "reference",
    [np.zeros(6000), np.full(6000, np.nan), 1 + 0.004 * noise(6000)],
    ids=["flat", "dead", "noise"],
)
def test_a_still_reference_leaves_the_signal_untouched(reference):
    _, heart, _, _ = scene()
    np.testing.assert_array_equal(clean(heart, reference, FS).cleaned, heart)


def test_a_moving_reference_that_explains_nothing_is_bypassed_unless_asked():
    t, _, depth, _ = scene()
    signal = noise(len(t), smoothing=10)
    assert not clean(signal, depth, FS).artifact.any()
    assert clean(signal, depth, FS, PsaaSettings(bypass=False)).artifact.std() > 0.1


def test_gaps_stay_gaps_and_spoil_nothing_else():
    t, heart, depth, artifact = scene()
    signal, reference = heart + artifact, depth.copy()
    signal[[0, 1000]] = signal[2000:2250] = reference[3000:3200] = reference[500] = np.nan
    result = clean(signal, reference, FS)
    np.testing.assert_array_equal(np.isnan(result.cleaned), np.isnan(signal))
    assert gain_db(artifact, result.artifact, t > 16) > 12


@pytest.mark.parametrize(
    ("method", "lag_s"), [("regression", -0.1), ("regression", 0.2), ("least-squares", 0.45)]
)
def test_finds_the_lag_and_realigns_by_it(method, lag_s):
    reference = noise(8000, smoothing=20)
    artifact = np.roll(reference, round(lag_s * FS))
    result = clean(artifact + 0.1 * noise(8000, seed=1), reference, FS, PsaaSettings(method=method))
    assert result.lag_s == pytest.approx(lag_s, abs=0.02)
    assert gain_db(artifact, result.artifact, slice(3000, 7500)) > 12


def test_the_recursion_solves_the_causal_correlation_equations():
    x, y = noise(128, smoothing=3), noise(128, seed=1)
    estimator = Recursive(PsaaSettings(method="recursive", bypass=False))
    ((h,),) = estimator.fit(y[None], x[None], np.array([[0, 128, 0, 128]]), np.array([0]))
    x, y = x - x.mean(), y - y.mean()
    rxx, ryx = np.correlate(x, x, "full")[127:143], np.correlate(y, x, "full")[127:143]
    np.testing.assert_allclose(np.convolve(h, rxx)[:16], ryx)


def test_adaptive_windows_hold_whole_compressions_and_never_fit_across_a_start():
    grid = grid_for(PsaaSettings(), FS)
    n = np.arange(600)
    wave = np.sin(2 * np.pi * (n - 110.5) / 18) * (n > 110)
    windows = Planner(grid).push(wave, wave)
    fitted = windows[windows[:, FIT_START] < windows[:, FIT_STOP]]
    assert fitted[0, FIT_START] == 111
    assert set(fitted[1:, STOP] - fitted[1:, START]) == {36}


def test_stitching_weights():
    centre, equal = (
        np.array([part.mean() for part in np.array_split(taper(kind), 6)])
        for kind in ("centre", "equal")
    )
    assert centre[0] < centre[1] < centre[2]
    assert centre == pytest.approx(centre[::-1], abs=0.01)
    assert equal[1:5] == pytest.approx(1)


@pytest.mark.parametrize("stitching", ["centre", "equal"])
def test_no_step_at_a_seam(stitching):
    t, _, depth, _ = scene()
    signal = depth * (1 + t % 3)  # the fit changes from window to window
    estimate = clean(signal, depth, FS, PsaaSettings("regression", stitching=stitching)).artifact
    assert np.abs(np.diff(estimate[500:])).max() < 4 * np.abs(np.diff(depth)).max()


def test_harmonics_need_no_sensor_and_spare_vf_which_the_low_band_takes():
    _, heart, _, artifact = scene()
    harmonics = PsaaSettings(source="harmonics")
    assert gain_db(artifact, clean(heart + artifact, None, FS, harmonics).artifact) > 10
    assert not clean(heart, None, FS, harmonics).artifact.any()
    assert clean(heart, None, FS, PsaaSettings(source="low-band")).cleaned.std() < 0.3 * heart.std()


def test_two_corrupted_signals_lose_what_they_share():
    t, heart, depth, artifact = scene()
    signals = np.column_stack([heart + artifact, 40 * depth + noise(len(t))])
    shared = clean(signals, None, FS, PsaaSettings(source="shared")).artifact
    assert gain_db(artifact, shared[:, 0]) > 10
    assert gain_db(40 * depth, shared[:, 1]) > 10


def test_slow_artifacts_such_as_breathing_need_a_lower_band():
    t, heart, _, _ = scene(duration_s=120)
    breathing = np.sin(2 * np.pi * 0.25 * t + np.sin(0.2 * t))
    slow = PsaaSettings(band_hz=(0.05, 2), window_s=12, windows="fixed")
    artifact = np.roll(breathing, 100)
    assert gain_db(artifact, clean(heart + artifact, breathing, FS, slow).artifact) > 15


def test_grade_follows_size_and_likeness():
    t, heart, _, artifact = scene()
    names = [grade(heart, scale * artifact, FS).name for scale in (0, 0.2, 0.6, 2)]
    assert names == ["none", "mild", "moderate", "severe"]
    slow, fast = np.sin(12 * t), np.sin(40 * t)
    assert grade(1.2 * fast, slow, FS).name == "mild"
    assert grade(1.2 * slow, slow, FS).name == "moderate"
    assert grade(fast, 10 * fast, FS).snr_db == pytest.approx(-20)


@settings(max_examples=40)
@given(
    length=st.integers(0, 900),
    fs=st.sampled_from([10.0, 31.0, 125.0, 333.3]),
    method=st.sampled_from(["least-squares", "recursive", "regression"]),
    windows=st.sampled_from(["adaptive", "fixed"]),
    taps=st.integers(1, 40),
    overlap=st.integers(2, 5),
    lags=st.lists(st.floats(-1, 1), min_size=2, max_size=2).map(sorted),
)
def test_any_settings_give_a_finite_estimate_of_every_sample(
    length, fs, method, windows, taps, overlap, lags
):
    chosen = PsaaSettings(method, windows=windows, taps=taps, overlap=overlap, lag_s=tuple(lags))
    reference = noise(900, smoothing=9)[:length]
    artifact = clean(2 * reference, reference, fs, chosen).artifact
    assert artifact.shape == (length,)
    assert np.isfinite(artifact).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PsaaSettings(method="rls"), "Choose from: least-squares"),
        (lambda: PsaaSettings(band_hz=(3, 1)), "band must rise"),
        (lambda: PsaaSettings(window_s=float("nan")), "window lasts"),
        (lambda: Cleaner(0), "at least 10 Hz"),
        (lambda: clean([1, 2], [1], FS), "shapes"),
        (lambda: clean([1, 2], None, FS), "either a reference"),
        (lambda: clean(np.zeros((2, 999)), np.zeros(2), FS), "one row a sample"),
        (lambda: clean([1, 2], None, FS, PsaaSettings(source="shared")), "two or more"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_gains_10_db_on_real_artifact(data_dir):
    assert TUNING.score(library(PsaaSettings()), -10).gain_db > 11
