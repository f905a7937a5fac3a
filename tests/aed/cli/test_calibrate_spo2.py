import json
import re

import numpy as np
import pytest

from tools.train_oximetry import signals

FS = 50


@pytest.fixture
def recording(tmp_path):
    """A sensor that reads 6 points low, with a reference that drops out for a while."""

    def write(spo2_pct, header="t,ir,red,spo2"):
        rng = np.random.default_rng(0)
        spo2_pct = np.repeat(spo2_pct, 40 * FS).astype(float)
        duration_s = len(spo2_pct) / FS
        wave = signals.pulse_wave(signals.beat_times(rng, 70, duration_s), duration_s, FS)
        ir, red = signals.light(rng, wave, spo2_pct - 6)
        spo2_pct[10 * FS : 15 * FS] = 0
        path = tmp_path / "paired.csv"
        rows = np.c_[np.arange(len(ir)) / FS, ir, red, spo2_pct]
        np.savetxt(path, rows, "%.2f", ",", header=header, comments="")
        return path

    return write


def fitted(outcome):
    return re.search(r"--spo2-calibration (\S+)", outcome.out)[1]


def test_the_printed_calibration_mends_the_reading(aed, recording):
    path = recording([97, 90, 82])
    analysis = aed(
        "analyze", path, "--json", "--spo2-calibration", fitted(aed("calibrate-spo2", path))
    )
    seconds = json.loads(analysis.out)["seconds"]
    assert [seconds[t]["spo2"] for t in (35, 75, 115)] == pytest.approx([97, 90, 82], abs=1)


def test_one_steady_reading_fits_the_offset_and_says_so(aed, recording):
    outcome = aed("calibrate-spo2", recording([97], "t,ir,red,other"), "--spo2", 97)
    assert json.loads(f"[{fitted(outcome)}]") == pytest.approx([116, -25], abs=0.2)
    assert "offset" in outcome.err


def test_typed_pairs_give_the_line_through_them(aed):
    outcome = aed("calibrate-spo2", "--pair", "0.5,98", "--pair", "1,83")
    assert fitted(outcome) == "113.00,-30.00"
    assert "spo2_calibration = [113.00, -30.00]" in outcome.out


@pytest.mark.parametrize(
    ("header", "options", "mend"),
    [
        ("t,ir,red,other", (), "--reference"),
        ("t,ir,green,spo2", (), "--channel red="),
        ("t,ir,red,spo2", ("--end", 8), "half a minute"),
        ("t,ir,red,spo2", ("--pair", "97,0.5"), "the ratio, then"),
        ("t,ir,red,spo2", ("--spo2", 0.97), "from 30 to 100"),
    ],
)
def test_unusable_input_is_refused_with_its_mend(aed, recording, header, options, mend):
    outcome = aed("calibrate-spo2", recording([97], header), *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert mend in outcome.err
