import numpy as np
import pytest
from scipy import signal

from devices.ports import CORE_HZ
from scenarios.patient import Vitals, simulate, strokes
from scenarios.patient.vitals import TYPICAL
from tools.bench.simulator import measure, real_runs, simulated_runs


def rate_of_peaks(samples):
    peaks, _ = signal.find_peaks(samples, prominence=0.5 * np.ptp(samples), distance=50)
    return 60 * CORE_HZ / np.mean(np.diff(peaks))


def r_waves(ecg):
    return signal.find_peaks(ecg, height=0.6 * ecg.max(), distance=50)[0]


def pulsation(light):
    pulse = signal.sosfiltfilt(signal.butter(2, (0.7, 5), "band", fs=CORE_HZ, output="sos"), light)
    return np.std(pulse[500:-500]) / np.mean(light)


@pytest.mark.parametrize("rhythm", TYPICAL)
def test_a_seed_fixes_the_patient_and_another_seed_is_another_patient(rhythm):
    first, again, other = (
        simulate(Vitals().with_rhythm(rhythm), 3, seed=seed)["ecg"] for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize(
    ("rhythm", "rate"), [("sinus", 75), ("bradycardia", 35), ("svt", 190), ("vt", 170), ("pea", 50)]
)
def test_the_ecg_beats_at_the_rate_set(rhythm, rate):
    ecg = simulate(Vitals().with_rhythm(rhythm, rate), 20)["ecg"]
    assert rate_of_peaks(ecg) == pytest.approx(rate, rel=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_vf_fine_vf_and_asystole_have_their_sizes(seed):
    vf, fine, flat = (
        simulate(Vitals().with_rhythm(rhythm), 8, seed=seed)["ecg"]
        for rhythm in ("vf", "fine_vf", "asystole")
    )
    frequencies, power = signal.welch(vf, CORE_HZ, nperseg=500)
    assert 3.5 <= frequencies[power.argmax()] <= 7.5
    fine_mv, flat_mv = (np.median(np.ptp(ecg.reshape(8, -1), axis=1)) for ecg in (fine, flat))
    assert np.ptp(vf) > 0.6
    assert 0.12 < fine_mv < 0.35
    assert flat_mv < 0.08


def test_af_is_irregular_where_sinus_is_not():
    sinus, af = (
        np.diff(r_waves(simulate(Vitals().with_rhythm(rhythm), 40)["ecg"]))
        for rhythm in ("sinus", "af")
    )
    assert np.std(sinus) / np.mean(sinus) < 0.04
    assert np.std(af) / np.mean(af) > 0.15


def test_an_ectopic_beat_leaves_a_pause():
    ecg = simulate(Vitals(ectopics_per_min=10).with_rhythm("sinus", 60), 40)["ecg"]
    assert np.diff(r_waves(ecg)).max() > 1.3 * CORE_HZ


def test_pacing_spikes_go_on_through_vf():
    ecg = simulate(Vitals(pacing_rate=70).with_rhythm("vf"), 30)["ecg"]
    assert np.count_nonzero(np.diff(ecg) > 1.5) == 35


@pytest.mark.parametrize("spo2", [70, 85, 99])
def test_the_two_lights_encode_the_saturation(spo2):
    lights = simulate(Vitals(spo2=spo2).with_rhythm("sinus"), 20)
    ratio = pulsation(lights["red"]) / pulsation(lights["ir"])
    assert 110 - 25 * ratio == pytest.approx(spo2, abs=0.5)


def test_only_a_pulse_or_compressions_move_the_pleth():
    pea = Vitals().with_rhythm("pea")
    still, pumped = (simulate(pea, 12, compressions=run)["ir"] for run in ([], strokes(0, 12)))
    assert pulsation(still) < 1e-4
    assert pulsation(pumped) > 1e-3
    assert rate_of_peaks(-pumped[500:]) == pytest.approx(110, abs=3)


@pytest.mark.parametrize("by_machine", [False, True])
def test_acceleration_integrates_to_the_true_depth(by_machine):
    (stroke,) = strokes(0, 0.1, depth_mm=48, by_machine=by_machine)
    channels = simulate(Vitals(), 3, compressions=[stroke])
    axes = np.array([channels[axis] for axis in ("acc_x", "acc_y", "acc_z")])
    gravity = axes[:, 250:].mean(axis=1)
    depth_mm = np.cumsum(np.cumsum(1 - gravity @ axes[:, :150])) * 9806.65 / CORE_HZ**2
    assert np.linalg.norm(gravity) == pytest.approx(1, abs=0.005)
    assert depth_mm.max() == pytest.approx(stroke.depth_mm, abs=1.5)
    assert channels["depth"][round(stroke.t * CORE_HZ)] == pytest.approx(stroke.depth_mm, abs=0.5)


def test_the_artifact_adds_to_the_same_ecg_and_ends_soon_after_the_hands_lift():
    dirty, clean = (
        simulate(Vitals().with_rhythm("vf"), 14, compressions=strokes(0, 10), artifact_mv=size)
        for size in (0.8, 0)
    )
    artifact = dirty["ecg"] - clean["ecg"]
    assert np.std(artifact[:2500]) > 0.4
    assert np.ptp(artifact[2700:2950]) > 0.1
    assert np.ptp(artifact[3400:]) == 0


def test_the_artifact_is_as_hard_to_remove_as_a_real_one(data_dir):
    real = measure(real_runs(data_dir))
    patients = [measure(simulated_runs(seed)) for seed in range(3)]
    for name, tolerance in {
        "RMS (mV)": 0.25,
        "Removed by least squares (dB)": 1.0,
        "Variation of the amplitude (%)": 4,
        "Power not repeated in the next cycle (%)": 3,
        "Coherence, harmonics 1 and 2": 0.07,
    }.items():
        simulated = np.mean([patient[name] for patient in patients])
        assert simulated == pytest.approx(real[name], abs=tolerance), name


@pytest.mark.parametrize("rate", [150, 100, 75])
def test_flutter_keeps_its_sawtooth_at_300_whatever_is_conducted(rate):
    ecg = simulate(Vitals().with_rhythm("flutter", rate), 20)["ecg"]
    frequencies, power = signal.periodogram(signal.medfilt(ecg, 15), CORE_HZ)
    assert 60 / np.diff(r_waves(ecg)).mean() * CORE_HZ == pytest.approx(rate, rel=0.02)
    assert 60 * frequencies[power.argmax()] == pytest.approx(300, abs=5)


def test_in_heart_block_the_p_waves_keep_their_own_time():
    ecg = simulate(Vitals().with_rhythm("heart_block"), 40, seed=2)["ecg"]
    beats = r_waves(ecg)
    assert 60 / np.diff(beats).mean() * CORE_HZ == pytest.approx(32, rel=0.02)
    assert signal.peak_widths(ecg, beats)[0].min() > 0.05 * CORE_HZ
    p_waves_before = [ecg[beat - 250 : beat - 30].argmax() for beat in beats[1:]]
    assert min(np.ptp(ecg[beat - 250 : beat - 30]) for beat in beats[1:]) > 0.08
    assert np.std(p_waves_before) > 0.1 * CORE_HZ
