"""Recordings for the calculator: a user's own, or synthetic ones."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

from asr.data.corpora.synthetic import synthesise_corpus
from asr.data.readers.layouts import from_manifests
from asr.data.readers.transcripts import read_transcript
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.tasks import calculator
from asr.text.grammar.paths import random_sentence

SAMPLE_RATE = 16_000
_LENGTHS = range(4, 25)  # words, before any erase command
_CANDIDATES = 4  # for each training sentence; the one with the rarest words is kept
_SLIPS = ("mais", "menos", "vezes", "a dividir por")


def corpus(
    root: str | Path | None = None,
    train_sentences: int = 400,
    dev_sentences: int = 80,
    test_sentences: int = 120,
    train_voices: int = 30,
    dev_voices: int = 4,
    test_voices: int = 10,
    tiers: list[str] | str | None = None,
) -> Corpus:
    """The corpus in `root`, with accents restored; or else synthetic sentences, each said once."""
    if root is not None:
        own = from_manifests(root, tiers)
        train, dev, test = (
            [replace(u, text=calculator.respelled(u.text)) for u in _joined(part)]
            for part in (own.train, own.dev, own.test)
        )
        return replace(own, train=train, dev=dev, test=test)
    texts = script(train_sentences, dev_sentences, test_sentences)
    voices = {"train": train_voices, "dev": dev_voices, "test": test_voices}
    return synthesise_corpus("calculator", texts, voices, "pt", SAMPLE_RATE, share_texts=True)


def _joined(utterances: list[Utterance]) -> list[Utterance]:
    """Moura keeps a take in `AVI FILES`, `WAV FILES` and `TXT FILES`. The three become one."""

    @cache
    def files(home: Path, kind: str) -> dict[str, Path]:
        folders = (own for own in home.iterdir() if own.name.lower() == f"{kind} files")
        paths = (path for folder in folders for path in folder.iterdir())
        return {path.stem: path for path in paths if path.suffix.lower() == f".{kind}"}

    listed, found = {utterance.path for utterance in utterances}, []
    for own in utterances:
        if own.path.parent.name.lower() in ("avi files", "wav files"):
            home, name = own.path.parents[1], own.path.stem
            video, sound, text = (files(home, kind).get(name) for kind in ("avi", "wav", "txt"))
            if own.path == video and sound in listed:
                continue
            said = own.text or (read_transcript(text) if text else "")
            own = replace(own, text=said, video=own.video or video)
        found.append(own)
    return found


def script(train: int, dev: int, test: int) -> dict[str, list[str]]:
    """The sentences of each split, given how many it has. No sentence occurs twice."""
    texts: dict[str, list[str]] = {}
    seen: set[str] = set()
    uses: Counter[str] = Counter()

    def rarity(text: str) -> float:
        return sum(1 / (1 + uses[word]) ** 2 for word in set(text.split()))

    for seed, (split, count) in enumerate({"train": train, "dev": dev, "test": test}.items()):
        if not isinstance(count, int) or count < 0:
            raise AsrError(f"The number of {split} sentences must be 0 or more, not {count!r}.")
        rng, texts[split] = random.Random(seed), []
        while len(texts[split]) < count:
            candidates = [_utterance(rng) for _ in range(_CANDIDATES if split == "train" else 1)]
            if (text := max(candidates, key=rarity)) not in seen:
                seen.add(text)
                uses.update(text.split())
                texts[split].append(text)
    return texts


def _utterance(rng: random.Random) -> str:
    """A calculation; some have a false start, or a slip that is taken back."""
    words = _calculation(rng)
    operators = [index for index, word in enumerate(words) if word in ("mais", "vezes")]
    if (chance := rng.random()) < 0.15:
        words = [*_calculation(rng)[: rng.randint(1, 8)], "apaga tudo", *words]
    elif chance < 0.5 and operators:
        place = rng.choice(operators)
        if rng.random() < 0.5:
            words.insert(place, f"{rng.choice(_SLIPS)} apaga última")
        else:
            words.insert(place + 1, f"{rng.choice(['dois', 'dez', 'cem', 'mil'])} apaga última")
    return " ".join(words)


def _calculation(rng: random.Random) -> list[str]:
    while len(words := random_sentence(calculator.machine("plain"), rng)) not in _LENGTHS:
        pass
    return words
