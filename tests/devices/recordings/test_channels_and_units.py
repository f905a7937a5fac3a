import re

import numpy as np
import pytest

from devices.errors import InputError
from devices.ports import Channel
from devices.recordings import open_recording

FS = 250
T = np.arange(4 * FS) / FS
WAVE = np.sin(2 * np.pi * 2 * T)


@pytest.fixture
def load(tmp_path):
    def load(columns, **options):
        path = tmp_path / "signals.csv"
        table = np.column_stack([T, *columns.values()])
        header = ",".join(["t", *columns])
        np.savetxt(path, table, "%.10g", ",", header=header, comments="", encoding="utf-8")
        return open_recording(path, **options)

    return load


@pytest.mark.parametrize(("name", "channel"), [
    ("ECG", "ecg"), ("MLII", "ecg"), ("pads", "ecg"), ("Lead II", "ecg"), ("V5", "ecg"),
    ("ecgRaw", "ecg"), ("EKG1", "ecg"), ("Value", "ecg"),
    ("acc", "acc_z"), ("ACC_X", "acc_x"), ("accY", "acc_y"), ("az", "acc_z"), ("gFx", "acc_x"),
    ("Linear Acceleration y (m/s^2)", "acc_y"), ("accel_z_ms2", "acc_z"),
    ("depth_mm", "depth"), ("Force [N]", "force"), ("IMP_AC", "imp_ac"), ("ART", "abp"),
    ("RED_ADC", "red"), ("ir_level", "ir"), ("IRValue", "ir"), ("Infrared", "ir"),
    ("PPG_Red", "red"), ("PPG", "pleth"), ("Pleth", "pleth"),
])  # fmt: skip
def test_a_channel_is_found_by_its_name(load, name, channel):
    assert load({name: WAVE}).layout.channels == {channel}


@pytest.mark.parametrize("name", ["ecg_hr", "filtered", "direction", "red_gain", "depth_status"])
def test_a_name_that_only_resembles_a_channel_is_not_taken(load, name):
    assert load({name: WAVE, "pleth": WAVE}).layout.channels == {"pleth"}


@pytest.mark.parametrize(("leads", "used"), [
    (["I", "II", "V1"], "II"), (["V5", "V2"], "V5"), (["ecg_clean", "II", "ecg"], "ecg"),
    (["ECG I", "ECG II"], "ECG II"),
])  # fmt: skip
def test_the_best_ecg_lead_is_used(load, leads, used):
    assert f"'{used}'" in load(dict.fromkeys(leads, WAVE)).origins[Channel.ECG]


def test_every_channel_is_found_beside_all_the_others(load):
    names = "ecg_mv acc_x_g acc_y_g acc_z_g depth_mm force_n imp_ohm imp_ac abp_mmhg co2_mmhg"
    names += " red ir pleth ambient"
    columns = {name: 10 * number + WAVE for number, name in enumerate(names.split())}
    samples = load({"ecg_clean_mv": -WAVE, **columns}).read().samples
    assert list(samples) == [channel for channel in Channel if channel is not Channel.REFERENCE]
    np.testing.assert_allclose(list(samples.values()), list(columns.values()), atol=1e-6)


def test_the_user_overrides_the_guess(load):
    columns = {"II": WAVE, "V5 (mV)": 2 * WAVE, "pleth": WAVE, "piston": 3 * WAVE}
    recording = load(columns, channels={"ECG": "v5", "reference": 5, "pleth": "none"})
    peaks = {name: values.max() for name, values in recording.read().samples.items()}
    assert peaks == pytest.approx({"ecg": 2, "reference": 3}, rel=0.01)
    np.testing.assert_allclose(recording.column("II", 1, 2), WAVE[FS : 2 * FS], atol=1e-9)


@pytest.mark.parametrize(("chosen", "channels"), [
    ({"reference": "depth_mm"}, "depth force acc_x acc_z imp_ac imp"),
    ({"reference": "force_n"}, "force acc_x acc_z imp_ac imp"),
    ({"reference": "acc_z_g"}, "acc_x acc_z imp_ac imp"),
    ({"reference": "IMP_AC", "acc": "piston"}, "imp_ac imp"),
    ({"reference": 7}, "imp"),
    ({"reference": "piston", "acc": 8}, "acc_z imp_ac imp"),
    ({"reference": "piston"}, "reference depth force acc_x acc_z imp_ac imp"),
    ({"reference": "force_n", "force": "none"}, "reference depth acc_x acc_z imp_ac imp"),
])  # fmt: skip
def test_a_known_sensor_named_as_the_reference_becomes_the_best_one(load, chosen, channels):
    columns = dict.fromkeys(["depth_mm", "force_n", "acc_x_g", "acc_z_g", "imp_ac"], WAVE)
    recording = load({**columns, "imp": 80 + WAVE, "piston": WAVE}, channels=chosen)
    assert recording.layout.channels == set(channels.split())


