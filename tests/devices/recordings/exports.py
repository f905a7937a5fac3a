"""Writes small or long exports in the two makers' formats, from any signals and any log.

A signal is an array in the AED's unit, with NaN for a flagged or missing sample. With
`duration_s`, it repeats for that long; files are written piece by piece, so hours are fine.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from devices.ports import Channel, Samples
from devices.recordings import DeviceLog

# Every export holds these, so that a test can look for them where they must not be.
FIRST_NAME, LAST_NAME, PATIENT_ID, SERIAL = "Marked", "Müllerstein", "PID770031", "SN4471902"
IDENTIFIERS = (FIRST_NAME, LAST_NAME, PATIENT_ID, SERIAL)
SWITCHED_ON = datetime(2024, 3, 5, 10, 0)

_FRAME_S = 3
_ZOLL_WAVES = {  # name, samples to skip, counts a unit, counts at zero
    Channel.ECG: ("Pads", 1, 400, 0),
    Channel.IMP_AC: ("Pads Impedance", 2, 1000, -16000),
    Channel.CO2: ("CO2 mmHg, Waveform", 2, 10, 0),
}
_LIFEPAK_WAVES = {
    Channel.CO2: ("CO2", "mmHg"),
    Channel.IMP_AC: ("Impedance", "Ohm"),
    Channel.ECG: ("Paddles (Generic)", "mV"),
}


def write_zoll(
    path: Path,
    signals: Mapping[Channel, Samples],
    log: DeviceLog | None = None,
    *,
    duration_s: float | None = None,
    version: object = 9,
) -> Path:
    """Write `ECG`, `ACC_Z`, `IMP_AC` and `CO2`, each given at 250 Hz, as a ZOLL export."""
    return write_zoll_records(path, zoll_records(signals, log, duration_s), version)


def write_zoll_records(path: Path, records: Iterable[Any], version: object = 9) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"ZOLL":{{"@SchemaVersion":{json.dumps(version)},')
        file.write('"FullDisclosure":[{"FullDisclosureRecord":[\n')
        for index, record in enumerate(records):
            file.write("," * bool(index) + json.dumps(record, separators=(",", ":")))
        file.write("]}\n]}}")
    return path


def zoll_record(kind: str, t: float, switched_on: datetime = SWITCHED_ON, **fields: Any) -> Any:
    date = (switched_on + timedelta(seconds=t)).isoformat(timespec="seconds")
    header = {"ElapsedTime": int(t), "MsecTime": round(1000 * t), "DevDateTime": date}
    return {kind: {"StdHdr": header, **fields}}


def zoll_records(
    signals: Mapping[Channel, Samples],
    log: DeviceLog | None = None,
    duration_s: float | None = None,
) -> Iterator[Any]:
    patient = {"FirstName": FIRST_NAME, "LastName": LAST_NAME, "PatientId": PATIENT_ID}
    yield zoll_record("NewCase", 0)
    yield zoll_record("DeviceConfiguration", 0, DeviceSerialNumber=SERIAL)
    yield zoll_record("PatientInfo", 0, PatientData=patient)
    events = sorted(_zoll_events(log or DeviceLog("ZOLL")), key=lambda event: -event[0])
    length = round(duration_s * 250) if duration_s else max(map(len, signals.values()))
    for t in range(math.ceil(length / 250)):
        if t % _FRAME_S == 0:
            at = np.arange(250 * t, min(250 * (t + _FRAME_S), length))
            waves = [
                _zoll_frame(name, signals[channel].take(at[::skip], mode="wrap") * gain + zero)
                | {"SampleTime": 4000 * skip}
                for channel, (name, skip, gain, zero) in _ZOLL_WAVES.items()
                if channel in signals
            ]
            waves.insert(0, _zoll_frame("Filtered ECG", 0.0 * at) | {"SampleTime": 4000})
            waveforms = [{"StatusVal": "Valid", "WaveRec": wave} for wave in waves]
            yield zoll_record("ContinWaveRec", t, Waveform=waveforms)
        if t % 2 == 0 and Channel.ACC_Z in signals:
            at = np.arange(250 * t, min(250 * (t + 2), length))
            counts = signals[Channel.ACC_Z].take(at, mode="wrap") * 257 + 2818
            frame = _zoll_frame("CPR Acceleration", counts) | {"SampleTime": 2_000_000}
            yield zoll_record("CprAccelWaveRec", t, WaveRec=frame)
        while events and events[-1][0] < t + 1:
            at_s, kind, fields = events.pop()
            yield zoll_record(kind, at_s, **fields)


def _zoll_frame(name: str, counts: Samples) -> dict[str, Any]:
    return {
        "UnpackedSamples": np.rint(np.nan_to_num(counts)).astype(int).tolist(),
        "WaveTypeVar": name,
        "FrameSize": len(counts),
        "SampleStatus": (8 * np.isnan(counts)).tolist(),
    }


def _zoll_events(log: DeviceLog) -> Iterator[tuple[float, str, dict[str, Any]]]:
    for shock in log.shocks:
        yield shock.t, "DefibFireEvt", {"EnergySel": shock.joules}
    for push in log.compressions:
        counts = push.depth_mm and round(push.depth_mm / 0.0254)
        yield push.t, "CprCompression", {"CompDisp": counts, "CompType": 1 + bool(push.by_machine)}
    for reading in log.readings:
        values = (reading.etco2_mmhg, reading.breathing_rate, reading.heart_rate, reading.spo2)
        trend = {
            key: {"TrendData": _zoll_trend(value)}
            for key, value in zip(("Etco2", "Resp", "Hr", "Spo2"), values, strict=True)
        }
        yield reading.t, "TrendRpt", {"Trend": trend}


def _zoll_trend(value: float | None) -> dict[str, Any]:
    if value is None:
        return {"Val": {"#text": -21974}, "DataState": "unmonitored"}
    return {"Val": {"#text": value}, "DataState": "valid"}


def write_lifepak(
    folder: Path,
    signals: Mapping[Channel, Samples],
    log: DeviceLog | None = None,
    *,
    fs: float = 250.0,
    duration_s: float | None = None,
    gaps_s: Sequence[tuple[float, float]] = (),
    stem: str = f"2024030510000000-{SERIAL}",
    version: str = "1.3",
) -> Path:
    """Write `ECG`, `IMP_AC` and `CO2` at `fs` as a LIFEPAK export's three files, in a folder.

    The samples in `gaps_s` are left out, as the device leaves out those around a shock.
    """
    folder.mkdir(parents=True, exist_ok=True)
    length = round(duration_s * fs) if duration_s else max(map(len, signals.values()))
    edges = [0, *(round(t * fs) for gap in gaps_s for t in gap), length]
    events = sorted(_lifepak_events(log or DeviceLog("LIFEPAK")), key=lambda event: event[0])
    files = {
        "Continuous_Waveform": _waveforms(signals, fs, list(map(range, edges[::2], edges[1::2]))),
        "Continuous": _report("Continuous", version, events),
        "CprEventLog": _report("CprEventLog", version, events),
    }
    for kind, lines in files.items():
        encoding = "UTF-8" if kind == "CprEventLog" else "Windows-1252"
        with (folder / f"{stem}_{kind}.xml").open("w", encoding=encoding) as file:
            file.write(f'<?xml version="1.0" encoding="{encoding}"?>\n')
            file.writelines(lines)
    return folder


def _waveforms(signals: Mapping[Channel, Samples], fs: float, runs: list[range]) -> Iterator[str]:
    yield f'<ECGRecord>\n<PatientDemographics patientID="{PATIENT_ID}">'
    yield f"<FirstName>{FIRST_NAME}</FirstName><LastName>{LAST_NAME}</LastName>"
    yield f'</PatientDemographics>\n<Record acquisitionDate="{SWITCHED_ON:%Y-%m-%d}" '
    yield f'acquisitionTime="{SWITCHED_ON:%H:%M:%S}.00000">\n'
    yield f"<RecordingDevice><SerialNumber>{SERIAL}</SerialNumber></RecordingDevice>\n"
    for channel, (name, unit) in _LIFEPAK_WAVES.items():
        if channel not in signals:
            continue
        yield f"<RecordData><Channel>{name}</Channel>\n"
        for run in runs:
            minutes, seconds = divmod(run.start / fs, 60)
            yield f"<Waveforms><XValues><XOffset>{minutes // 60:02.0f}:{minutes % 60:02.0f}:"
            yield f"{seconds:08.5f}</XOffset><NumberOfSamples>{len(run)}</NumberOfSamples>"
            yield f'<SampleRate unit="Hz">{fs:g}</SampleRate></XValues>\n'
            yield f'<YValues unit="{unit}"><RealValue><Scale>1</Scale><Data>'
            for start in run[:: 2**16]:
                at = np.arange(start, min(start + 2**16, run.stop))
                cells = map(str, signals[channel].take(at, mode="wrap").round(5).tolist())
                yield "," * (start > run.start) + ",".join(cells).replace("nan", "")
            yield "</Data></RealValue></YValues></Waveforms>\n"
        yield "</RecordData>\n"
    yield "</Record></ECGRecord>"


def _lifepak_events(log: DeviceLog) -> Iterator[tuple[float, str, dict[str, float | None]]]:
    yield 0.0, "PowerOn", {}
    yield from ((shock.t, "Defib", {"DefibEnergy": shock.joules}) for shock in log.shocks)
    yield from ((push.t, "ChestCompression", {}) for push in log.compressions)
    for start_s, end_s in log.cpr_periods:
        yield from ((start_s, "StartCPR", {}), (end_s, "StopCPR", {}))
    for reading in log.readings:
        values = {
            "VitalsCO2": reading.etco2_mmhg,
            "VitalsRespRate": reading.breathing_rate,
            "VitalsHeartRate": reading.heart_rate,
            "VitalsSPO2Saturation": reading.spo2,
        }
        yield reading.t, "Annotations", values


def _report(
    kind: str, version: str, events: list[tuple[float, str, dict[str, float | None]]]
) -> Iterator[str]:
    yield f'<Report Type="{kind}" Version="{version}" PatientID="{PATIENT_ID}">\n'
    yield f"<DeviceID>{SERIAL}</DeviceID>\n<Events>\n"
    for t, name, values in events:
        date = (SWITCHED_ON + timedelta(seconds=t)).isoformat()
        if kind == "CprEventLog":
            times = f"<ElapsedTime>PT{t // 3600:.0f}H{t // 60 % 60:.0f}M{t % 60:.5f}S</ElapsedTime>"
            times += f"<DeviceTime>{date}</DeviceTime>"
        elif name in ("ChestCompression", "StartCPR", "StopCPR"):
            continue
        else:
            times = f"<DateTime>{date}</DateTime><SampleNumber>{round(500 * t)}</SampleNumber>"
            times += "<SampleRate>500</SampleRate>"
        yield f'<Event Type="{name}">{times}<Description>Überwachung</Description><Values>'
        for key, value in values.items():
            text = "" if value is None else f"{value:g}".replace(".", ",")
            yield f'<Value Type="{key}">{text}</Value>'
        yield "</Values></Event>\n"
    yield "</Events></Report>"
