"""Has a speech recogniser listen to a language's clips: `python -m tools.check_voice en`.

Needs `pip install torch transformers`. Exits with 1 if a clip is heard as other words.
"""

import argparse
import sys
import unicodedata
from collections.abc import Callable

from aed.rescue.catalogue import load_catalogue
from devices.audio.wav import Sound, read_clip

MODEL_HZ = 16_000
# Spellings that no listener could tell apart.
SAME_SOUND = {"analyz": "analys", "canceled": "cancelled", "30": "thirty", "2": "two", "5": "five"}


def letters(text: str) -> str:
    """What is left of a text without its case, spaces, punctuation and choice of spelling."""
    plain = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))
    for spelling, usual in SAME_SOUND.items():
        plain = plain.replace(spelling, usual)
    return plain


def recogniser(model_name: str, language: str) -> Callable[[Sound], str]:
    """Whisper, told the language and nothing of the words to expect."""
    from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

    logging.set_verbosity_error()
    processor = WhisperProcessor.from_pretrained(model_name)
    model = WhisperForConditionalGeneration.from_pretrained(model_name)

    def transcribe(sound: Sound) -> str:
        features = processor(sound, sampling_rate=MODEL_HZ, return_tensors="pt").input_features
        tokens = model.generate(features, language=language, task="transcribe", max_new_tokens=40)
        return str(processor.batch_decode(tokens, skip_special_tokens=True)[0]).strip()

    return transcribe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", nargs="?", default="en", help="as en, or en-mine")
    parser.add_argument("--model", default="openai/whisper-base")
    arguments = parser.parse_args()
    catalogue = load_catalogue(arguments.language)
    transcribe = recogniser(arguments.model, arguments.language.partition("-")[0])
    right = 0
    for prompt, line in catalogue.items():
        heard = transcribe(read_clip(line.clip, MODEL_HZ)) if line.clip else ""
        if letters(heard) == letters(line.text):
            right += 1
        else:
            print(f"{prompt}: {line.text!r} was heard as {heard!r}", flush=True)
    print(f"{right} of {len(catalogue)} clips were heard word for word.")
    sys.exit(right < len(catalogue))


if __name__ == "__main__":
    main()
