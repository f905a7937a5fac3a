"""One recording, saved in many ways: each reads as the clean file does, or is refused by name."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from devices.errors import InputError
from devices.ports import Channel
from devices.recordings import open_recording

FS = 250
T = np.arange(3 * FS) / FS
ECG = np.round(1.2 * np.sin(2 * np.pi * 5 * T) + 0.3 * np.sin(2 * np.pi * 1.3 * T + 1), 4)
MICROVOLTS = ECG * 1000
NOON = datetime(2024, 3, 1, 12)
ALMOST_MIDNIGHT = datetime(2024, 3, 1, 23, 59, 59)


def rows(pattern, start=NOON):
    return "".join(
        pattern.format(
            t=t,
            ms=round(t * 1000),
            n=n,
            mv=mv,
            uv=mv * 1000,
            v=mv / 1000,
            unix=1.7e9 + t,
            unix_ms=1_700_000_000_000 + 4 * n,
            ns=1_700_000_000_000_000_000 + 4_000_000 * n,
            micros=52_340 + 4000 * n,
            days=45352.5 + t / 86400,
            at=start + timedelta(seconds=t),
        )
        + "\n"
        for n, (t, mv) in enumerate(zip(T, ECG, strict=True))
    )


BODY = rows("{t:.3f},{mv:.4f}")
CLEAN = "t,ecg\n" + BODY
VALUES = rows("{mv:.4f}")
SEMICOLONS = CLEAN.replace(",", ";")
OPENSIGNALS = {"column": ["nSeq", "A2"], "label": ["A2"], "sensor": ["ECG"], "sampling rate": FS}

WATCH = """Name,Learner A
Date,2020-01-01 00:00:00 +0000
Version,1.90
Device,"Watch6,1"
{rate}


{lead}
{unit}

