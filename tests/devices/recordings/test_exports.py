"""The two makers' exports: whole, packed, cut off, or not what they should be."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import InputError
from devices.ports import Channel
from devices.recordings import (
    DeviceLog,
    LoggedCompression,
    LoggedReading,
    LoggedShock,
    open_recording,
)
from devices.recordings.exports.reading import open_export
from devices.recordings.identifiers import Identifiers
from tests.devices.recordings import exports
from tests.devices.recordings.exports import (
    SWITCHED_ON,
    write_lifepak,
    write_zoll,
    write_zoll_records,
    zoll_record,
    zoll_records,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

T = np.arange(30 * 250) / 250
ECG = np.random.default_rng(0).integers(-400, 400, len(T)) / 400
WAVE = np.sin(2 * np.pi * 2 * T)
SIGNALS = {
    Channel.ECG: ECG,
    Channel.ACC_Z: 0.5 * WAVE,
    Channel.IMP_AC: 0.3 * WAVE,
    Channel.CO2: 20 + 10 * WAVE,
}
LOG = DeviceLog(
    "",
    shocks=(LoggedShock(4.5, 150), LoggedShock(27.25, 200)),
    compressions=(LoggedCompression(1.0, 50.8, False), LoggedCompression(1.5, 38.1, True)),
    readings=(LoggedReading(10, etco2_mmhg=32.5, breathing_rate=9),),
    cpr_periods=((0.5, 2.0),),
)


@pytest.fixture
def zoll(tmp_path):
    return write_zoll(tmp_path / "case.json", SIGNALS, LOG)


@pytest.fixture
def lifepak(tmp_path):
    """Its files: the report, the waveforms and the log of CPR."""
    return sorted(write_lifepak(tmp_path / "case", SIGNALS, LOG).iterdir())


@pytest.fixture(params=["zoll", "lifepak"])
def files(request):
    found = request.getfixturevalue(request.param)
    return found if isinstance(found, list) else [found]


def load(path, **options):
    with open_recording(path, **options) as recording:
        return recording.read().samples, recording.log


def load_records(tmp_path, records):
    return load(write_zoll_records(tmp_path / "records.json", records))


def edit(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new))


def cut(path, share):
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])


def as_tar(files, name="{}"):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for path in files:
            member = tarfile.TarInfo(name.format(path.name))
            member.size = path.stat().st_size
            archive.addfile(member, io.BytesIO(path.read_bytes()))
    return packed.getvalue()


def as_zip(files, method=zipfile.ZIP_DEFLATED, name="{}"):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr("notes.txt", "not a part of the case")
        for path in files:
            archive.writestr(name.format(path.name), path.read_bytes())
    return packed.getvalue()


PACKERS = {
    "tar": as_tar,
    "tar.gz": lambda files: gzip.compress(as_tar(files)),
    "tar.bz2": lambda files: bz2.compress(as_tar(files), 1),
    "tar.xz": lambda files: lzma.compress(as_tar(files), preset=0),
    "zip": as_zip,
    "stored.zip": lambda files: as_zip(files, zipfile.ZIP_STORED),
}


def test_a_zoll_export_gives_its_signals_and_its_log(zoll):
    samples, log = load(zoll)
    assert list(samples) == list(SIGNALS)
    for channel, step in zip(SIGNALS, (1e-6, 0.004, 0.002, 0.1), strict=True):
        assert samples[channel][9:-9] == pytest.approx(SIGNALS[channel][9:-9], abs=step)
    assert (log.maker, log.shocks, log.readings) == ("ZOLL", LOG.shocks, LOG.readings)
    assert [(c.t, round(c.depth_mm, 1), c.by_machine) for c in log.compressions] == [
        (1.0, 50.8, False),
        (1.5, 38.1, True),
    ]
    assert (log.shocks_until_s, log.compressions_until_s, log.is_cut_off) == (30, 30, False)


def test_a_lifepak_export_is_read_from_its_folder_or_any_of_its_files(lifepak):
    pushes = (LoggedCompression(1.0), LoggedCompression(1.5))
    expected = replace(LOG, maker="LIFEPAK", compressions=pushes)
    for path in (lifepak[0].parent, *lifepak):
        samples, log = load(path)
        assert set(samples) == set(SIGNALS) - {Channel.ACC_Z}
        for channel, values in samples.items():
            np.testing.assert_allclose(values, SIGNALS[channel], atol=1e-5)
        assert log == replace(expected, shocks_until_s=30, compressions_until_s=30)


def test_of_two_cases_in_a_folder_one_must_be_named(lifepak):
    write_lifepak(lifepak[0].parent, {Channel.ECG: -ECG}, stem="other")
    with pytest.raises(InputError, match="more than one case"):
        load(lifepak[0].parent)
    np.testing.assert_allclose(load(lifepak[2])[0][Channel.ECG], ECG, atol=1e-5)


def test_the_events_of_another_case_are_refused(lifepak):
    edit(lifepak[2], b"2024-03-05", b"2024-03-06")
    with pytest.raises(InputError, match="more than one case"):
        load(lifepak[1])


def test_a_missing_log_says_nothing_of_shocks_or_compressions(lifepak, caplog):
    lifepak[2].unlink()
    log = load(lifepak[1])[1]
    assert (log.shocks, log.shocks_until_s, log.compressions_until_s) == (LOG.shocks, 30, 0)
    lifepak[0].unlink()
    assert load(lifepak[1])[1] == DeviceLog("LIFEPAK")
    assert "lists no shocks or compressions" in caplog.text


def test_lifepak_gaps_keep_their_time_and_decimals_may_have_commas(tmp_path):
    ecg = np.where((T > 20) & (T < 21), np.nan, ECG)
    folder = write_lifepak(tmp_path, {Channel.ECG: ecg}, LOG, gaps_s=[(4.5, 7.0)])
    _, waveforms, events = sorted(folder.iterdir())
    edit(waveforms, b"07.00000", b"07,00000")
    edit(waveforms, b"<Scale>1<", b"<Scale>0,5<")
    edit(waveforms, b">250<", b">250,0<")
    edit(events, b"4.50000S", b"4,5S")
    samples, log = load(folder)
    expected = np.where((T >= 4.5) & (T < 7), np.nan, ecg / 2)
    np.testing.assert_allclose(samples[Channel.ECG], expected, atol=1e-5)
    assert log.shocks == LOG.shocks


def test_decimal_commas_among_the_samples_are_not_taken_for_more_samples(lifepak):
    edit(lifepak[1], b"0.", b"0,")
    with pytest.raises(InputError, match="decimal commas"):
        load(lifepak[1])


@pytest.mark.parametrize("packing", PACKERS)
def test_an_archive_reads_as_its_files_do(files, packing, tmp_path):
    (packed := tmp_path / "packed").write_bytes(PACKERS[packing](files))
    shares = []
    np.testing.assert_equal(load(packed, on_progress=shares.append), load(files[0]))
    assert shares == sorted(shares)
    assert 0.9 < shares[-1] <= 1


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_compressed_file_is_read(zoll, compress):
    expected = load(zoll)
    zoll.write_bytes(compress(zoll.read_bytes()))
    np.testing.assert_equal(load(zoll), expected)


@pytest.mark.parametrize("pack", [as_tar, as_zip])
def test_nothing_is_unpacked_to_a_path_that_an_archive_names(zoll, pack, tmp_path, monkeypatch):
    (folder := tmp_path / "inner").mkdir()
    monkeypatch.chdir(folder)
    (packed := folder / "packed").write_bytes(pack([zoll], name="../escaped-{}"))
    before = set(tmp_path.rglob("*"))
    assert load(packed)[1].shocks == LOG.shocks
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("packing", [None, "tar", "tar.gz", "zip", "stored.zip"])
def test_a_cut_off_export_gives_what_is_there_and_says_so(files, packing, tmp_path, caplog):
    files.sort(key=lambda path: "Waveform" in path.name)
    path = files[-1]
    if packing:
        (path := tmp_path / "packed").write_bytes(PACKERS[packing](files))
    cut(path, 0.8)
    samples, log = load(path)
    known = np.isfinite(samples[Channel.ECG])
    assert 5 * 250 < known.sum() < 29 * 250
    np.testing.assert_allclose(samples[Channel.ECG][known], ECG[: known.sum()], atol=1e-5)
    assert (log.is_cut_off, log.shocks[0]) == (True, LOG.shocks[0])
    assert "cut off" in caplog.text


def test_a_cut_off_log_says_how_far_it_goes(lifepak):
    lifepak[2].write_bytes(lifepak[2].read_bytes().partition(b'<Event Type="StopCPR"')[0])
    log = load(lifepak[1])[1]
    assert (log.is_cut_off, log.compressions_until_s) == (True, 1.5)
    assert (log.shocks, log.cpr_periods) == (LOG.shocks, ((0.5, 1.5),))


def test_a_wrong_checksum_is_told(files, tmp_path):
    (packed := tmp_path / "packed").write_bytes(gzip.compress(as_tar(files))[:-8] + bytes(8))
    assert load(packed)[1].is_cut_off


def test_an_export_that_is_cut_off_before_its_samples_is_refused(zoll):
    whole = zoll.read_bytes()
    for content in (whole[:300], bz2.compress(whole)[:300]):
        zoll.write_bytes(content)
        with pytest.raises(InputError, match="cut off"):
            load(zoll)


def test_an_unknown_version_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ZOLL export has version 10 .* only version 9"):
        load(write_zoll(tmp_path / "case.json", SIGNALS, version=10))
    with pytest.raises(InputError, match=r"LIFEPAK export has version 2\.0 .* only version 1\.3"):
        load(write_lifepak(tmp_path / "case", SIGNALS, version="2.0"))


@pytest.mark.parametrize("entity", [b'"text"', b'SYSTEM "notes.txt"'])
@pytest.mark.parametrize("index", range(3))
def test_xml_with_entities_is_refused(lifepak, entity, index):
    edit(lifepak[index], b"?>", b"?><!DOCTYPE a [<!ENTITY b %s>]>" % entity)
    with pytest.raises(InputError, match="declares entities"):
        load(lifepak[1])


def test_other_json_is_read_as_a_table(tmp_path):
    (path := tmp_path / "other.json").write_text(
        json.dumps({"ZOLL": {"fs": 250, "ecg_mv": ECG.tolist()}}), encoding="utf-8"
    )
    samples, log = load(path)
    assert (samples[Channel.ECG].tolist(), log) == (ECG.tolist(), None)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_json_that_an_editor_saved_again_is_read(zoll, encoding):
    expected = load(zoll)
    backwards = json.loads(zoll.read_bytes(), object_pairs_hook=lambda pairs: dict(pairs[::-1]))
    text = json.dumps(backwards, ensure_ascii=False)
    zoll.write_text(text, encoding=encoding)
    np.testing.assert_equal(load(zoll), expected)


def test_the_makers_filtered_ecg_is_never_an_input(tmp_path):
    path = write_zoll(tmp_path / "case.json", {Channel.ACC_Z: WAVE})
    assert list(load(path)[0]) == [Channel.ACC_Z]
    with pytest.raises(InputError, match="no signal in a column"):
        load(path, channels={"ecg": "Filtered ECG"})


def ecg_frames(records):
    waves = (record["ContinWaveRec"] for record in records if "ContinWaveRec" in record)
    return [(wave["StdHdr"], wave["Waveform"][1]["WaveRec"]) for wave in waves]


def test_flagged_samples_are_missing_but_a_marked_beat_is_not(tmp_path):
    records = list(zoll_records({Channel.ECG: ECG}))
    status = ecg_frames(records)[0][1]["SampleStatus"]
    status[10], status[20], status[30:33] = 1, 8, [2, 2, 2]
    ecg = load_records(tmp_path, records)[0][Channel.ECG]
    assert np.flatnonzero(np.isnan(ecg)).tolist() == [20, 30, 31, 32]


def test_frames_keep_their_place_through_jitter_gaps_and_short_frames(tmp_path):
    records = list(zoll_records({Channel.ECG: ECG}))
    frames = ecg_frames(records)
    frames[1][0]["MsecTime"] += 8
    for index, kept in ((2, slice(100)), (3, slice(0)), (4, slice(500, None))):
        for key in ("UnpackedSamples", "SampleStatus"):
            frames[index][1][key] = frames[index][1][key][kept]
    del records[-3]
    is_lost = ((T >= 6.4) & (T < 14)) | ((T >= 21) & (T < 24))
    ecg = load_records(tmp_path, records)[0][Channel.ECG]
    np.testing.assert_allclose(ecg, np.where(is_lost, np.nan, ECG), atol=1e-6)


def test_records_from_before_the_case_are_left_out(tmp_path, zoll):
    yesterday = SWITCHED_ON - timedelta(days=1)
    frame = {"WaveTypeVar": "Pads", "SampleTime": 4000, "UnpackedSamples": [7] * 750}
    old = [
        zoll_record("DefibFireEvt", 12, yesterday, EnergySel=30),
        zoll_record("CprCompression", 13, yesterday, CompDisp=2000),
        zoll_record("ContinWaveRec", 600, yesterday, Waveform=[{"WaveRec": frame}]),
    ]
    records = list(zoll_records(SIGNALS, LOG))
    mixed = [*old, *records[:9], *old, *records[9:], *old]
    np.testing.assert_equal(load_records(tmp_path, mixed), load(zoll))


@pytest.mark.parametrize("change", ["the clock is set back", "it is switched off and on"])
def test_a_case_keeps_its_time_when_a_clock_changes(tmp_path, zoll, change):
    records = list(zoll_records(SIGNALS, LOG))
    for record in records:
        (header,) = (fields["StdHdr"] for fields in record.values())
        if header["MsecTime"] >= 24_000 and "set back" in change:
            header["DevDateTime"] = header["DevDateTime"].replace("T10", "T09")
        elif header["MsecTime"] >= 24_000:
            header["MsecTime"] -= 23_000
    np.testing.assert_equal(load_records(tmp_path, records), load(zoll))


def test_an_unreadable_record_costs_only_itself(tmp_path, caplog):
    records = [*zoll_records(SIGNALS, LOG), {"DefibFireEvt": {}}, [], {"Unknown": 1}]
    assert load_records(tmp_path, records)[1].shocks == LOG.shocks
    assert "left out: 2." in caplog.text


@pytest.mark.parametrize("write", [write_zoll, write_lifepak])
def test_memory_does_not_grow_with_the_length(tmp_path, write, monkeypatch):
    monkeypatch.setattr("devices.recordings.exports.packing._PIECE_BYTES", 2**14)
    peaks = []
    for duration_s in (30, 60, 240):  # the first loads the libraries
        path = write(tmp_path / str(duration_s), {Channel.ECG: ECG}, duration_s=duration_s)
        tracemalloc.start()
        open_export(path, Identifiers(), lambda share: None).close()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 180 * 250 * 2  # half of what the further samples would take


@pytest.mark.parametrize(
    ("name", "is_hidden"),
    [
        (f"{exports.SERIAL.lower()}_0305.json", True),
        ("MULLERSTEIN, 5 March.json", True),
        ("MUELLERSTEIN.json", True),
        ("AR21C012345-0305.json", True),
        ("station 3.json", False),
    ],
)
def test_a_files_name_is_shown_unless_it_identifies(zoll, name, is_hidden):
    with open_recording(zoll.rename(zoll.with_name(name))) as recording:
        assert recording.path.name == name
        assert recording.shown_path.match("case-??????.json" if is_hidden else name)


@pytest.mark.parametrize("write", [write_zoll, write_lifepak])
def test_a_refused_export_is_not_called_by_its_patients_name(tmp_path, write):
    path = write(tmp_path / f"{exports.LAST_NAME}.json", {Channel.ECG: np.ones(750)}, version="10")
    with pytest.raises(InputError, match=r"case-\w{6}\.json: .* version 10"):
        open_recording(path)


def test_a_long_gap_in_the_ecg_alone_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("devices.recordings.limits.MAX_GAPS_S", 5)
    signals = {Channel.ECG: np.r_[np.ones(750), np.full(6750, np.nan)], Channel.ACC_Z: np.zeros(1)}
    with open_recording(write_zoll(tmp_path / "case.json", signals)) as recording:
        assert recording.span(10) == (10, 30)


STRAYS = [b"", b"0", b"-1", b"1e308", b"1e-320", b"null", b"nan", b"[]", b"{}", b'"', b"<", b"\xff"]


@settings(max_examples=60, deadline=None)
@given(st.sampled_from([None, "zip", "tar.gz"]), st.booleans(), st.data())
def test_a_damaged_export_is_read_or_refused(tmp_path_factory, packing, is_zoll, data):
    folder = tmp_path_factory.mktemp("damaged")
    short = {channel: values[:6] for channel, values in SIGNALS.items()}
    early = replace(LOG, shocks=(LoggedShock(0, 150),), readings=(LoggedReading(0, 30),))
    write_zoll(folder / "a.json", short, early) if is_zoll else write_lifepak(folder, short, early)
    path = data.draw(st.sampled_from(files := sorted(folder.iterdir())))
    if packing:
        (path := folder / "packed").write_bytes(PACKERS[packing](files))
    content = path.read_bytes()
    at = data.draw(st.integers(0, len(content)))
    stray, length = data.draw(st.sampled_from(STRAYS)), data.draw(st.sampled_from([0, 1, 4, 10**6]))
    path.write_bytes(content[:at] + stray + content[at + length :])
    with suppress(InputError), open_recording(path) as recording:
        assert len(recording.read(0, 1).t)


def assert_alike(export, record, span_s, shift_s, tolerances):
    """But for an offset, and the single samples that the record's makers interpolated."""
    ours = export.read(*np.add(span_s, shift_s)).samples
    for channel, theirs in record.read(*span_s).samples.items():
        assert np.mean(np.isnan(ours[channel]) != np.isnan(theirs)) < 0.001
        error = ours[channel] - theirs
        assert np.nanpercentile(abs(error - np.nanmedian(error)), 99) < tolerances[channel]


