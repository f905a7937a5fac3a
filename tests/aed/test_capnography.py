import numpy as np
import pytest

from aed.capnography import BreathReading, Capnograph


def capnogram(rate, etco2_mmhg, duration_s=70, fs=125, ripple=0.0, ripple_per_min=110):
    """A third of each breath goes in. A ripple of 1 reaches from the plateau to the baseline."""
    t = np.arange(round(duration_s * fs)) / fs
    phase = t * rate / 60 % 1
    out = np.maximum(phase - 1 / 3, 0)
    wave = (1 - np.exp(-out * 60 / rate / 0.08)) * (0.9 + 0.15 * out)
    wave *= 1 - ripple * np.sin(np.pi * ripple_per_min / 60 * t) ** 2
    return etco2_mmhg * wave + np.random.default_rng(0).normal(0, 0.2, len(t))


def each_second(co2, fs=125):
    capnograph = Capnograph(fs)
    return [capnograph.push(second) for second in co2.reshape(-1, fs)]


@pytest.mark.parametrize("fs", [20, 62.5, 250])
@pytest.mark.parametrize("etco2_mmhg", [5, 38, 90])
@pytest.mark.parametrize("rate", [6, 20, 50])
def test_it_follows_slow_and_fast_breaths_at_any_level(rate, etco2_mmhg, fs):
    reading = Capnograph(fs).push(capnogram(rate, etco2_mmhg, fs=fs))
    assert reading.rate_per_min == pytest.approx(rate, abs=0.5)
    assert reading.etco2_mmhg == pytest.approx(etco2_mmhg, abs=1)
    ends_s = [breath.t_s for breath in reading.breaths if breath.t_s > 2]
    due_s = np.arange(0, 69.5, 60 / rate)
    assert ends_s == pytest.approx(due_s[due_s > 2], abs=0.2)


@pytest.mark.parametrize("ripple_per_min", [80, 110, 150])
@pytest.mark.parametrize("ripple", [0.4, 1.0])
def test_ripples_are_no_breaths(ripple, ripple_per_min):
    co2 = capnogram(10, 20, ripple=ripple, ripple_per_min=ripple_per_min)
    reading = Capnograph(125).push(co2)
    assert len(reading.breaths) == 11
    assert (reading.etco2_mmhg, reading.rate_per_min) == pytest.approx((20, 10), abs=2)


def test_rebreathing_raises_the_baseline_and_hides_no_breath():
    reading = Capnograph(125).push(12 + capnogram(20, 33))
    assert (reading.etco2_mmhg, reading.rate_per_min) == pytest.approx((45, 20), abs=1)


def test_a_rise_shows_with_its_first_breath_and_a_fall_within_three():
    seen = each_second(np.concatenate([capnogram(10, mmhg, 30) for mmhg in (8, 45, 8)]))
    assert [seen[t].etco2_mmhg for t in (35, 37, 73)] == pytest.approx([8, 45, 8], abs=1)
    assert [each.rate_per_min for each in seen[13:]] == pytest.approx([10] * 77, abs=0.3)


def test_pairs_of_breaths_give_their_mean_rate():
    cycle = np.r_[capnogram(30, 20, 4), np.zeros(16 * 125)]
    seen = each_second(np.tile(cycle, 5))
    assert [each.rate_per_min for each in seen[50:]] == pytest.approx([6] * 50, abs=0.3)


@pytest.mark.parametrize("flat_mmhg", [0, 30])
def test_with_no_breath_for_20_s_the_rate_is_0_and_no_value_stays(flat_mmhg):
    seen = each_second(np.r_[capnogram(12, 35, 31), np.full(29 * 125, flat_mmhg)])
    assert seen[48].etco2_mmhg == pytest.approx(35, abs=1)
    assert set(seen[51:]) == {BreathReading(None, 0.0)}


def test_missing_samples_are_no_apnoea_and_a_short_gap_is_bridged():
    co2 = capnogram(15, 35, 80)
    co2[1300:1360] = co2[20 * 125 : 60 * 125] = np.nan
    seen = each_second(co2)
    assert set(seen[21:60]) == {BreathReading()}
    assert [seen[t].rate_per_min for t in (12, 19, 75)] == pytest.approx([15] * 3, abs=0.3)


def test_results_do_not_depend_on_the_blocks():
    co2, capnograph = capnogram(14, 30, ripple=0.5), Capnograph(125)
    co2[3000:3400] = np.nan
    cuts = np.sort(np.random.default_rng(0).integers(len(co2), size=900))
    parts = [capnograph.push(part) for part in np.split(co2, cuts)]
    breaths = tuple(breath for part in parts for breath in part.breaths)
    last = parts[-1]
    assert BreathReading(last.etco2_mmhg, last.rate_per_min, breaths) == Capnograph(125).push(co2)


@pytest.mark.parametrize("fs", [0, 1, float("nan")])
def test_a_trend_is_too_slow_for_a_capnogram(fs):
    with pytest.raises(ValueError, match="needs 10 samples a second"):
        Capnograph(fs)
