"""Reading at the AED's rate, and the binary formats."""

import edfio
import numpy as np
import pytest
import wfdb

from devices.errors import InputError
from devices.ports import BLOCK_SAMPLES, CORE_HZ, Channel
from devices.recordings import RecordedSensors, open_recording


def tone(hz, fs, seconds=4):
    return np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs)


def as_text(folder, fs, **columns):
    path = folder / "signals.txt"
    np.savetxt(path, np.column_stack(list(columns.values())), header=" ".join(columns))
    return open_recording(path, fs=fs, scales={"ecg": "mV"})


def as_wfdb(folder, ecg):
    wfdb.wrsamp(
        "case", 360, ["uV"], ["MLII"], p_signal=1000 * ecg[:, None], fmt=["16"], write_dir=folder
    )
    return folder / "case"


def as_edf(folder, *signals):
    path = folder / "case.rec"
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "shock")]).write(path)
    return path


def at_core_rate(recording, channel, **options):
    return np.concatenate([block.samples[channel] for block in recording.blocks(**options)])


@pytest.mark.parametrize("fs", [100, 125, 250, 256, 360, 1000])
def test_channels_arrive_together_and_late_by_the_stated_delay(tmp_path, fs):
    recording = as_text(tmp_path, fs, ecg=tone(30, fs), ir=tone(2, fs))
    t = np.arange(4 * CORE_HZ) / CORE_HZ - recording.delay_s
    assert recording.delay_s <= 0.06
    for channel, hz in ((Channel.ECG, 30), (Channel.IR, 2)):
        error = at_core_rate(recording, channel) - np.sin(2 * np.pi * hz * t)
        assert np.abs(error[50:]).max() < 0.01


def test_what_is_too_fast_for_the_aed_does_not_fold_back(tmp_path):
    recording = as_text(tmp_path, 1000, ecg=tone(245, 1000))
    assert np.abs(at_core_rate(recording, Channel.ECG)[50:]).max() < 0.003


@pytest.mark.parametrize("fs", [100, 360])
def test_no_block_depends_on_a_later_sample(tmp_path, fs):
    whole = np.random.default_rng(1).normal(size=4 * fs)
    changed = np.where(np.arange(4 * fs) < 2 * fs, whole, 5.0)
    first, second = (
        at_core_rate(as_text(tmp_path, fs, ecg=ecg), Channel.ECG, end_s=2)
        for ecg in (whole, changed)
    )
    np.testing.assert_array_equal(first, second)


def test_samples_do_not_depend_on_where_reading_starts_or_how_it_is_cut(tmp_path):
    recording = as_text(tmp_path, 360, ecg=tone(7, 360, seconds=100))
    whole = at_core_rate(recording, Channel.ECG, length=250)
    part = at_core_rate(recording, Channel.ECG, start_s=3, length=7)
    np.testing.assert_allclose(part, whole[750:], atol=1e-12)


@pytest.mark.parametrize("fs", [100, 500])
def test_a_gain_step_does_not_ring(tmp_path, fs):
    recording = as_text(tmp_path, fs, ir=np.repeat([1e5, 3e5], 2 * fs))
    light = at_core_rate(recording, Channel.IR)[10:]
    assert np.all(np.diff(light) >= 0)
    assert np.sum((light > 1e5) & (light < 3e5)) <= 3


def test_a_gap_stays_as_wide_as_it_was(tmp_path):
    ecg = 3 + tone(2, 125)
    ecg[125:150] = np.nan
    values = at_core_rate(as_text(tmp_path, 125, ecg=ecg), Channel.ECG)[50:]
    assert np.isnan(values).sum() == 50
    assert np.nanmin(values) > 1.98


def test_sensors_give_full_blocks_and_then_nan(tmp_path):
    sensors = RecordedSensors(as_text(tmp_path, 250, ecg=tone(5, 250)), 1, 1.1)
    blocks = [sensors.read() for _ in range(4)]
    assert sensors.duration_s == pytest.approx(0.1)
    assert {len(block) for block in blocks} == {BLOCK_SAMPLES}
    np.testing.assert_allclose(
        np.concatenate([block.samples[Channel.ECG] for block in blocks]),
        np.r_[tone(5, 250)[250:275], np.full(15, np.nan)],
    )