"""
UV = rows("{uv:.1f}")
SAMPLES = VALUES.split()


def watch(rate, lead, unit, body=UV):
    return WATCH.format(rate=rate, lead=lead, unit=unit) + body


def packets(first, others, size=73):
    lines = zip(rows(first).splitlines(True), rows(others).splitlines(True), strict=True)
    return "".join(pair[n % size > 0] for n, pair in enumerate(lines))


MV = ECG.tolist()
PAIRS = list(zip(T.tolist(), MV, strict=True))
RECORDS = [{"t": t, "ecg": mv} for t, mv in PAIRS]
SLOWER = {"name": "Acc z", "fs": 50, "unit": "g", "data": MV[::5]}
UV_COMMAS = UV.replace(".", ",").replace(",0\n", "\n")
ENGLISH = ("Sample Rate,250 hertz", "Lead,Lead I", "Unit,µV")
GERMAN = ("Messrate,250,000\xa0Hertz", "Ableitung,Ableitung I", "Einheit,µV")

FORMS = {
    "watch": watch(*ENGLISH),
    "watch with decimal commas": watch(*ENGLISH, UV_COMMAS),
    "watch with quoted commas": watch(*ENGLISH, rows('"{uv:.3f}"').replace(".", ",")),
    "watch through a spreadsheet": watch(*ENGLISH, rows("{uv:.1f},")).replace("µ", "Âµ"),
    "German watch": watch(*GERMAN, UV_COMMAS),
    "German watch with points": watch(*GERMAN),
    "French watch": watch("Fréquence d\u2019échantillonnage;250 hertz", "Dérivation;I", "Unité;µV"),
    "Russian watch": watch("Частота дискретизации,250 Гц", "Отведение,I", "Единица,мкВ"),
    "Chinese watch": watch("采样率,250赫兹", "导联,导联I", "单位,µV"),
    "Finnish watch": watch("Näytetaajuus,250 hertsiä", "Kytkentä,I", "Yksikkö,µV"),
    "a unit for a named column": "Unit;uV\nt;ecg\n" + rows("{t};{uv}"),
    "a unit for the times": "# time unit: ms\n# unit: V\ntime,ecg\n" + rows("{ms},{v}"),
    "a filter beside the rate": "Low pass,150 Hz\nTaajuus,250 Hz\necg\n" + VALUES,
    "interval and unit by tabs": "Interval=\t0.004 s\nChannelTitle=\tECG\nUnitName=\tuV\n" + UV,
    "time per sample": "4 msec/sample\necg\n" + VALUES,
    "colons": BODY.replace(",", ":"),
    "colons and a header": CLEAN.replace(",", ":"),
    "colons and decimal commas": BODY.replace(",", ":").replace(".", ","),
    "colon and space": BODY.replace(",", ": "),
    "a colon after a clock time": rows("{at:%H:%M:%S.%f}:{mv}"),
    "a colon and then commas": "ms:battery,ecg\n" + rows("{ms}:3.7,{mv}"),
    "a date that is not the time": "Fs: 250\nday,ecg\n" + rows("{at:%m/%d/%Y},{mv}"),
    "slashes": CLEAN.replace(",", " / "),
    "arrows": BODY.replace(",", "=>"),
    "bytes as Python prints them": rows("b'{t},{mv}\\r\\n'"),
    "full-width marks": CLEAN.replace(".", "\uff0e").replace("-", "\uff0d"),
    "tuples": rows("({t}, {mv})"),
    "one line of spaces": "Fs: 250\n" + "  ".join(SAMPLES),
    "one line of commas, named": "Fs: 250\necg," + ",".join(SAMPLES) + ",\n",
    "one line as a list": "Fs: 250\n" + str(ECG.tolist()),
    "one line of decimal commas": "Fs: 250\n" + ";".join(SAMPLES).replace(".", ","),
    "one line of pairs": BODY.replace("\n", " "),
    "one line of tuples": str(list(zip(T.tolist(), ECG.tolist(), strict=True))),
    "a signal to a line": f"t,{','.join(map(str, T))}\necg,{','.join(SAMPLES)}\n",
    "rows with more cells": "t,ecg,hr,rr\n" + BODY.replace("\n1.000", ",72,833\n1.000"),
    "a phone's clock and the sensor's": "Phone timestamp;sensor timestamp [ns];ecg [uV]\n"
    + rows("2024-03-01T12:00:00.000;{ns};{uv}"),
    "times that count rows": "Fs: 250\ntime,ecg\n" + rows("{n},{mv}"),
    "packets filled with 0": "timestamp,ecg\n" + packets("{ns},{mv}", "0,{mv}"),
    "packets filled with 0, from time 0": "t,ecg\n" + packets("{t:.3f},{mv}", "0.000,{mv}", 4),
    "packets filled with -1": "ecg,time_ms\n" + packets("{mv},{ms}", "{mv},-1"),
    "ISO packets filled with 0": "time,ecg\n" + packets("{at:%Y-%m-%dT%T.%f},{mv}", "0,{mv}"),
    "packets without the last cell": "ecg,time_ms\n" + packets("{mv},{ms}", "{mv}"),
    "packets of two rows": "ecg_uv,time_ms\n" + packets("{uv:.1f},{ms}", "{uv:.1f}", 2),
    "packets without two cells": "ecg;time;hr\n" + packets("{mv};{at:%T.%f};72", "{mv}"),
    "packets without the first cell": "t ecg\n" + packets("{t:.3f} {mv}", "      {mv}"),
    "nameless packets": packets("{unix_ms},{mv}", ",{mv}"),
    "nameless packets filled with 0": packets("{mv},{ns}", "{mv},0"),
    "nameless packets without the last cell": packets("{mv}\t{micros}", "{mv}"),
    "nameless packets that repeat": "".join(f"{n // 50 / 5},{mv}\n" for n, mv in enumerate(ECG)),
    "a first row with more cells": "time,ecg,hr,rr\n" + packets("{ns},{mv},72,833", "{ns},{mv}"),
    "JSON on one line": json.dumps({"fs": FS, "ecg": MV, "rr_ms": [833, 840]}),
    "JSON on many lines": json.dumps({"ecg": MV, "unit": "mV", "ecgSampleRate": FS}, indent=1),
    "JSON in UTF-16": json.dumps({"fs": FS, "samples": MV}).encode("utf-16"),
    "nested JSON": json.dumps({"meta": {"fs": "250", "unit": "uV"}, "ecg": {"data": UV.split()}}),
    "JSON with times": json.dumps({"ecg": {"time": T.tolist(), "values": MV}}),
    "JSON with clock times": json.dumps({"at": rows("{at:%H:%M:%S.%f}").split(), "ecg": MV}),
    "JSON around rows of text": json.dumps({"lines": BODY.split()}),
    "JSON whose key is a number": json.dumps({"fs": FS, "unit": "mV", "1": MV}),
    "JSON whose list has a heading": json.dumps({"fs": FS, "ecg": ["mV", *MV]}),
    "JSON rows under a heading": json.dumps({"rows": [["t", "ecg"], *PAIRS]}),
    "JSON records": json.dumps(RECORDS),
    "a header that is nearly JSON": '{"fs": 250,}\necg\n' + VALUES,
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON pairs": json.dumps({"ecg": PAIRS}),
    "JSON as pandas splits it": json.dumps({"columns": ["t", "ecg"], "data": PAIRS}),
    "JSON packets": json.dumps([{"t": T[n], "ecg": MV[n : n + 50]} for n in range(0, 750, 50)]),
    "JSON signals at two rates": json.dumps([SLOWER, {"name": "ECG", "fs": FS, "data": MV}]),
    "a heart rate above the rate": "Rate: 120\nSampling rate: 250\necg\n" + VALUES,
    "a rate for each column": "Sampling rate,250,250\nn,ecg\n" + rows("{n},{mv}"),
    "rate in kS/s": "Sample rate: 0.25 kS/s\necg\n" + VALUES,
    "an interval called a rate": "Sample rate: 4 ms\necg\n" + VALUES,
    "Arabic watch": watch("معدل العينة,250 هرتز", "Lead,I", "الوحدة,µV"),
    "a sketch that greets": "12:00:00.000 -> AD8232 ready\n" + rows("{at:%T.%f} -> {mv}"),
    "PlatformIO's monitor": rows("{at:%T.%f} > {ms},{mv}"),
    "a terminal's log": rows("[{at:%F %T.%f}] {ms},{mv}"),
    "values in brackets": rows("{at:%T.%f} -> battery[3.7] ecg[{mv}]"),
    "OpenBCI's prose": "%Sample Rate = 250.0 Hz\n%Other Columns = data followed by Accel\n"
    + rows("{n}, {mv}, {at:%T.%f}"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "bars": CLEAN.replace(",", "|"),
    "comma and space": CLEAN.replace(",", ", "),
    "aligned with spaces": "  Time (s)  ECG (uV)\n" + rows("{t:10.3f}{uv:10.1f}"),
    "spaces within names": "Elapsed time   ECG lead II\n" + rows("{t:.3f} {mv}"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": "t,ecg\n" + rows('"{t:.3f}","{mv}"').replace(".", ","),
    "one column of decimal commas": "Fs: 250\necg\n" + VALUES.replace(".", ","),
    "thousands": "time_ms,ecg_uv\n" + rows('"{ms:,}","{uv:,.1f}"'),
    "thousands in whole numbers": "time_ms\tecg\n" + rows("{ms:,}\t{mv}"),
    "German thousands": "time_ms;ecg_uv\n" + rows("{ms:,};{uv:,.1f}").translate({44: 46, 46: 44}),
    "exponents": "t,ecg_v\n" + rows("{t:.6e},{v:.6E}"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "blank lines": CLEAN.replace("\n", "\n\n"),
    "no final newline": CLEAN.rstrip(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("t,ECG (µV)\n" + rows("{t},{uv}")).encode("cp1252"),
    "Windows-1252 with two signs": ("t (µs),ECG (µV)\n" + rows("{micros},{uv}")).encode("cp1252"),
    "Windows-1252, then zeros": f"t,ECG (µV)\n{rows('{t},{uv}')}".encode("cp1252") + bytes(500),
    "UTF-32": CLEAN.encode("utf-32"),
    "title": "Bench test 12, lead II\n\n" + CLEAN,
    "title of two cells": "Patient,12\nDate,2024-03-01\n,\n" + CLEAN,
    "Excel's separator hint": "sep=;\n" + SEMICOLONS,
    "comments": "# made by hand\n" + CLEAN.replace("\n1.000", "\n# a remark\n1.000"),
    "YAML": "---\ndevice: bench\nsample_rate: 250\nnotch: 50 Hz\n---\necg\n" + VALUES,
    "YAML with the unit": "---\nfs: 250\nunits: uV\n---\necg\n" + rows("{uv}"),
    "remarks over one column": "# start time: 12:00\n# red LED at 10 mA\n# Fs: 250\n" + VALUES,
    "a remark over the header": "# Fs: 250\n# IR\nvalue\n" + VALUES,
    "time in another language": "tiempo,ecg\n" + BODY,
    "YAML with the names": "---\ncolumns: [time_ms, ecg_uv]\n---\n" + rows("{ms},{uv}"),
    "JSON": json.dumps({"fs": FS, "gain": 2, "leads": [1, 2]}, indent=1) + "\necg\n" + VALUES,
    "rate in a cell": "Sampling Frequency (Hz),250\nn,ecg\n" + rows("{n},{mv}"),
    "rate in kHz": "# Fs = 0.25 kHz\n# ecg\n" + VALUES,
    "interval": "Sampling interval: 4 ms\necg\n" + VALUES,
    "footer": CLEAN + "\nEnd of recording\nSamples,750\n",
    "footer with no times": "# Fs: 250\nn,ecg\n" + rows("{n},{mv}") + "Mean,0.02\n",
    "empty rows": "t,ecg\n,\n" + BODY + ",\n" * 5,
    "header repeated": CLEAN.replace("\n1.000", "\nt,ecg\n1.000"),
    "no header": BODY,
    "no header, with a counter": rows("{n},{t},{mv}"),
    "no header, under a title": "ECG test\n" + BODY.replace(",", " "),
    "names in a comment": "# t_ms, ecg_uV\n# end of header\n" + rows("{ms} {uv}"),
    "row of units": "time,ecg\nms,uV\n" + rows("{ms},{uv}"),
    "PhysioNet's CSV": "'Elapsed time','MLII'\n'm:ss.mmm','mV'\n" + rows("'0:{t:06.3f}',{mv}"),
    "pandas' index": ",t,ecg\n" + rows("{n},{t},{mv}"),
    "R's row names": '"t" "ecg"\n' + rows('"{n}" {t} {mv}'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the rows only": "t,ecg\n" + BODY.replace("\n", ",\n"),
    "a column of text": "t,note,ecg\n" + rows('{t},"at rest, supine",{mv}'),
    "a mark in one row": "t,ecg,event\n" + BODY.replace("\n1.000", ",shock\n1.000"),
    "time last": "ecg,t\n" + rows("{mv},{t}"),
    "first line without its time": "345\n" + BODY,
    "first line with half its time": "96,0.1\n" + rows("{micros},{mv}"),
    "first line garbled": b"\xff\xf8\x00x\x1b\n" + CLEAN.encode(),
    "last line cut": CLEAN + "3.0",
    "zeros after a power cut": CLEAN + "\0" * 500,
    "milliseconds": "time_ms,ecg\n" + rows("{ms},{mv}"),
    "milliseconds unstated": "Timestamp,ecg\n" + rows("{ms},{mv}"),
    "microseconds unstated": "time,ecg\n" + rows("{micros},{mv}"),
    "Unix seconds": "time,ecg\n" + rows("{unix:.3f},{mv}"),
    "Unix milliseconds": "time,ecg\n" + rows("{unix_ms},{mv}"),
    "Unix nanoseconds": "time,ecg\n" + rows("{ns},{mv}"),
    "spreadsheet days": "time,ecg\n" + rows("{days:.10f},{mv}"),
    "ISO": "time,ecg\n" + rows("{at:%Y-%m-%dT%H:%M:%S.%f}Z,{mv}"),
    "ISO and spaces": "time ecg\n" + rows("{at:%Y-%m-%d %H:%M:%S.%f} {mv}"),
    "local date": "when;ecg\n" + rows("{at:%d.%m.%Y %H:%M:%S,%f};{mv}"),
    "month by name": "time,ecg\n" + rows('"{at:%B %d, %Y %H:%M:%S.%f}",{mv}'),
    "date and time apart": "Date,Time,ecg\n" + rows("{at:%m/%d/%Y,%I:%M:%S.%f %p},{mv}"),
    "past midnight": "time,ecg\n" + rows("{at:%H:%M:%S.%f},{mv}", ALMOST_MIDNIGHT),
    "serial monitor": rows("{at:%H:%M:%S.%f} -> {mv}"),
    "serial monitor with a header": "12:00:00.000 -> ms,ecg\n" + rows("12:00:00.000 -> {ms},{mv}"),
    "serial plotter": rows("{at:%H:%M:%S.%f} -> battery:3.7, ecg_uv:{uv}"),
    "OpenSignals": f"# OpenSignals\n# {json.dumps({'00:07': OPENSIGNALS})}\n" + rows("{n}\t{mv}\t"),
}  # fmt: skip

REFUSALS = {
    "no rate": ("ecg\n" + VALUES, "--fs"),
    "only a count of packets": ("".join(f"{n // 73},{v}\n" for n, v in enumerate(ECG)), "--fs"),
    "only a row's number in each packet": (packets("{n},{mv}", "0,{mv}"), "--fs"),
    "only the heart's rate": ("Rate: 120 bpm\necg\n" + VALUES, "--fs"),
    "two rates": ("Sampling rate,100,250\nn,ecg\n" + rows("{n},{mv}"), "100 Hz and 250 Hz.*--fs"),
    "JSON with two rates": (json.dumps({"acc_fs": 125, "ecg_fs": FS, "ecg": MV}), "more than one"),
    "JSON with no rate": (json.dumps({"ecg": MV}), "--fs"),
    "JSON cut short": (json.dumps({"fs": FS, "ecg": MV})[:-9], "JSON is cut short"),
    "JSON with no samples": ('{"fs": 250}', "no list of 32"),
    "JSON with nameless signals": (json.dumps([{"fs": FS, "data": MV}] * 2), "no list of 32"),
    "JSON of words": (json.dumps({"fs": FS, "ecg": ["off"] * 40}), "no list of numbers"),
    "JSON nested deeply": ('{"a":' * 100_000, "nested too deeply"),
    "JSON over the limit": ('{"ecg": "' + "x" * 2**24 + '"}', "JSON is over the limit"),
    "a packet to a row": (rows("{t}" + ",{mv}" * 20), "each row is a packet"),
    "only a counter": (rows("{n},{mv}"), "--fs"),
    "two nameless signals": (rows("{t},{mv},{uv}"), "--channel"),
    "unknown name": ("t,temperature\n" + BODY, "2 'temperature'.*--channel"),
    "too slow": ("time_ms,ecg\n" + rows("{n}00,{mv}"), "10 Hz, too slow for ECG"),
    "too fast": ("time_us,ecg\n" + BODY, "over the limit.*--scale time"),
    "commas twice over": (CLEAN.replace(".", ","), "line 1 names 2 columns.*semicolons"),
    "two recordings joined": (CLEAN + BODY, "goes back in line 752"),
    "newest first": ("t,ecg\n" + "".join(reversed(BODY.splitlines(True))), "backwards"),
    "a clock that stands": ("time,ecg\n" + rows("1.71E+09,{mv}"), "never advance.*--fs"),
    "a clock set halfway": (CLEAN + rows("{unix},{mv}"), "days, over the limit"),
    "units in the times": ("t,ecg\n" + rows("{ms} ms,{mv}"), "times in 't'.*plain numbers"),
    "units in the cells": ("t,ecg\n" + rows("{t},{mv} mV"), "not numbers.*line 2"),
    "empty": ("", "empty"),
    "header only": ("t,ecg\n", "no table"),
    "one long line with no rate": ("0.5," * 200_000, "--fs"),
    "one long word": ("x" * 200_000, "one sample to a line"),
    "long lines of two lengths": ("1," * 700 + "\n" + "1," * 600, "differ in length"),
    "a filter and no rate": ("Notch,50 Hz\nLow pass,150 Hz\necg\n" + VALUES, "--fs"),
    "slow, in rounded seconds": (
        "time,ax\n" + "".join(f"{0.3 * n:.2E},{mv}\n" for n, mv in enumerate(ECG)),
        r"3\.3\d? Hz, too slow",
    ),
    "minutes without seconds": (
        "time,ecg\n" + "".join(f"3/1/2024 9:{n // 150:02},{mv}\n" for n, mv in enumerate(ECG)),
        r"2\.5 Hz, too slow",
    ),
    "too wide": (("1," * 600 + "\n") * 20, "over the limit of 512"),
    "workbook": (b"PK\x03\x04" + bytes(100), "save the sheet as CSV"),
    "binary": (np.random.default_rng(0).bytes(5000), "neither text nor EDF"),
}


def save(tmp_path, content):
    path = tmp_path / "recording.dat"  # the extension means nothing
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_reads_as_the_clean_file_does(tmp_path, form):
    with open_recording(save(tmp_path, FORMS[form])) as recording:
        assert recording.fs == FS
        assert recording.layout.channels == {Channel.ECG}
        assert recording.layout.ecg_has_scale
        np.testing.assert_allclose(recording.read().samples[Channel.ECG], ECG, atol=1e-9)


@pytest.mark.parametrize("form", REFUSALS)
def test_refusal_names_the_file_and_the_cause(tmp_path, form):
    content, cause = REFUSALS[form]
    with pytest.raises(InputError, match=f"recording.dat: .*{cause}"):
        open_recording(save(tmp_path, content))


def test_a_first_row_that_cannot_be_read_is_not_dropped_in_silence(tmp_path, caplog):
    assert open_recording(save(tmp_path, "t,ecg\n-0.004,0.1x\n" + BODY)).duration_s == 3
    assert "Line 2" in caplog.text


@pytest.mark.parametrize(("content", "doubt"), [
    (FORMS["milliseconds unstated"], "step of 4 is taken as 4 ms"),
    (FORMS["Finnish watch"], "Taking line 5 for the sampling rate"),
    ("Fs: 250\n" + REFUSALS["a clock that stands"][0], "They are ignored"),
    (FORMS["nameless packets"], "Taking column 1 for the time of each packet"),
], ids=["unit", "rate", "clock", "packets"])  # fmt: skip
def test_a_rate_that_rests_on_a_guess_says_so(tmp_path, caplog, content, doubt):
    assert open_recording(save(tmp_path, content)).fs == FS
    assert doubt in caplog.text


def test_whole_numbers_before_a_packets_time_are_not_decimal_fractions(tmp_path):
    path = save(tmp_path, packets("{uv:.0f},{unix_ms}", "{uv:.0f}"))
    recording = open_recording(path, scales={"ecg": "uV"})
    assert recording.fs == FS
    np.testing.assert_allclose(recording.read().samples[Channel.ECG], ECG, atol=1e-3)


def test_a_json_value_that_is_no_number_keeps_its_place_and_is_named(tmp_path, caplog):
    values = [*MV[:5], "", *MV[6:9], "off", *MV[10:]]
    path = save(tmp_path, json.dumps({"fs": FS, "ecg": values}))
    ecg = open_recording(path).read().samples[Channel.ECG]
    assert (len(ecg), np.flatnonzero(np.isnan(ecg)).tolist()) == (len(MV), [5, 9])
    assert "the first in entry 10: 'off'" in caplog.text


def test_a_json_record_without_its_sample_keeps_its_place(tmp_path):
    records = [*RECORDS[:300], {"t": T[300]}, {"t": T[301], "ecg": None}, *RECORDS[302:]]
    ecg = open_recording(save(tmp_path, json.dumps(records))).read().samples[Channel.ECG]
    np.testing.assert_array_equal(ecg, np.where(np.arange(len(T)) // 2 == 150, np.nan, ECG))


def test_a_clean_file_gets_no_warning(tmp_path, caplog):
    open_recording(save(tmp_path, CLEAN))
    assert not caplog.text


@pytest.mark.parametrize("claim", [{"header": "# Fs: 500\n"}, {"fs": 500}])
def test_time_stamps_win_over_a_claimed_rate(tmp_path, caplog, claim):
    path = save(tmp_path, claim.get("header", "") + CLEAN)
    assert open_recording(path, fs=claim.get("fs")).fs == FS
    assert "give 250 Hz" in caplog.text
    assert open_recording(path, fs=claim.get("fs"), channels={"time": "none"}).fs == 500


def test_a_time_that_counts_rows_gives_way_to_the_given_rate(tmp_path):
    assert open_recording(save(tmp_path, "time,ecg\n" + rows("{n},{mv}")), fs=360).fs == 360


def test_columns_of_a_file_without_names_are_chosen_by_number(tmp_path):
    path = save(tmp_path, rows("{uv},{mv}"))
    samples = open_recording(path, fs=FS, channels={"ecg": 2, "reference": "1"}).read().samples
    np.testing.assert_allclose(samples[Channel.ECG], ECG)
    np.testing.assert_allclose(samples[Channel.REFERENCE], MICROVOLTS)


@pytest.mark.parametrize("missing", ["", "nan", "NA", "#N/A", '""', "!", "inf", "0.1#7", "1,2,3"])
def test_a_missing_or_garbled_sample_keeps_its_place(tmp_path, missing):
    lines = VALUES.splitlines()
    lines[300:305] = [missing] * 5
    ecg = open_recording(save(tmp_path, "\n".join(lines)), fs=FS).read().samples[Channel.ECG]
    np.testing.assert_array_equal(ecg, np.where(np.arange(len(T)) // 5 == 60, np.nan, ECG))


@pytest.mark.parametrize(("header", "gap", "pattern"), [
    ("ecg,acc", ",", "{mv},0.5"),
    ("ecg", "nan", "{mv}"),
    ("ecg,acc", "NaN,NaN", "{mv},0.5"),
])  # fmt: skip
def test_a_long_missing_start_keeps_its_length(tmp_path, header, gap, pattern):
    path = save(tmp_path, f"{header}\n" + f"{gap}\n" * 5000 + rows(pattern))
    np.testing.assert_array_equal(open_recording(path, fs=FS).read(20).samples[Channel.ECG], ECG)


def test_a_column_with_a_rate_of_its_own_is_refused(tmp_path):
    lines = [line + ("," if n % 5 else ",0.5") for n, line in enumerate(BODY.splitlines())]
    path = save(tmp_path, "\n".join(["t,ecg,force", *lines]))
    with pytest.raises(InputError, match=r"column 3 .* only some of the rows"):
        open_recording(path)
    assert open_recording(path, channels={"force": "none"}).duration_s == 3


def test_bare_axes_are_known_by_their_unit(tmp_path):
    path = save(tmp_path, "t;X [mg];Y [mg];Z [mg]\n" + rows("{t};0;0;1000"))
    assert open_recording(path).read().samples[Channel.ACC_Z][0] == 1


def test_phyphox_gives_three_axes_in_g(tmp_path):
    header = ['"Time (s)"', *(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")]
    header = ",".join([*header, '"Absolute acceleration (m/s^2)"'])
    path = save(tmp_path, header + "\n" + rows("{t:.9E},0.0E0,-4.903325E0,9.80665E0,1.1E1"))
    last = {name: values[-1] for name, values in open_recording(path).read().samples.items()}
    assert last == pytest.approx({"acc_x": 0, "acc_y": -0.5, "acc_z": 1})


JSON_LINES = "".join(json.dumps({"t": n / FS, "ecg": mv}) + "\n" for n, mv in enumerate(MV))


@pytest.mark.parametrize(
    "text",
    [
        "ets Jul 29 2019 12:21:46\nrst:0x1 (POWERON_RESET)\n" + JSON_LINES,
        f"// Fs: {FS} Hz\n" + json.dumps({"ecg": MV}),
        f"```json\n{json.dumps({'fs': FS, 'ecg': MV}, indent=1)}\n```\n",
        JSON_LINES + '{"t": 3.0, "ec',
    ],
    ids=["greeting", "comment", "backticks", "cut off"],
)
def test_json_is_read_with_what_loggers_leave_around_it(tmp_path, caplog, text):
    (tmp_path / "log").write_text(text, encoding="utf-8")
    with open_recording(tmp_path / "log") as recording:
        assert recording.fs == FS
        np.testing.assert_allclose(recording.read().samples[Channel.ECG], MV, atol=1e-9)
    assert ("last line is cut short" in caplog.text) == text.endswith('"ec')


def test_json_lines_that_are_damaged_in_the_middle_are_refused(tmp_path):
    (tmp_path / "log").write_text(f'{JSON_LINES}{{"t": 3\n{JSON_LINES}', encoding="utf-8")
    with pytest.raises(InputError, match="damaged"):
        open_recording(tmp_path / "log")
