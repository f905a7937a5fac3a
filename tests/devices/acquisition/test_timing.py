"""Stamps, gaps and the reader's cursor, under polls that come late."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from devices.acquisition.exchange import Exchange, Health, exchange_bytes
from devices.acquisition.live import Cursor
from devices.acquisition.tap import SampleClock, Tap
from devices.acquisition.tape import TapeWriter
from devices.drivers.accelerometers import Adxl345, Mpu6050
from devices.drivers.converters import Mcp3008
from devices.drivers.ecg import Ad8232, Ads1292r
from devices.drivers.max30102 import Max30102
from devices.emulators.accelerometers import Adxl345Emulator, Mpu6050Emulator, ProofMass
from devices.emulators.board import EmulatedBoard, nothing
from devices.emulators.converters import Mcp3008Emulator
from devices.emulators.ecg import Ads1292rEmulator
from devices.emulators.max30102 import Max30102Emulator


def wave(t):
    return np.sin(math.tau * 3 * t)


class Bench:
    """One driver on its chip, whose first channel feels `wave`."""

    def __init__(self, name, clock_error=0.0, signal=wave):
        self.board = board = EmulatedBoard()
        self.offset, self.scale = 0, 1
        mass = ProofMass([signal, nothing, nothing])
        if name == "ads1292r":
            board.spi[0] = chip = Ads1292rEmulator(signal, nothing, clock_error)
            board.inputs[15], driver = chip.ready_pin, Ads1292r(board, 0, 15)
        elif name == "mcp3008":
            board.spi[0] = chip = Mcp3008Emulator()
            chip.inputs[0] = lambda t: 1.65 + 1.1 * signal(t)
            driver = Ad8232(board, Mcp3008(board), (14,))
        elif name == "adxl345":
            board.i2c[0x53], driver = Adxl345Emulator(mass, clock_error), Adxl345(board, 0x53)
        elif name == "mpu6050":
            board.i2c[0x68], driver = Mpu6050Emulator(mass, clock_error), Mpu6050(board, 0x68)
        else:
            self.offset, self.scale = 1e5, 1e3
            board.i2c[0x57] = Max30102Emulator(
                lambda t: 1e5 + 1e3 * signal(t), nothing, clock_error
            )
            driver = Max30102(board)
        self.tape = Exchange(bytearray(exchange_bytes(1)), 1).tapes[0]
        self.health = Health()
        self.tap = Tap(driver, TapeWriter(self.tape), self.health)

    def run_until(self, end_s):
        while (now_s := max(self.tap.due_s, self.board.now_s)) < end_s:
            self.board.now_s = now_s
            self.tap.poll(now_s)
        self.tap.writer.flush()

    def stall(self, seconds):
        self.board.now_s += seconds

    def error(self, start_s, end_s):
        ticks = np.arange(round(start_s * 250), round(end_s * 250))
        values = (self.tape.read(ticks[0], len(ticks))[0] - self.offset) / self.scale
        return np.abs(values - wave(ticks / 250))


SELF_TIMED = {"ads1292r": 250, "adxl345": 100, "mpu6050": 100, "max30102": 100}


@pytest.mark.parametrize("clock_error", [-0.5, -0.1, 0.0, 0.1])
@pytest.mark.parametrize("name", SELF_TIMED)
def test_a_wrong_clock_is_measured_and_does_not_shift_the_signal(name, clock_error):
    bench = Bench(name, clock_error)
    bench.run_until(8)
    assert bench.health.rate_hz == pytest.approx(SELF_TIMED[name] * (1 + clock_error), rel=0.002)
    assert bench.error(6, 7.9).max() < 0.07  # a shift of 4 ms would give 0.075
    assert bench.health.lost == 0


@pytest.mark.parametrize("name", ["ads1292r", "mcp3008"])
def test_ecg_samples_lost_to_late_polls_are_counted_and_bridged(name):
    bench, stalls = Bench(name, 0.01), Random(1)
    for n in range(100):
        bench.run_until(1 + n * 0.07)
        bench.stall(stalls.uniform(0, 0.02))
    bench.run_until(8.5)
    rate_hz = 252.5 if name == "ads1292r" else 250
    began_s = 0.18 if name == "ads1292r" else 0
    assert bench.health.lost > 100
    assert bench.health.samples + bench.health.lost == pytest.approx(
        (8.5 - began_s) * rate_hz, abs=15
    )
    assert bench.health.bridged == bench.health.lost
    assert bench.error(4, 8.4).max() < 0.12


@pytest.mark.parametrize("name", ["adxl345", "mpu6050", "max30102"])
def test_a_fifo_rides_out_a_short_stall_and_reports_a_long_one(name):
    bench = Bench(name)
    bench.run_until(2)
    bench.stall(0.25)
    bench.run_until(3)
    assert bench.health.lost == 0
    assert bench.error(1, 2.9).max() < 0.07
    bench.stall(2)
    bench.run_until(7)
    kept = {"adxl345": 33, "mpu6050": 0, "max30102": 32}[name]
    assert bench.health.lost == pytest.approx(200 - kept, abs=2)
    assert np.isnan(bench.error(3.1, 4.5)).all()
    assert bench.error(5.5, 6.9).max() < 0.07
    assert bench.health.failures == 0


def test_a_frozen_converter_is_a_fault_until_it_moves_again():
    bench = Bench("mcp3008", signal=lambda t: 0.2 if 1 < t < 5 else wave(t))
    for end_s in np.arange(2.1, 5, 0.1):
        bench.run_until(end_s)
        assert "stuck" in bench.health.fault
    bench.run_until(6)
    assert np.isnan(bench.error(2.1, 5)).all()
    assert (bench.health.fault, bench.health.failures) == ("", 1)


@pytest.mark.parametrize("name", SELF_TIMED)
def test_a_chip_that_browned_out_is_started_again(name):
    bench = Bench(name)
    bench.run_until(1)
    (chip,) = (bench.board.i2c or bench.board.spi).values()
    chip.run_at(None)
    chip.reset()
    bench.run_until(1.5)
    assert bench.health.fault == "it gives no samples"
    bench.run_until(3)
    assert bench.health.fault == ""
    assert np.isfinite(bench.error(2, 2.9)).all()


def test_the_sample_clock_follows_a_drifting_oscillator_for_hours():
    clock, produced, worst_s = SampleClock(100), 0, 0.0
    for poll in range(1, 40_000):
        now_s = poll * 0.2618
        phase = 101 * now_s + 0.5 * 1800 / math.tau * math.sin(math.tau * now_s / 1800)  # ±0.5 %
        times_s, _ = clock.stamp(int(phase) - produced, now_s, 0.2618, False)
        produced = int(phase)
        worst_s = max(worst_s, abs(now_s - phase % 1 / 101 - times_s[-1]))
    assert worst_s < 0.006


def lags(read_ticks):
    """For each read, its block's first tick, and how far that lies behind the clock."""
    cursor = Cursor()
    firsts = [cursor.advance(now) for now in read_ticks]
    return firsts, [
        None if f is None else now - f for now, f in zip(read_ticks, firsts, strict=True)
    ]


def test_blocks_have_no_seam_under_jitter_and_a_stall_that_is_made_up():
    jitter = Random(2)
    reads = [1000 + 10 * n + jitter.randrange(8) for n in range(500)]
    reads[200:220] = [reads[220]] * 20
    firsts, _ = lags(reads)
    assert {after - before for before, after in pairwise(firsts)} == {10}


@pytest.mark.parametrize("pause_ticks", [30, 200, 15_000])
def test_the_latency_is_the_same_after_a_pause(pause_ticks):
    _, behind = lags([1000 + 10 * n + pause_ticks * (n >= 50) for n in range(60)])
    assert behind[0] == behind[-4] == 40


def test_a_reader_that_runs_ahead_gets_nothing_rather_than_a_block_twice():
    firsts, _ = lags([1000] * 5 + [1020, 1030])
    assert firsts == [960, 970, None, None, None, 980, 990]
