import numpy as np
import pytest

from aed.monitor.pads import PadStage
from devices.events import FaultName
from devices.ports import Block, Channel


def after(stage, seconds, ecg=0.1, ohm=None, **flags):
    samples = {Channel.ECG: np.full(10, ecg)}
    if ohm is not None:
        samples[Channel.IMP] = np.full(10, float(ohm))
    results = [stage.push(Block(samples, **flags)) for _ in range(round(seconds * 25))]
    return results[-1][0], set(results[-1][1])


@pytest.mark.parametrize(
    ("ohm", "pads"), [(20, "poor"), (25, "good"), (180, "good"), (190, "poor"), (2000, "off")]
)
def test_pads_are_good_from_25_to_180_ohm(ohm, pads):
    assert after(PadStage(), 2, ohm=ohm)[0] == pads


def test_good_contact_must_last_and_bad_contact_counts_at_once():
    stage = PadStage()
    assert after(stage, 0.5)[0] == "off"
    assert after(stage, 0.6) == ("good", set())
    assert after(stage, 0.04, lead_off=True) == ("off", {FaultName.PADS_OFF})


def test_without_impedance_a_short_gap_is_borne_and_a_long_one_is_pads_off():
    stage = PadStage()
    after(stage, 2)
    assert after(stage, 0.8, ecg=np.nan) == ("good", set())
    assert after(stage, 0.4, ecg=np.nan) == ("off", {FaultName.PADS_OFF})


def test_no_ecg_through_good_pads_is_a_sensor_fault():
    stage = PadStage()
    after(stage, 2, ohm=70)
    assert after(stage, 1.2, ecg=np.nan, ohm=70)[1] == {FaultName.ECG_SENSOR}
    assert after(stage, 1.2, ohm=70) == ("good", set())


def test_one_loose_electrode_is_poor_contact_and_not_pads_off():
    flags = {"lead_off": True, "faults": {FaultName.POOR_CONTACT: "one electrode is off"}}
    assert after(PadStage(), 1, **flags) == ("poor", {FaultName.POOR_CONTACT})
