import numpy as np
import pytest

from aed.oximetry import ica
from tools.train_oximetry import signals

FS, PERIOD = 50, 40


def mixture(ratio=0.5, seed=0):
    pulse = signals.pulse_wave(np.arange(-2, 12, PERIOD / FS)[3:], 12, FS)[-500:]
    moved = pulse.std() * signals.motion(np.random.default_rng(seed), 500, FS)
    return pulse, np.c_[pulse + moved, ratio * pulse + moved]


def test_samples_are_averaged_with_the_same_phase_of_neighbouring_periods():
    ir = np.array([99, 0, 30, 3, 60, 6, 90], float)
    smooth = ica.smooth_across_periods(np.c_[ir, 2 * ir], 2)
    # Interleaved: 0 3 6 30 60 90.
    assert smooth[:, 0] == pytest.approx([0, 32, 3, 60, 13, 90])
    assert smooth[:, 1] == pytest.approx(2 * smooth[:, 0])


def test_the_innovation_is_what_the_mean_of_the_past_leaves_and_keeps_the_ratio():
    ir = np.array([1, 2, 3, 4, 5, 10, 0], float)
    assert ica.innovations(np.c_[ir, ir / 2]) == pytest.approx(np.array([[7, 3.5], [-4.8, -2.4]]))


def test_fast_ica_undoes_a_known_rotation():
    rng = np.random.default_rng(0)
    sources = np.c_[rng.uniform(-1, 1, 5000) * 3**0.5, rng.laplace(0, 0.5**0.5, 5000)]
    rotation = np.array([[0.8, -0.6], [0.6, 0.8]])
    product = np.abs(ica.fast_ica(sources @ rotation.T) @ rotation)
    assert np.sort(product.ravel()) == pytest.approx([0, 0, 1, 1], abs=0.05)


@pytest.mark.parametrize("ratio", [0.4, 0.7, 1.6])
def test_the_pulse_and_its_ratio_are_recovered_from_motion(ratio):
    pulse, mixed = mixture(ratio)
    found = ica.separate(mixed, PERIOD)
    assert found.converged
    assert found.periodicity > 0.9 > found.input_periodicity
    assert found.ratio == pytest.approx(ratio, abs=0.1)
    assert found.mixing[1, 0] / found.mixing[0, 0] == pytest.approx(ratio, abs=0.15)
    # Sign and gain are restored.
    tail = pulse[-len(found.restored) :]
    assert found.restored[:, 0] @ tail / (tail @ tail) == pytest.approx(1, abs=0.2)
    assert abs(ica.plain_ratio(mixed) - ratio) > 0.1


def test_the_innovation_can_be_separated_too():
    assert ica.separate(mixture()[1], PERIOD, innovation=True).ratio == pytest.approx(0.5, abs=0.1)


def test_of_two_periodic_components_the_one_alike_in_both_colours_is_the_motion():
    pulse, _ = mixture()
    pulse = pulse * (1 + 0.2 * np.sin(np.arange(500) / 20))
    tapping = 0.3 * np.sin(2 * np.pi * 3 * np.arange(500) / PERIOD)
    found = ica.separate(np.c_[pulse + tapping, 0.5 * pulse + tapping], PERIOD)
    assert found.ratio == pytest.approx(0.5, abs=0.1)


def test_without_convergence_it_falls_back_on_the_interleaved_average_and_says_so():
    _, mixed = mixture()
    found = ica.separate(mixed, PERIOD, iterations=1)
    smooth = ica.smooth_across_periods(mixed, PERIOD)
    assert not found.converged
    assert found.restored == pytest.approx(smooth - smooth.mean(axis=0))
    assert found.ratio == pytest.approx(np.linalg.lstsq(smooth[:, :1], smooth[:, 1])[0][0])


def test_a_single_source_has_nothing_to_separate():
    pulse, _ = mixture()
    found = ica.separate(np.c_[pulse, 0.5 * pulse], PERIOD)
    assert (found.converged, found.ratio) == (False, pytest.approx(0.5))


def test_the_fft_ratio_ignores_other_frequencies():
    angle = 2 * np.pi * np.arange(400) / PERIOD
    slopes = np.c_[np.sin(angle), 0.7 * np.sin(angle)] + np.sin(1.6 * angle)[:, None]
    assert ica.fft_ratio(slopes, PERIOD) == pytest.approx(0.7, abs=0.01)
