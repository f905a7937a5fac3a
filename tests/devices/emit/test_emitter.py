import numpy as np
import pytest

from aed.assembly.workbench import stage_scenario
from devices.emit import Emitter, Mark, choose_reference
from devices.errors import InputError
from devices.events import Armed, Shock
from devices.hardware.chips import EmitSettings
from devices.hardware.selftest import Dummy
from devices.ports import Channel, Layout
from tools.bench.hardware import loop_back

SETTINGS = EmitSettings(reference_address=0x61, sync_line=18, armed_input=19, shock_input=20)


def emitter_on_board(settings=SETTINGS):
    board = settings.emulate()
    return Emitter(settings, board, Dummy(), Channel.ACC_Z), board


def test_a_calibration_wave_comes_first_and_the_sync_pulse_marks_the_signal():
    emitter, board = emitter_on_board()
    rows = []
    for tick in range(-250, 300):
        emitter.poll(tick / 250)
        rows.append((board.i2c[0x60].output_v, board.i2c[0x61].output_v, board.outputs[18]))
    ecg_v, reference_v, sync = np.array(rows).T
    at_the_pads_mv = (ecg_v - 1.65) / 500 * 1000
    assert at_the_pads_mv[:250] == pytest.approx([1] * 125 + [0] * 125, abs=0.001)
    expected = 0.5 * np.sin(2 * np.pi * 5 * np.arange(300) / 250)
    assert at_the_pads_mv[250:] == pytest.approx(expected, abs=0.001)
    assert reference_v[250:] == pytest.approx(1.65 + 1 / 2.5, abs=0.001)
    assert list(np.flatnonzero(sync) - 250) == [*range(50), *range(250, 255)]


def test_a_late_poll_skips_samples_and_keeps_the_clock():
    emitter, board = emitter_on_board()
    emitter.poll(0.0)
    emitter.poll(0.448)
    assert (emitter.samples, emitter.skipped) == (2, 111)
    assert board.i2c[0x60].output_v == pytest.approx(1.65 + 0.25, abs=0.002)


def test_the_other_devices_lines_are_logged_on_the_signals_clock():
    emitter, board = emitter_on_board()
    board.inputs[20] = lambda t: 0.2 <= t < 0.3
    marks = []
    for tick in range(100):
        board.now_s = tick / 250
        marks += emitter.poll(board.now_s)
    assert marks == [Mark(0.2, "shock", True), Mark(0.3, "shock", False)]


def test_clipping_is_counted_and_the_outputs_end_at_rest():
    emitter, board = emitter_on_board(SETTINGS.model_copy(update={"divider": 10_000}))
    for tick in range(13):
        emitter.poll(tick / 250)
    emitter.close()
    assert emitter.clipped[Channel.ECG] == 10
    assert (board.i2c[0x60].output_v, board.outputs[18]) == (1.65, False)


def test_a_reference_that_the_source_lacks_is_refused():
    layout = Layout(frozenset({Channel.IMP, Channel.ACC_Z}))
    assert choose_reference(layout) is Channel.ACC_Z
    with pytest.raises(InputError, match="acc_z, imp"):
        choose_reference(layout, "depth")


@pytest.mark.parametrize("scenario", ["one-shock", "mechanical-cpr"])
def test_the_rescuer_works_in_cycles_and_keeps_off_an_armed_device(scenario):
    stage, _ = stage_scenario(scenario, 1, "depth", cpr_s=6, pause_s=4)

    def deepest_mm(seconds):
        return max(stage.read().samples[Channel.DEPTH].max() for _ in range(25 * seconds))

    depths = [deepest_mm(seconds) for seconds in (6, 2, 2, 3)]
    stage.notice(Mark(13, "armed", True))
    depths += [deepest_mm(2), deepest_mm(1)]
    assert [depths[n] > 40 for n in (0, 2, 3, 5)] == [True, False, True, False]


def test_a_rig_reads_no_shock_advised_from_its_line():
    _, marks = loop_back("asystole", "classic", 25, cpr_s=0)
    assert [mark.event for mark in marks if mark.active] == ["no_shock"]


def test_our_own_aed_shocks_what_is_emitted_and_the_patient_feels_it():
    events, marks = loop_back("one-shock", "classic", 60)
    own = [event.t for event in events if isinstance(event, Armed | Shock)]
    rises = [mark for mark in marks if mark.active]
    assert [mark.event for mark in rises] == ["armed", "shock"]
    assert [mark.t for mark in rises] == pytest.approx(own, abs=0.004)