def test_sensors_survive_a_file_that_vanishes(tmp_path, caplog):
    sensors = RecordedSensors(open_recording(as_wfdb(tmp_path, tone(5, 360))))
    (tmp_path / "case.dat").unlink()
    assert np.isnan(sensors.read().samples[Channel.ECG]).all()
    assert "case.dat" in caplog.text


@pytest.mark.parametrize(("start_s", "end_s"), [(-1, None), (4, None), (2, 1), (np.nan, 1)])
def test_a_stretch_outside_the_recording_is_refused(tmp_path, start_s, end_s):
    with pytest.raises(InputError, match="--start"):
        as_text(tmp_path, 250, ecg=tone(5, 250)).read(start_s, end_s)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_wfdb_record_opens_by_any_of_its_names(tmp_path, suffix):
    ecg = tone(5, 360)
    ecg[400:420] = np.nan
    chunk = open_recording(f"{as_wfdb(tmp_path, ecg)}{suffix}").read(1, 3)
    np.testing.assert_allclose(chunk.t, np.arange(360, 1080) / 360)
    np.testing.assert_allclose(chunk.samples[Channel.ECG], ecg[360:1080], atol=1e-4)


def test_a_wfdb_record_of_several_segments_is_one_recording(tmp_path):
    as_wfdb(tmp_path, tone(5, 360))
    (tmp_path / "all.hea").write_text("all/2 1 360 2880\ncase 1440\ncase 1440\n", encoding="ascii")
    ecg = open_recording(tmp_path / "all").read().samples[Channel.ECG]
    np.testing.assert_allclose(ecg, tone(5, 360, seconds=8), atol=1e-4)


def test_a_wfdb_header_may_leave_the_length_out(tmp_path):
    header = as_wfdb(tmp_path, tone(5, 360)).with_suffix(".hea")
    header.write_bytes(header.read_bytes().replace(b" 1440", b"", 1))
    ecg = open_recording(header).read(1).samples[Channel.ECG]
    np.testing.assert_allclose(ecg, tone(5, 360, seconds=3), atol=1e-4)