def test_the_real_zoll_export_agrees_with_the_record_that_was_cut_from_it(data_dir, tmp_path):
    (first_part := tmp_path / "zoll").write_bytes((data_dir / "cases/zoll.json.bz2").read_bytes())
    cut(first_part, 0.3)  # the whole takes seconds to unpack
    listed = np.loadtxt(data_dir / "cpr/human_arrest_compressions.csv", delimiter=",", skiprows=1)
    with (
        open_recording(first_part) as export,
        open_recording(data_dir / "cpr" / "human_arrest") as record,
    ):
        tolerances = {Channel.ECG: 1e-6, Channel.ACC_Z: 1e-5, Channel.IMP_AC: 0.01}
        assert_alike(export, record, (137, 950), 0, tolerances)
        assert export.log.shocks == (LoggedShock(pytest.approx(924.6, abs=0.2), 150),)
        ours = np.array([(each.t, each.depth_mm) for each in export.log.compressions])
        ours, listed = ours[ours[:, 0] < 900], listed[listed[:, 0] < 900]
        np.testing.assert_allclose(ours[:, 1], listed[:, 1], atol=0.06)
        assert abs(ours[:, 0] - 805.94).min() < 0.1  # where the acceleration shows a run's end
        reading = next(each for each in export.log.readings if each.t > 860)
        co2 = export.read(reading.t - 15, reading.t).samples[Channel.CO2]
        assert co2.max() == pytest.approx(reading.etco2_mmhg, rel=0.05)


