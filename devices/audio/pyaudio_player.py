"""Plays 16-bit mono samples from standard input: `pyaudio_player.py STEP_S [OUTPUT_NAME]`.

PortAudio gets a process of its own because it can hang or crash, and because ALSA writes its
complaints straight to the terminal. This imports nothing of the project, so as to start at once.

It answers with one line, the sample rate or what is wrong, and then one byte for each step taken.
"""

import sys
from typing import Any


def find_output(audio: Any, name: str) -> Any:
    if not name:
        return audio.get_default_output_device_info()
    devices = map(audio.get_device_info_by_index, range(audio.get_device_count()))
    outputs = [device for device in devices if device["maxOutputChannels"]]
    matches = [device for device in outputs if name.casefold() in device["name"].casefold()]
    if not matches:
        known = ", ".join(device["name"] for device in outputs) or "none"
        raise OSError(f"no output is named {name!r}; found: {known}")
    return min(matches, key=lambda device: len(device["name"]))


def answer(reply: bytes) -> None:
    sys.stdout.buffer.write(reply)
    sys.stdout.buffer.flush()


def main(step_s: float, name: str) -> None:
    try:
        import pyaudio

        audio = pyaudio.PyAudio()
        device = find_output(audio, name)
        rate_hz = round(device["defaultSampleRate"])  # a bare sound card may refuse any other
        frames = round(step_s * rate_hz)
        stream = audio.open(
            rate_hz,
            1,
            pyaudio.paInt16,
            output=True,
            output_device_index=device["index"],
            frames_per_buffer=frames,
        )
    except (ImportError, OSError) as error:
        answer(f"{error}\n".encode())
        return
    answer(b"%d\n" % rate_hz)
    while samples := sys.stdin.buffer.read(2 * frames):
        answer(b".")
        stream.write(samples)
    stream.stop_stream()
    audio.terminate()


if __name__ == "__main__":
    main(float(sys.argv[1]), "".join(sys.argv[2:]))
