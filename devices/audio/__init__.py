"""The AED's loudspeaker: speech, metronome and tones."""

from devices.audio.speaker import Speaker, open_speaker

__all__ = ["Speaker", "open_speaker"]