def test_the_real_lifepak_export_agrees_with_the_record_that_was_cut_from_it(data_dir):
    with (
        open_recording(data_dir / "cases" / "lifepak15.tar.gz") as export,
        open_recording(data_dir / "cpr" / "mechanical_vf") as record,
    ):
        for stretch_s in ((0, 174), (358, 1200)):  # between them, the record's impedance is early
            assert_alike(
                export, record, stretch_s, 7200, {Channel.ECG: 0.001, Channel.IMP_AC: 0.05}
            )
        log = export.log
    assert [round(shock.t - 7200) for shock in log.shocks] == [174, 355, 534, 714, 895]
    assert (len(log.compressions), len(log.cpr_periods)) == (1680, 5)
    pause = next((a.t, b.t) for a, b in pairwise(log.compressions) if 7400 < a.t < b.t - 2)
    assert pause == pytest.approx((7434.6, 7437.3), abs=0.6)  # as the ECG shows it


def test_a_zoll_log_is_put_on_the_clock_of_the_samples(tmp_path):
    records = [
        *zoll_records({Channel.ECG: np.zeros(750)}),
        *(zoll_record("CprCompression", t, TimeStamp=1001.25 * t) for t in (400, 1600)),
        zoll_record("CprCompression", 2000, TimeStamp=7),
        *(zoll_record("DefibFireEvt", t) for t in (200, 800, 2400)),
    ]
    with open_recording(write_zoll_records(tmp_path / "case.json", records)) as recording:
        log = recording.log
    assert [each.t for each in log.compressions] == pytest.approx([400.5, 1602, 2002.5])
    assert [each.t for each in log.shocks] == pytest.approx([200.25, 801, 2403])


