"""Each row holds its true time as its value, so a reading shows where every row was put."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import InputError
from devices.ports import Channel
from devices.recordings import open_recording


def read(folder, stamps, true_s):
    path = folder / "stamped.csv"
    lines = (f"{stamp:.6f},{value:.6f}\n" for stamp, value in zip(stamps, true_s, strict=True))
    path.write_text("time_s,pleth\n" + "".join(lines).replace("nan", ""), encoding="utf-8")
    with open_recording(path) as recording:
        chunk = recording.read()
        return recording.fs, chunk.t, chunk.samples[Channel.PLETH]


def noise(length, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, length)


def once_a_packet(t, rows, at=0):
    return np.where(np.arange(len(t)) % rows == at, t, np.nan)


def on_arrival(t, rows, late_s=0.0, writing_s=0.0):
    packet, place = np.divmod(np.arange(len(t)), rows)
    return t[packet * rows] + late_s * noise(len(t))[packet] + writing_s * place


STAMPINGS = {
    "once a packet": lambda t: once_a_packet(t, 73),
    "at the end of each packet": lambda t: once_a_packet(t, 40, at=39),
    "repeated through a packet": lambda t: on_arrival(t, 73),
    "packets that come late": lambda t: on_arrival(t, 73, late_s=0.05),
    "packets written row by row": lambda t: on_arrival(t, 73, late_s=0.02, writing_s=2e-4),
    "packets written in milliseconds": lambda t: np.round(on_arrival(t, 73, writing_s=5e-5), 3),
    "three digits": lambda t: np.array([float(f"{each:.2e}") for each in t]),
    "rounded to 1 ms": lambda t: np.round(t, 3),
    "rounded to 10 ms": lambda t: np.round(t, 2),
    "jitter": lambda t: t + 0.001 * noise(len(t)),
    "jitter that swaps rows": lambda t: t + 0.006 * noise(len(t)),
    "Windows' coarse clock": lambda t: np.floor(t * 64) / 64,
    "bursts": lambda t: np.ceil(t / 0.047) * 0.047 + 1e-5 * (t % 0.047),
    "whole seconds": lambda t: np.floor(t + 0.3),
    "a stall that catches up": lambda t: np.where((t > 9) & (t < 9.1), 9.1, t),
    "a few repeats": lambda t: np.where(noise(len(t)) > 0.95, np.r_[0, t[:-1]], t),
}


@pytest.mark.parametrize("fs", [128, 360])
@pytest.mark.parametrize("stamping", STAMPINGS)
def test_imperfect_stamps_leave_every_sample_in_place(tmp_path, stamping, fs):
    true_s = np.arange(20 * fs) / fs
    found_hz, _, values = read(tmp_path, 1.7e9 + STAMPINGS[stamping](true_s), true_s)
    assert found_hz == fs
    np.testing.assert_allclose(values, true_s, atol=1e-6)


@pytest.mark.parametrize("jitter_s", [0, 0.001])
def test_a_gap_is_missing_and_what_follows_keeps_its_time(tmp_path, caplog, jitter_s):
    true_s = np.delete(np.arange(5000), np.s_[2000:2500]) / 250
    fs, t, values = read(tmp_path, true_s + jitter_s * noise(len(true_s)), true_s)
    assert fs == 250
    np.testing.assert_allclose(values, np.where((t >= 8) & (t < 10), np.nan, t), atol=1e-6)
    assert "1, of 2 s" in caplog.text


@pytest.mark.parametrize("copies", [0, 2])
def test_single_rows_lost_or_written_twice_do_not_change_the_rate(tmp_path, copies):
    counts = np.ones(5000, dtype=int)
    counts[100:4900:80] = copies
    true_s = np.repeat(np.arange(5000) / 250, counts)
    fs, t, values = read(tmp_path, true_s, true_s)
    assert (fs, len(t)) == (250, 5000)
    np.testing.assert_allclose(values, t, atol=1e-6)


@pytest.mark.parametrize("stamping", [
    lambda t: t,
    lambda t: t + 0.002 * noise(len(t)),
    lambda t: on_arrival(t, 4),
    lambda t: on_arrival(t, 4, late_s=0.005),
    lambda t: on_arrival(t, 25),
    lambda t: once_a_packet(t, 10),
])  # fmt: skip
@pytest.mark.parametrize("gap_s", [0.6, 2, 20])
def test_short_bursts_keep_their_own_rate_between_gaps(tmp_path, caplog, stamping, gap_s):
    starts_s = np.cumsum(2 + np.round(gap_s * (1 + noise(12) / 2), 1))
    true_s = (starts_s[:, None] - starts_s[0] + np.arange(100) / 50).ravel()
    fs, t, values = read(tmp_path, stamping(true_s), true_s)
    assert fs == pytest.approx(50, rel=0.005)
    assert np.nanmax(np.abs(values - t)) < 0.03
    assert "missing: 11," in caplog.text


def test_gaps_may_be_a_common_step(tmp_path, caplog):
    true_s = (np.cumsum(np.r_[0, 3 + noise(29)])[:, None] + np.arange(25) / 25).ravel()
    fs, t, values = read(tmp_path, true_s, true_s)
    assert fs == 25
    assert np.nanmax(np.abs(values - t)) < 0.03
    assert "missing: 29," in caplog.text


@pytest.mark.parametrize("stamping", [once_a_packet, on_arrival])
def test_a_lost_packet_is_a_gap(tmp_path, caplog, stamping):
    true_s = np.delete(np.arange(73 * 40), np.s_[730:803]) / 130
    fs, t, values = read(tmp_path, np.round(stamping(true_s, 73), 3), true_s)
    assert (fs, np.isnan(values).sum()) == (130, 73)
    assert np.nanmax(np.abs(values - t)) < 1e-5
    assert "rounded or come in bursts" in caplog.text


def test_a_rate_that_changes_is_followed(tmp_path, caplog):
    true_s = np.r_[np.arange(0, 30, 1 / 250), np.arange(30, 60, 1 / 200)]
    _, t, values = read(tmp_path, true_s, true_s)
    np.testing.assert_allclose(values, t, atol=0.05)
    assert "no steady rate" in caplog.text


def test_a_file_of_several_pages_is_seamless(tmp_path):
    true_s = np.delete(np.arange(140_000), np.s_[65_536:66_000]) / 500
    fs, t, values = read(tmp_path, true_s + 0.0005 * noise(len(true_s)), true_s)
    assert (fs, len(t), np.isnan(values).sum()) == (500, 140_000, 464)
    assert np.nanmax(np.abs(values - t)) < 1e-6


@settings(max_examples=40)
@given(
    fs=st.floats(50, 1000),
    jitter=st.floats(0, 0.9),
    lost=st.floats(0, 0.1),
    gap=st.tuples(st.integers(300, 2000), st.integers(0, 600)),
)
def test_no_sample_strays_far_from_its_true_time(tmp_path_factory, fs, jitter, lost, gap):
    kept = np.r_[True, noise(2999, seed=1) < 1 - 2 * lost]
    kept[gap[0] : sum(gap)] = False
    true_s = np.flatnonzero(kept) / fs
    stamps = true_s + jitter / fs * noise(len(true_s))
    _, t, values = read(tmp_path_factory.getbasetemp(), stamps, true_s)
    assert np.nanmax(np.abs(values - t)) < 0.015 + 10 / fs
    assert np.isfinite(values).sum() > 0.85 * len(true_s)


def read_clock(folder, ticks, true_s, header):
    path = folder / "board.csv"
    lines = (f"{tick:.12g},{value:.6f}\n" for tick, value in zip(ticks, true_s, strict=True))
    path.write_text(header + "".join(lines).replace("nan", ""), encoding="utf-8")
    with open_recording(path, channels={"pleth": "2"}) as recording:
        return recording.fs, recording.read().samples[Channel.PLETH]


CLOCKS = {
    "16 bits": ("time_ms", lambda ms: (ms + 60_000) % 2**16),
    "16 bits, signed": ("time_ms", lambda ms: (ms + 60_000) % 2**16 - 2**15),
    "16 bits, many times a second": ("time_us", lambda ms: 1000 * ms % 2**16),
    "16 bits, with no name": ("", lambda ms: 1000 * ms % 2**16),
    "16 bits, once a packet": ("time_ms", lambda ms: once_a_packet((ms + 60_000) % 2**16, 50)),
    "16 bits, swapped rows": (
        "time_ms",
        lambda ms: (ms + 60_000 + np.where(ms == 5532, 5, 0) - np.where(ms == 5536, 3, 0)) % 2**16,
    ),
    "32 bits": ("micros", lambda ms: 1000 * (ms - 3000) % 2**32),
    "32 bits, signed": ("micros", lambda ms: 1000 * (ms - 3000) % 2**32 - 2**31),
    "32 bits, divided": ("time_s", lambda ms: 1000 * (ms - 3000) % 2**32 / 1e6),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_clock_that_wraps_is_carried_on(tmp_path, clock):
    name, ticks = CLOCKS[clock]
    ms = 4.0 * np.arange(2500)
    fs, values = read_clock(tmp_path, ticks(ms), ms / 1000, name and f"{name},pleth\n")
    assert fs == 250
    np.testing.assert_allclose(values, ms / 1000, atol=1e-6)


def test_a_clock_wraps_on_every_page_and_a_gap_between_still_shows(tmp_path):
    ms = 4.0 * np.delete(np.arange(100_000), np.s_[70_000:70_500])
    fs, values = read_clock(tmp_path, ms % 2**16, ms / 1000, "time_ms,pleth\n")
    assert (fs, len(values), np.isnan(values).sum()) == (250, 100_000, 500)
    assert np.nanmax(np.abs(values - np.arange(100_000) / 250)) < 1e-6


def test_two_recordings_of_a_minute_are_no_clock_that_wraps(tmp_path):
    ms = np.tile(4.0 * np.arange(15_000), 2)
    with pytest.raises(InputError, match="goes back in line 15002"):
        read_clock(tmp_path, ms, ms, "time_ms,pleth\n")
