"""Synthetic dialling requests, with other voices and sentences in each split."""

import random

from asr.data.corpora.synthetic import synthesise_corpus
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.tasks import dialling
from asr.tasks.dialling.spoken_numbers import spoken
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import random_sentence

SAMPLE_RATE = 11_025
_MAX_COVERING_SHARE = 0.85  # the rest of training shows what callers usually say


def corpus(
    machine: str = "task",
    train_sentences: int = 600,
    dev_sentences: int = 80,
    test_sentences: int = 150,
    train_voices: int = 30,
    dev_voices: int = 4,
    test_voices: int = 10,
) -> Corpus:
    """Requests that `machine` accepts, each said once."""
    texts = script(machine, train_sentences, dev_sentences, test_sentences)
    voices = {"train": train_voices, "dev": dev_voices, "test": test_voices}
    return synthesise_corpus("dialling", texts, voices, sample_rate=SAMPLE_RATE, share_texts=True)


def script(machine: str, train: int, dev: int, test: int) -> dict[str, list[str]]:
    """The sentences of each split, given how many it has. No sentence occurs twice."""
    counts = {"train": train, "dev": dev, "test": test}
    for split, count in counts.items():
        if not isinstance(count, int) or count < 0:
            raise AsrError(f"The number of {split} sentences must be 0 or more, not {count!r}.")
    covering = covering_sentences(dialling.machine(machine))[: round(train * _MAX_COVERING_SHARE)]
    texts = {"train": [" ".join(words) for words in covering], "dev": [], "test": []}
    seen = set(texts["train"])
    for seed, (split, count) in enumerate(counts.items(), start=1):
        rng = random.Random(seed)
        while len(texts[split]) < count:
            text = _request(machine == "modern", rng)
            if text not in seen:
                seen.add(text)
                texts[split].append(text)
    return texts


def _request(is_modern: bool, rng: random.Random) -> str:
    opening = random_sentence(dialling.openings(), rng)
    prefix = str(rng.randrange(200, 1000))
    if is_modern:
        area = rng.choice(["", f"{rng.randint(1, 9)}{rng.randint(1, 9)}"])
        landline, mobile = rng.randrange(2000, 6000), rng.randrange(96000, 100000)
        kinds = [prefix, f"0800{prefix}", f"{area}{landline}", f"{area}{mobile}"]
        [prefix] = rng.choices(kinds, weights=[1, 1, 4, 4])
    # Businesses like round numbers.
    line = rng.randrange(2, 10) * 1000 if rng.random() < 0.05 else rng.randrange(10_000)
    return " ".join(opening + spoken(f"{prefix}{line:04d}", rng, meia=is_modern))
