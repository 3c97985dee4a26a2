"""Home Assistant's English test sentences, spoken by synthetic voices that no recipe trains on.

python benchmarks/home_assistant_speech.py INTENTS MODEL... [--second-pass NAME] [--count N] [--dev]

A sentence is understood if it gets the intent and slots that its text has. A rejection counts as
wrong. The voices are espeak-ng's test variants and Piper's en_GB-cori-high, in turns.
"""

import argparse
import random
import time
from pathlib import Path

import numpy as np
import torch
from grammars import documents, house_of, meaning, said

import asr
from asr.data.corpora.synthetic import VARIANTS
from asr.media.piper import piper_voice
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.text.grammar.slots import understood


def spoken(texts: list[str]) -> list[np.ndarray]:
    piper, draw, found = piper_voice("en_GB-cori-high"), np.random.default_rng(0), []
    with synthesiser() as say:
        for index, text in enumerate(texts):
            voice = Voice("en-us", str(draw.choice(VARIANTS["test"])))
            samples = np.pad((piper if index % 2 else say)(f"{text}.", voice), SAMPLE_RATE // 4)
            found.append(samples + draw.normal(0, 1e-3, len(samples)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("intents", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--second-pass")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--dev", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    tests = documents(options.intents / "tests/en", "*/*.yaml").values()
    texts = sorted(
        {said(t, "en") for own in tests for test in own["tests"] for t in test["sentences"]}
    )
    texts = random.Random(0).sample(texts[not options.dev :: 2], options.count)
    sounds = spoken(texts)
    for name in options.models:
        model = asr.load(name, language="en", second_pass=options.second_pass)
        model = model.with_grammar(options.intents, house_of(tests))
        model.transcribe(sounds[0], SAMPLE_RATE)
        start, right = time.process_time(), 0
        for text, sound in zip(texts, sounds, strict=True):
            found, (intent, slots, _) = (
                model.transcribe(sound, SAMPLE_RATE),
                understood(text.split(), model.rules),
            )
            if found.intent and meaning(found.intent, found.slots, "en") == meaning(
                intent, slots or {}, "en"
            ):
                right += 1
            else:
                print(f"  {text!r}: {'rejected ' * found.rejected}{found.best_guess.text!r}")
        cost = (time.process_time() - start) / len(texts)
        print(f"{name}: {right} of {len(texts)} understood, {cost:.2f} CPU s each", flush=True)


if __name__ == "__main__":
    main()
