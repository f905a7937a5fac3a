import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import wavfile

from devices.audio.wav import RATE_HZ, clip_length_s, read_clip, write_clip
from devices.errors import InputError


def sine(rate_hz):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate_hz // 2) / rate_hz)


def is_the_sine(path):
    error = (read_clip(path) - sine(RATE_HZ))[200:-200]
    return clip_length_s(path) == pytest.approx(0.5, abs=1e-3) and np.abs(error).max() < 0.02


@pytest.mark.parametrize("rate_hz", [8000, 22_050, 48_000])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("kind", "scale", "zero"), [("u1", 127, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0)]
)
def test_any_rate_format_and_channel_count_sounds_the_same(
    tmp_path, rate_hz, channels, kind, scale, zero
):
    frames = np.tile(sine(rate_hz)[:, None] * scale + zero, channels).astype(kind)
    wavfile.write(tmp_path / "clip.wav", rate_hz, frames)
    assert is_the_sine(tmp_path / "clip.wav")


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
def test_a_recorders_24_bit_file_sounds_the_same(tmp_path):
    write_clip(tmp_path / "plain.wav", sine(RATE_HZ))
    subprocess.run(["sox", "plain.wav", "-b24", "-c2", "deep.wav"], cwd=tmp_path, check=True)
    assert is_the_sine(tmp_path / "deep.wav")


def test_a_damaged_file_is_read_or_refused_by_name(tmp_path):
    path = tmp_path / "clip.wav"
    write_clip(path, sine(RATE_HZ))
    whole, refusals = path.read_bytes(), []
    cut = [whole[:length] for length in range(48)]
    changed = [whole[:at] + bytes([to]) + whole[at + 1 :] for at in range(44) for to in (0, 255)]
    for content in [b"ID3 an MP3 under another name", *cut, *changed]:
        path.write_bytes(content)
        try:
            assert np.isfinite(read_clip(path)).all()
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 45
    assert all("clip.wav: cannot be played" in refusal for refusal in refusals)


def test_a_clip_that_is_recorded_again_or_removed_is_measured_again(tmp_path):
    path = tmp_path / "clip.wav"
    for seconds in (1, 2):
        write_clip(path, np.zeros(seconds * RATE_HZ))
        assert clip_length_s(path) == seconds
    path.unlink()
    with pytest.raises(InputError, match="cannot be played"):
        clip_length_s(path)
