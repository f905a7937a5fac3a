"""The monitor-defibrillator on a virtual patient: from the samples to the shock, and back."""

import numpy as np
import pytest

from aed.assembly import Workbench
from aed.rescue import Setup
from aed.view import view
from devices.errors import InputError
from devices.events import Armed, Cuff, Decision, PacerPulse, Patient, Prompt, Shock
from devices.ports import CORE_HZ


@pytest.fixture
def attached(tmp_path):
    def station(state, seed=1, **device):
        path = tmp_path / "patient.toml"
        path.write_text(f'title = "T"\n[[state]]\nname = "a"\n{state}', encoding="utf-8")
        setup = Setup(str(path), seed, device={"profile": "manual", **device})
        station = Workbench(session_dir=tmp_path).from_scenario(setup)
        give(station, "open_lid")
        give(station, "attach_pads")
        return station

    return station


def give(station, command, **fields):
    station.submit({"command": command, **fields})


def of(kind, events):
    return [each for each in events if isinstance(each, kind)]


def hold_in_sync(station):
    give(station, "sync")
    give(station, "charge")
    station.run_until(Armed)
    give(station, "shock_button", down=True)
    return of(Shock, station.run(4))


def test_a_shock_in_sync_comes_just_after_the_peak_of_an_r_wave(attached):
    with attached('rhythm = "svt"') as station:
        station.run(5)
        (shock,) = hold_in_sync(station)
        traces = station.traces(16)
    fired = round(shock.t_exact * CORE_HZ) - (traces.end - len(traces.ecg_mv))
    last_beat = traces.ecg_mv[fired - CORE_HZ // 4 : fired]
    peak = np.argmax(np.abs(last_beat - np.median(last_beat)))
    assert shock.sync
    assert 0 < (len(last_beat) - peak) / CORE_HZ <= 0.06


def test_in_sync_asystole_gets_no_shock(attached):
    with attached('rhythm = "asystole"') as station:
        station.run(5)
        assert hold_in_sync(station) == []


def test_the_oximeter_and_the_cuff_tell_false_capture_from_true_and_a_replay_agrees(attached):
    def paced_at(current_ma):
        give(station, "pacer", rate=70, current_ma=current_ma)
        give(station, "measure_bp")
        events.extend(station.run(26))
        state = station.status.to_json()
        return state["pulse_rate"], state["bp_mmhg"][0]

    events = []
    state = 'rhythm = "heart_block"\nrate = 34\nbp = [70, 40]\ncapture_ma = 90'
    with attached(state) as station:
        assert paced_at(60) == (pytest.approx(34, abs=3), pytest.approx(70, abs=8))
        assert paced_at(100) == (pytest.approx(70, abs=3), pytest.approx(110, abs=10))
    assert "captured" in of(Patient, events)[-1].signs
    assert of(Prompt | Decision, events) == []
    replayed = Workbench().from_session(station.recorder.path).run()
    assert of(PacerPulse | Cuff, replayed) == of(PacerPulse | Cuff, events)


def test_it_refuses_an_energy_and_a_treatment_that_it_does_not_have(attached):
    with attached('rhythm = "vf"', max_joules=200) as station:
        with pytest.raises(InputError, match="at most 200 J"):
            give(station, "select_energy", joules=360)
        with pytest.raises(InputError, match="Did you mean 'adrenaline'"):
            give(station, "give", what="adrenalin")


def test_p_waves_do_not_hold_the_pacer_back_in_heart_block(attached):
    with attached('rhythm = "heart_block"\ncapture_ma = 90', seed=3) as station:
        station.run(8)
        give(station, "pacer", rate=60, current_ma=100)
        station.run(3)
        assert len(of(PacerPulse, station.run(30))) == 30


def test_a_treatment_that_is_taken_back_counts_for_no_trigger(attached):
    state = 'rhythm = "svt"\non = [{ given = ["oxygen", "adenosine"], goto = "b" }]\n'
    with attached(f'{state}[[state]]\nname = "b"') as station:
        give(station, "give", what="adenosine", dose=6)
        station.run(1)
        (undo,) = (each for each in view(station.status).controls if each.group == "take_back")
        assert undo.label == "Take back: Adenosine 6 mg"
        station.submit(undo.command)
        give(station, "give", what="oxygen")
        station.run(1)
        assert station.status.truth.state == "a"
        assert [each.command.what for each in station.status.heard.treatments] == ["oxygen"]