def test_a_second_sensor_of_a_kind_can_be_the_reference_and_keeps_its_unit(load):
    columns = {"depth": WAVE, "depth 2 (cm)": 2 + 2 * WAVE, "reference": WAVE}
    samples = load(columns, channels={"reference": 3}).read().samples
    assert {name: x.max() for name, x in samples.items()} == pytest.approx({"depth": 40}, rel=0.01)


@pytest.mark.parametrize(("options", "message"), [
    ({"channels": {"ekg": 2}}, "Did you mean 'ecg'"),
    ({"channels": {"ecg": "V9"}}, "'V9'.*2 'ecg'"),
    ({"channels": {"time": "clock"}}, "time=clock"),
    ({"scales": {"ecg": "furlong"}}, "--scale ecg=furlong.*uv"),
    ({"scales": {"ecg": 0}}, "other than 0"),
    ({"fs": float("nan")}, "--fs nan"),
])  # fmt: skip
def test_a_bad_option_is_named(load, options, message):
    with pytest.raises(InputError, match=message):
        load({"ecg": WAVE}, **options)


@pytest.mark.parametrize(("name", "stored", "expected"), [
    ("ECG (µV)", 1000 * WAVE, WAVE), ("ecg_V", WAVE / 1000, WAVE), ("ecg [mV]", WAVE, WAVE),
    ("acc (m/s²)", 9.80665 * WAVE, WAVE), ("acc_m_s2", 9.80665 * WAVE, WAVE),
    ("acc_mg", 1000 * WAVE, WAVE), ("acc", WAVE, WAVE),
    ("acc", 4 * WAVE, 4 * WAVE / 9.80665), ("acc_mps2", WAVE, WAVE / 9.80665),
    ("acc", 9.80665 * (1 + WAVE / 4), 1 + WAVE / 4), ("acc", 9.80665 * WAVE, WAVE),
    ("acc", 16384 * (1 + WAVE / 2), 1 + WAVE / 2), ("acc", 256 * (1 + WAVE / 2), 1 + WAVE / 2),
    ("depth_cm", 2.5 * (1 + WAVE), 25 * (1 + WAVE)), ("depth", -25 * (1 + WAVE), 25 * (1 + WAVE)),
    ("force_kg", WAVE, 9.80665 * WAVE), ("Impedance (kΩ)", 0.08 + WAVE / 1000, 80 + WAVE),
])  # fmt: skip
def test_values_come_in_the_aeds_units(load, name, stored, expected):
    (values,) = load({name: stored}).read().samples.values()
    np.testing.assert_allclose(values, expected, atol=1e-4)


@pytest.mark.parametrize(("columns", "used"), [
    ({"depth": 0 * WAVE, "force": np.nan * WAVE, "acc": WAVE}, {"acc_z"}),
    ({"acc_x": 0 * WAVE, "acc_z": 1 + 0 * WAVE, "imp": 80 + WAVE}, {"imp"}),
    ({"acc_x": WAVE, "acc_y": np.nan * WAVE, "acc_z": 1 + 0 * WAVE}, {"acc_x", "acc_z"}),
    ({"red": 0 * WAVE, "ir": 100 + WAVE}, {"ir"}),
    ({"red": WAVE, "ir": WAVE}, {"ir"}),
    ({"red": WAVE - 100, "ir": WAVE - 100}, {"ir"}),
])  # fmt: skip
def test_a_column_of_no_use_hides_no_other(load, caplog, columns, used):
    assert load(columns).layout.channels == used
    assert caplog.text.count("Left out") == len(columns) - len(used)


