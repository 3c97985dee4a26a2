"""A corpus for any grammar, with no recordings: its sentences, as synthetic voices say them."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from asr.data.corpora.named import folder_of
from asr.data.corpora.synthetic import VARIANTS, synthesise_corpus
from asr.data.readers.layouts import from_manifests
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.tasks.catalogue import grammar_named
from asr.tasks.other_speech import other_sentences, pronounceable
from asr.tasks.wake_words import warnings_about
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import random_sentence
from asr.text.grammar.word_graph import WordGraph
from asr.text.pronunciation.espeak import voice_of

SAMPLE_RATE = 16_000
_HESITATION = 0.1  # the chance of a pause after a word
_LONGEST = 30  # words, of a random sentence
_HELD_OUT = 40  # sentences, in each of dev and test
_PIPER_SHARE = 3  # each such voice says one in so many of the sentences
_PIPER = "en_US-john-medium", "en_US-ljspeech-medium"  # of public-domain recordings
OTHER = "other-"  # begins the names of the speakers of other words


def corpus(
    grammar: str | None,
    language: str | None,
    takes: int = 30,
    most_words: int = 2000,
    other_words: int = 6000,
    piper: Sequence[str] | str | None = None,
    root: str | Path | None = None,
    name: str | None = None,
    other_text: str = "openai/whisper-base",
) -> Corpus:
    """Exactly as in conf/experiment/from_grammar.yaml, which explains the arguments."""
    if not (grammar and language):
        raise AsrError("A model from a grammar needs lm.grammar=FILE and language=CODE.")
    if min(takes, most_words) < 1 or other_words < 0:
        raise AsrError("data.takes and most_words must be at least 1, and other_words at least 0.")
    real = from_manifests(folder_of(name or "", root)) if root or name else Corpus("", [], [], [])
    graph, draw = grammar_named(grammar), random.Random(0)
    train = sorted(script(graph, takes, most_words, draw))  # so a sentence's voices differ
    held_out = {split: [_drawn(graph, draw) for _ in range(_HELD_OUT)] for split in ("dev", "test")}
    texts = {s: [_intoned(w, draw) for w in own] for s, own in {"train": train, **held_out}.items()}
    voices = {split: len(VARIANTS[split]) for split in texts}
    spoken = voice_of(language)
    said = partial(
        synthesise_corpus,
        voices=voices,
        language=spoken,
        sample_rate=SAMPLE_RATE,
        share_texts=True,
        lifelike=True,
    )
    made = said(Path(grammar).stem.replace(":", "-"), texts)
    piper = _PIPER if piper is None else [piper] if isinstance(piper, str) else piper
    for index, voice in enumerate(piper):
        own = {"train": texts["train"][index % _PIPER_SHARE :: _PIPER_SHARE]}
        made.train.extend(said("piper", own, piper=voice).train)
    # These do not depend on the grammar, so the cache keeps them and their features for the next.
    others = other_sentences(other_text, language, graph.words, other_words) if other_words else []
    draw = random.Random(0)
    for index, speaker in enumerate([None, *piper]):
        if share := [_intoned(words, draw) for words in others[index :: 1 + len(piper)]]:
            recorded = said("other", {"train": share}, piper=speaker).train
            made.train.extend(replace(u, speaker=OTHER + u.speaker) for u in recorded)
    parts = made.train + real.train, real.dev or made.dev, real.test or made.test
    everyday = pronounceable([word for words in others for word in words], language)
    notes = tuple(warnings_about(graph, pronounceable(graph.words, language), everyday))
    return Corpus(made.name, *parts, synthetic=not real.test, notes=notes)


def script(graph: WordGraph, takes: int, most_words: int, draw: random.Random) -> list[list[str]]:
    """Rounds of sentences that cover the grammar, until each word has its takes or time is up.

    However large the grammar, each of its words is said at least once.
    """
    sentences, counts = list[list[str]](), dict.fromkeys(graph.words, 0)
    for _ in range(takes):
        for words in covering_sentences(graph, draw.getrandbits(32)):
            wanted = takes if sum(counts.values()) < most_words else 1
            if any(counts[word] < wanted for word in words):
                sentences.append(words)
                for word in words:
                    counts[word] += 1
        if sum(counts.values()) >= most_words or min(counts.values()) >= takes:
            break
    return sentences


def _drawn(graph: WordGraph, draw: random.Random) -> list[str]:
    tries = (random_sentence(graph, draw) for _ in range(100))
    return next((words for words in tries if 0 < len(words) <= _LONGEST), graph.words[:1])


def _intoned(words: Sequence[str], draw: random.Random) -> str:
    """Punctuation changes a voice's pauses and tune, and is dropped from the transcript."""
    paused = (word + "," * (draw.random() < _HESITATION) for word in words[:-1])
    return " ".join([*paused, words[-1] + draw.choice("...,?!")])
