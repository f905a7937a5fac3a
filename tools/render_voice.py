"""Renders a language's clips from its prompts.toml: `python -m tools.render_voice en es`.

Piper voices need `pip install piper-tts huggingface_hub`; the others need the espeak-ng program.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np

from aed.rescue.catalogue import URGENT, URGENT_LIMIT_S, Voice, layers
from devices.audio.wav import Sound, resample, synthesise, write_clip
from devices.errors import InputError
from devices.prompts import PromptId

# espeak-ng has little to say above 6 kHz, and five languages of it are most of the package.
CLIP_HZ = {"piper": 16_000, "espeak-ng": 12_000}
PIPER_NOISE = 0.33  # with none, every s buzzes
PEAK = 0.95
SILENCE = 0.01  # of the peak
MARGIN_S = 0.04
SENTENCE_GAP_S = 0.18
HASTE = (1.0, 1.07, 1.14, 1.21, 1.28, 1.35)

# These are said between compressions or breaths.
BRIEF = {
    PromptId.GIVE_BREATHS, PromptId.GIVE_FIVE_BREATHS, PromptId.RESUME_COMPRESSIONS,
    PromptId.PUSH_HARDER, PromptId.PUSH_SOFTER, PromptId.PUSH_FASTER, PromptId.PUSH_SLOWER,
    PromptId.RELEASE_FULLY, PromptId.GOOD_COMPRESSIONS,
}  # fmt: skip
LIMIT_S = dict.fromkeys(BRIEF, 1.45) | dict.fromkeys(URGENT, URGENT_LIMIT_S - 0.15)


def render_language(language: str, only: list[PromptId]) -> None:
    """Writes into the topmost folder of the language, for the prompts that it words."""
    stack = layers(language)
    folder, top = stack[-1]
    voice = top.voice or stack[0][1].voice or Voice()
    words: dict[PromptId, str] = {}
    for _, script in stack if top.voice else stack[-1:]:
        words |= {**script.text, **script.spoken}
    for prompt in only or words:
        sound = render(words[prompt], voice, LIMIT_S.get(prompt, np.inf))
        write_clip(folder / f"{prompt}.wav", sound, CLIP_HZ[voice.engine])
        length_s = len(sound) / CLIP_HZ[voice.engine]
        verdict = "  too long: use fewer words" if length_s > LIMIT_S.get(prompt, np.inf) else ""
        print(f"{language}/{prompt}  {length_s:.2f} s{verdict}")


def render(words: str, voice: Voice, limit_s: float) -> Sound:
    """At the voice's own speed, or as little faster as meets the limit."""
    rate_hz = CLIP_HZ[voice.engine]
    speak = _piper if voice.engine == "piper" else synthesise
    for haste in HASTE:
        sound = trim(speak(words, voice.name, voice.speed * haste, rate_hz), rate_hz)
        if len(sound) <= limit_s * rate_hz:
            break
    return sound * np.float32(PEAK / np.abs(sound).max())


def trim(sound: Sound, rate_hz: int) -> Sound:
    loud = np.flatnonzero(np.abs(sound) > SILENCE * np.abs(sound).max())
    if not loud.size:
        raise InputError("The voice said nothing. Can it read this script?")
    margin = round(MARGIN_S * rate_hz)
    return np.pad(sound, margin)[loud[0] : loud[-1] + 2 * margin]


def _piper(words: str, name: str, speed: float, rate_hz: int) -> Sound:
    import onnxruntime
    from piper import PiperVoice, SynthesisConfig

    onnxruntime.set_seed(1)  # read as a model loads, so each clip gets a fresh one and repeats
    voice = PiperVoice.load(_piper_model(name))
    config = SynthesisConfig(noise_scale=PIPER_NOISE, noise_w_scale=0, length_scale=1 / speed)
    gap = np.zeros(round(SENTENCE_GAP_S * rate_hz), np.float32)
    parts = []
    for sentence in voice.synthesize(words, config):
        sound = resample(sentence.audio_float_array, sentence.sample_rate, rate_hz)
        parts += [trim(sound, rate_hz), gap]
    return np.concatenate(parts)


@cache
def _piper_model(name: str) -> str:
    """`name` is a model file, or a published voice such as `en_US-ljspeech-medium`."""
    from huggingface_hub import hf_hub_download

    if Path(name).is_file():
        return name
    model = f"{name.partition('_')[0]}/{name.replace('-', '/')}/{name}.onnx"
    hf_hub_download("rhasspy/piper-voices", f"{model}.json")
    return str(hf_hub_download("rhasspy/piper-voices", model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="+", help="folder names, shipped or your own")
    parser.add_argument("--only", nargs="+", type=PromptId, default=[], metavar="PROMPT")
    arguments = parser.parse_args()
    try:
        for language in arguments.languages:
            render_language(language, arguments.only)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