@pytest.mark.parametrize(("lost_s", "late_s"), [(3, 3), (0, 0), (8, 0)])
def test_a_lifepak_impedance_that_is_joined_across_a_shock_is_parted(tmp_path, lost_s, late_s):
    log = DeviceLog("LIFEPAK", compressions=(LoggedCompression(5), LoggedCompression(15)))
    clock = {Channel.IMP_AC: np.arange((30 - lost_s) * 250) / 250}
    joined = next(write_lifepak(tmp_path / "other", clock).glob("*Waveform.xml")).read_text(
        "cp1252"
    )
    folder = write_lifepak(tmp_path / "case", {Channel.ECG: np.ones(7500)}, log, gaps_s=[(10, 12)])
    [file] = folder.glob("*Waveform.xml")
    block = joined[joined.index("<RecordData>") :]
    file.write_text(file.read_text("cp1252").replace("</Record></ECGRecord>", block), "cp1252")
    with open_recording(folder) as recording:
        impedance = recording.column("Impedance")
        assert [each.t for each in recording.log.compressions] == pytest.approx([5, 15 + late_s])
    assert impedance[[5 * 250, 20 * 250]] == pytest.approx([5, 20 - late_s])
    assert np.isnan(impedance[11 * 250]) == bool(late_s)


def test_a_zoll_export_whose_dates_were_rewritten_is_refused_for_that(tmp_path):
    path = write_zoll(tmp_path / "case.json", SIGNALS)
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace(f"{SWITCHED_ON:%Y-%m-%d}T", "31.12.2020 "), encoding="utf-8")
    with pytest.raises(InputError, match="their dates or numbers"):
        open_recording(path)