def test_a_wfdb_signal_file_that_is_cut_short_is_refused_at_once(tmp_path):
    signals = as_wfdb(tmp_path, tone(5, 360, seconds=600)).with_suffix(".dat")
    signals.write_bytes(signals.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        open_recording(signals)


def test_edf_signals_of_different_rates_are_aligned(tmp_path, caplog):
    path = as_edf(
        tmp_path,
        edfio.EdfSignal(1000 * tone(2, 256), 256, label="ECG II", physical_dimension="uV"),
        edfio.EdfSignal(1000 * tone(2, 32), 32, label="Accel Z", physical_dimension="mg"),
        edfio.EdfSignal(np.arange(4.0), 1, label="Pleth"),
    )
    samples = open_recording(path).read(1, 3).samples
    assert set(samples) == {"ecg", "acc_z"}
    assert "Left out: column 3 ('Pleth')" in caplog.text
    for values in samples.values():
        np.testing.assert_allclose(values, tone(2, 256, seconds=2), atol=0.005)


def test_an_edf_signal_without_a_range_has_no_scale(tmp_path, recwarn):
    signal = edfio.EdfSignal(
        tone(2, 256), 256, label="ECG", physical_dimension="mV", physical_range=(-7, 7)
    )
    path = as_edf(tmp_path, signal)
    path.write_bytes(path.read_bytes().replace(b"-7      ", b"7       ", 1))
    assert not open_recording(path).layout.ecg_has_scale
    assert not recwarn


def test_an_edf_signal_may_mark_its_missing_samples(tmp_path):
    ecg = np.where(np.arange(1024) // 10 == 30, -2.0, tone(2, 256))
    path = as_edf(tmp_path, edfio.EdfSignal(ecg, 256, label="ECG", prefiltering="missing=min"))
    missing = np.isnan(open_recording(path).read().samples[Channel.ECG])
    assert np.flatnonzero(missing).tolist() == list(range(300, 310))


def test_an_edf_file_that_is_cut_short_is_read_as_far_as_it_goes(tmp_path, caplog):
    path = as_edf(tmp_path, edfio.EdfSignal(tone(2, 256), 256, label="ECG"))
    path.write_bytes(path.read_bytes()[:-100])
    assert open_recording(path).duration_s == 3
    assert "cut short" in caplog.text


def interrupted(folder, kind, onsets):
    """Four records of a second, whose last two begin at these times."""
    file, signal = (edfio.Bdf, edfio.BdfSignal) if kind == "BDF" else (edfio.Edf, edfio.EdfSignal)
    signals = [signal(tone(2, fs), fs, label=name) for name, fs in (("ECG", 256), ("Pleth", 64))]
    content = file(signals, annotations=[edfio.EdfAnnotation(0, None, "room to grow")]).to_bytes()
    for record, onset in zip((3, 2), reversed(onsets), strict=True):
        stamp = f"+{onset}\x14\x14".encode()
        content = content.replace(f"+{record}\x14\x14".encode().ljust(len(stamp), b"\0"), stamp)
    (folder / "case").write_bytes(content.replace(b"DF+C", b"DF+D"))
    return folder / "case"


@pytest.mark.parametrize("kind", ["EDF", "BDF"])
@pytest.mark.parametrize("gap_s", [0, 0.5, 30])
def test_an_interruption_is_missing_and_what_follows_keeps_its_time(tmp_path, caplog, kind, gap_s):
    recording = open_recording(interrupted(tmp_path, kind, (2 + gap_s, 3 + gap_s)))
    expected = np.insert(tone(2, 256), 512, np.full(round(256 * gap_s), np.nan))
    np.testing.assert_allclose(recording.read().samples[Channel.ECG], expected, atol=1e-4)
    np.testing.assert_allclose(recording.column("ECG", 1.25), expected[320:], atol=1e-4)
    assert (f"at 2.00-{2 + gap_s:.2f} s" in caplog.text) == bool(gap_s)


def test_records_that_go_back_in_time_are_refused(tmp_path):
    with pytest.raises(InputError, match="goes back in record 4"):
        open_recording(interrupted(tmp_path, "EDF", (9, 5)))


@pytest.mark.parametrize("kind", ["EDF", "text"])
def test_a_gap_of_a_week_is_refused_and_either_side_of_it_is_read(tmp_path, kind):
    path = interrupted(tmp_path, "EDF", (600_000, 600_001))
    if kind == "text":
        t = np.r_[0:512, 600_000 * 256 : 600_002 * 256] / 256
        np.savetxt(path, np.c_[t, tone(2, 256), 0 * t], "%.8f", header="t ecg force")
    recording = open_recording(path)
    with pytest.raises(InputError, match=r"case: .* --end 2, .* --start 600000\."):
        recording.span()
    both = [recording.read(*span).samples[Channel.ECG] for span in ((0, 2), (600_000, None))]
    np.testing.assert_allclose(np.concatenate(both), tone(2, 256), atol=1e-4)


def test_a_week_of_empty_wfdb_segments_is_refused(tmp_path):
    (tmp_path / "part.dat").write_bytes((200 * tone(2, 250)).astype("<i2").tobytes())
    for name, length, file in (("layout", 0, "~ 0"), ("part", 1000, "part.dat 16")):
        header = f"{name} 1 250 {length}\n{file} 200(0)/mV 16 0 0 0 0 ECG\n"
        (tmp_path / f"{name}.hea").write_text(header, encoding="ascii")
    header = "case/4 1 250 150002000\nlayout 0\npart 1000\n~ 150000000\npart 1000\n"
    (tmp_path / "case.hea").write_text(header, encoding="ascii")
    with pytest.raises(InputError, match="--start 600004"):
        open_recording(tmp_path / "case").span()


def test_the_samples_of_a_lone_light_that_is_starting_up_are_missing(tmp_path):
    light = 80_000 + 400 * tone(1.3, 50)
    light[:2] = 20_000, 60_000
    np.savetxt(tmp_path / "clip", light, header="ir")
    read = open_recording(tmp_path / "clip", fs=50).read().samples[Channel.IR]
    np.testing.assert_allclose(read, np.r_[np.nan, np.nan, light[2:]])


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), (".", "folder")])
def test_what_is_no_file_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name)


def test_real_files_as_their_devices_saved_them(data_dir):
    bitalino = open_recording(data_dir / "as_saved/ecg_bitalino_opensignals.txt")
    assert (bitalino.fs, bitalino.layout.ecg_has_scale) == (1000, False)
    assert bitalino.origins[Channel.ECG].startswith("column 6")
    patch = open_recording(data_dir / "as_saved/ecg_patch_edfplus.edf")
    assert (patch.fs, patch.layout.ecg_has_scale) == (256, True)
    with pytest.raises(InputError, match="22 Hz, too slow for ECG"):
        open_recording(data_dir / "as_saved/ecg_ad8232_epoch_jitter.csv")
