"""A bench test of the whole AED: where does its advice change? Run it with `pytest -s`."""

import pytest

from aed import build_station
from devices.commands import InjectFault
from devices.events import Armed, Decision, Disarm, Shock


@pytest.fixture
def is_shocked(tmp_path):
    def advise(patient, **device):
        path = tmp_path / "bench.toml"
        path.write_text(f'title = "Bench"\n[[state]]\nname = "a"\n{patient}', encoding="utf-8")
        with build_station(path, seed=1, device={"profile": "classic", **device}) as station:
            events = station.run_until(Decision, timeout_s=120)
        return next(event for event in events if isinstance(event, Decision)).advice == "shock"

    return advise


def threshold(is_above, low, high, steps=5):
    """Bisects between a value that is below the threshold and one that is above it."""
    assert not is_above(low)
    assert is_above(high)
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return (low + high) / 2


def test_vf_is_shocked_from_between_asystole_and_coarse_vf(is_shocked):
    amplitude_mv = threshold(
        lambda mv: is_shocked(f'rhythm = "vf"\namplitude_mv = {mv}'), 0.03, 0.4
    )
    print(f"VF is shocked from {amplitude_mv:.2f} mV")
    assert 0.07 < amplitude_mv < 0.2


@pytest.mark.parametrize("cutoff", [150, 180])
def test_vt_is_shocked_from_the_profiles_cutoff(is_shocked, cutoff):
    rate = threshold(
        lambda rate: is_shocked(f'rhythm = "vt"\nrate = {rate}', vt_cutoff=cutoff), 120, 220
    )
    print(f"With a cut-off of {cutoff}, VT is shocked from {rate:.0f} a minute")
    assert rate == pytest.approx(cutoff, abs=10)


def test_a_sensor_fault_while_armed_disarms():
    with build_station("one-shock") as station:
        station.run_until(Armed)
        station.submit(InjectFault("ecg_sensor"))
        events = station.run(5)
    assert [event.reason for event in events if isinstance(event, Disarm)] == ["sensor_fault"]
    assert not any(isinstance(event, Shock) for event in events)
