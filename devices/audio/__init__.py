"""The AED's loudspeaker: speech, metronome and tones."""