@pytest.mark.parametrize(("columns", "options"), [
    ({"depth": 0 * WAVE, "acc": 0 * WAVE}, {}),
    ({"depth": 0 * WAVE, "acc": WAVE}, {"channels": {"depth": 2}}),
    ({"depth": 50.0 * (T[-1] == T), "acc": WAVE}, {}),
    ({"imp": 2000 + 0 * WAVE, "acc": WAVE}, {}),
    ({"red": 0 * WAVE, "ir": 0 * WAVE}, {}),
])  # fmt: skip
def test_a_steady_column_stays_where_it_may_mean_something(load, columns, options):
    assert len(load(columns, **options).layout.channels) == 2


@pytest.mark.parametrize(("name", "stored", "mend"), [
    ("force", 20 * WAVE, "--scale force=kg"), ("ecg", 0.004 * WAVE, "--scale ecg=V"),
])  # fmt: skip
def test_a_faint_signal_without_a_unit_gets_a_warning(load, caplog, name, stored, mend):
    load({name: 100 * stored})
    assert not caplog.text
    load({name: stored})
    assert mend in caplog.text


def test_an_impedance_without_its_baseline_is_not_taken_for_a_short_circuit(load):
    assert load({"imp": WAVE}).layout.channels == {Channel.IMP_AC}
    assert load({"imp": 80 + WAVE}).layout.channels == {Channel.IMP}


@pytest.mark.parametrize(("name", "stored", "mend", "scale"), [
    ("ecg", np.rint(512 + 100 * WAVE), "raw counts.*--scale ecg=", "10uV"),
    ("ecg", np.rint(4 * WAVE), "raw counts", 0.25),
    ("ecg_mv", 1000 * WAVE, "microvolts.*--scale ecg=uV", "uV"),
    ("ecg", WAVE / 1000, "--scale ecg=V", "V"),
    ("ecg_v", WAVE, "--scale ecg=mV", "mV"),
])  # fmt: skip
def test_an_ecg_in_unlikely_units_has_no_scale_until_given_one(
    load, caplog, name, stored, mend, scale
):
    recording = load({name: stored})
    assert not recording.layout.ecg_has_scale
    assert re.search(mend, caplog.text)
    assert np.ptp(next(recording.blocks(length=FS)).samples[Channel.ECG]) == pytest.approx(1)

    mended = load({name: stored}, scales={"ecg": scale})
    assert mended.layout.ecg_has_scale
    assert np.ptp(mended.read().samples[Channel.ECG]) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("flat", [0 * WAVE, 0.01 * WAVE])
def test_asystole_keeps_its_scale(load, flat):
    assert load({"ecg": flat}).layout.ecg_has_scale


@pytest.mark.parametrize("knock_g", [0, 5])
@pytest.mark.parametrize("counts_to_the_g", [256, 8192])
def test_counts_are_scaled_by_gravity_though_most_of_the_file_is_cpr(
    load, counts_to_the_g, knock_g
):
    upward_g = 1 + 0.4 * WAVE + 0.25 * np.cos(2 * np.pi * 4 * T)  # its median is well off 1 g
    upward_g[30::125] += knock_g
    upward_g[31::125] -= knock_g
    samples = load({"acc_z": np.rint(counts_to_the_g * upward_g)}).read().samples
    assert samples[Channel.ACC_Z] == pytest.approx(upward_g, rel=0.01, abs=0.01)


@pytest.mark.parametrize(("name", "mmhg"), [
    ("co2", 1), ("Capnogram [mmHg]", 1), ("CO2 (kPa)", 7.5), ("CO2 (%)", 7.6), ("CO2%", 7.6),
    ("co2_pct", 7.6), ("CO₂ [Vol%]", 7.6),
])  # fmt: skip
def test_co2_is_read_in_mmhg(load, name, mmhg):
    samples = load({name: 20 + WAVE}).read().samples
    assert samples[Channel.CO2] == pytest.approx(mmhg * (20 + WAVE), rel=1e-3)


@pytest.mark.parametrize("name", ["etco2", "EtCO2", "etCO2", "ET_CO2", "End-tidal CO2", "FiCO2"])
def test_a_trend_of_co2_is_no_capnogram(load, name):
    assert load({name: 20 + WAVE, "pleth": WAVE}).layout.channels == {"pleth"}


def test_co2_that_looks_like_kpa_and_has_no_unit_gets_a_warning(load, caplog):
    load({"co2": 2.5 + 2.5 * WAVE})
    assert "--scale co2=kPa" in caplog.text
