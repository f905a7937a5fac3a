"""What a monitor's screen is told: its numbers, its messages, its keys and its traces."""

import numpy as np
import pytest

from aed import build_station
from aed.monitor.observation import PulseState
from aed.rescue import Profile
from aed.station.status import TRACE_S
from aed.view.learner import learner_view
from aed.view.sound import tone_clips
from aed.view.sweep import CLEANED_LAG_S, Baseline, PlethGain, Sweep
from devices import commands as c
from devices.events import Armed, Decision
from devices.ports import CORE_HZ

T = np.arange(10 * CORE_HZ) / CORE_HZ


def monitor(scenario, *commands):
    station = build_station(scenario, virtual_rescuer=False, device={"profile": "manual"})
    give(station, c.OpenLid(), *commands)
    return station


def give(station, *commands, seconds=0.2):
    for command in commands:
        station.submit(command)
    station.run(seconds)
    return learner_view(station.status)


def swept(station, seconds, each_step=lambda: None):
    """Join what a screen is sent in this time: each row in its unit, and the marks."""
    sweep, rows, marks = Sweep(), {}, {}
    for _ in range(round(seconds / 0.56)):
        each_step()
        station.run(0.56)
        news = sweep.advance(station.status, station.traces(TRACE_S))
        for name, row in news["rows"].items():
            kept = rows.setdefault(name, {})
            assert not kept or row["first"] == max(kept) + 1
            kept.update(enumerate(np.array(row["samples"], float) / 100, row["first"]))
        for kind, times_s in news["marks"].items():
            marks.setdefault(kind, []).extend(times_s)
    return rows, marks


def test_a_key_that_would_do_nothing_has_no_command_and_says_why():
    station = monitor("vf")
    for commands, key, why in (
        ([], "analyse", "The pads are off"),
        ([c.AttachPads(), c.Pacer()], "analyse", "Switch the pacer off first."),
        ([], "fire", "Charge first."),
        ([c.StartCharge()], "fire", "Wait until it has charged."),
    ):
        seen = give(station, *commands, seconds=2)
        assert (seen["monitor"]["why_not"][key], key in seen["commands"]) == (why, False)
    seen = give(station, c.RemovePads(), seconds=2)
    assert seen["monitor"]["message"]["text"] == "Charge dumped: pads off"


def test_in_sync_it_says_to_hold_the_key_and_what_it_waits_for():
    station = monitor("asystole", c.AttachPads(), c.Sync(), c.StartCharge())
    station.run_until(Armed)
    assert "Hold the shock key" in give(station)["monitor"]["message"]["text"]
    assert "for an R wave" in give(station, c.ShockButton(True))["monitor"]["message"]["text"]


def test_the_advice_comes_only_when_asked_for_and_without_its_reason():
    station = monitor("vf", c.AttachPads())
    assert give(station, seconds=10)["monitor"]["message"]["text"] == ""
    station.submit(c.Analyse())
    station.run_until(Decision)
    assert give(station)["monitor"]["message"]["text"] == "Shock advised"


def test_an_alarm_flashes_its_number_and_sounds_until_it_is_silenced():
    station = monitor("svt", c.AttachPads())
    seen = give(station, seconds=10)
    assert seen["monitor"]["alarming"] == ["heart_rate"]
    assert seen["sound"]["playing"] == [{"tone": "alarm", "repeats": True}]
    assert {"alarm", "pulse"} <= tone_clips(Profile(profile="manual")).keys()
    seen = give(station, c.SilenceAlarms())
    assert (seen["monitor"]["texts"]["alarm"], seen["sound"]["playing"]) == ("Heart rate high", [])


def test_a_pressure_stands_beside_its_time_and_a_failure_wipes_it():
    def cuff(*commands):
        texts = give(station, *commands, seconds=1)["monitor"]["texts"]
        return texts["bp"], texts["bp_note"]

    station = monitor("svt")
    assert cuff(c.MeasureBp()) == ("--/--", "measuring")
    assert cuff(c.CuffReport((90, 50))) == ("90/50", "0:01")
    assert cuff(c.MeasureBp()) == ("90/50", "0:01 · measuring")
    assert cuff(c.CuffReport()) == ("--/--", "failed at 0:03")


def test_each_sync_marker_comes_once_and_lies_on_an_r_wave_and_each_beat_beeps():
    station = monitor("svt", c.AttachPads(), c.SetRhythm("sinus", 60), c.Sync())
    station.run(12)
    rows, marks = swept(station, 8)
    assert "cleaned" not in rows
    highest_mv = max(rows["ecg"].values())
    peaks_mv = [rows["ecg"].get(round(t * CORE_HZ)) for t in marks["sync"] if t > 13]
    assert len(peaks_mv) in (7, 8)
    assert min(peaks_mv) > 0.7 * highest_mv
    assert np.diff(marks["beep"]) == pytest.approx(1, abs=0.15)
    assert marks["beep"][-1] > 18


def test_under_cpr_the_cleaned_ecg_comes_beside_the_raw_one_with_the_stated_delay():
    station = monitor("vf", c.AttachPads())
    station.run(4)
    rows, _ = swept(station, 8, lambda: station.submit(c.Compress()))
    raw, cleaned = (
        np.array(list(rows[name].values())[-4 * CORE_HZ :])
        for name in rows
        if name in ("ecg", "cleaned")
    )
    traces = station.traces(4 + CLEANED_LAG_S)
    assert np.corrcoef(raw, traces.ecg_mv[-len(raw) :])[0, 1] > 0.9
    assert np.corrcoef(cleaned, traces.cleaned_mv[: len(raw)])[0, 1] > 0.9
    assert np.std(cleaned) == pytest.approx(np.std(traces.cleaned_mv[: len(raw)]), rel=0.2)
    assert give(station, c.StartCharge())["gauges"]["rate"]["figure"] == "107"


@pytest.mark.parametrize("offset_mv", [300 * (T > 2), -12 * np.exp(2 - T) * (T > 2), 0.5 * T])
def test_an_ecg_comes_back_on_the_screen_within_two_seconds(offset_mv):
    wave_mv = 0.5 * np.sin(2 * np.pi * 5 * T)
    shown_mv = Baseline().remove(wave_mv + offset_mv)
    assert np.abs(shown_mv[T > 4]).max() < 1.5
    assert np.ptp(shown_mv[T > 9]) == pytest.approx(1, abs=0.1)


def test_a_tall_artifact_gets_no_wave_after_it():
    artifact_mv = 4.0 * (abs(T - 2) < 0.04)
    assert Baseline().remove(artifact_mv).min() > -0.1


def test_a_pleth_of_any_unit_fills_its_row_and_noise_does_not():
    def fitted(pleth, state, gain):
        parts = [gain.fit(part, state) for part in np.split(pleth, 50)]
        return np.ptp(np.concatenate(parts[30:]))

    pulse, noise = np.sin(2 * np.pi * T), np.random.default_rng(0).normal(0, 0.02, len(T))
    for level, size in (0, 0.01), (-100_000, 1000):
        gain = PlethGain()
        assert 1.6 < fitted(level + size * pulse, PulseState.PULSE, gain) < 2.1
        assert fitted(level + size * noise, PulseState.PULSE_LOST, gain) < 0.2
