"""A corpus for any grammar, with no recordings: its sentences, as synthetic voices say them."""

import random
from dataclasses import replace
from pathlib import Path

from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.tasks import general
from asr.tasks.catalogue import grammar_named
from asr.tasks.other_speech import OtherSpeech, other_speech
from asr.tasks.wake_words import warnings_about
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import random_sentence
from asr.text.grammar.word_graph import WordGraph
from asr.text.pronunciation.g2p import check_sayable, pronounceable
from asr.text.tokens import FREE_TEXT

_LONGEST = 30  # words, of a random sentence
_PIPER_SHARE = 3  # each such voice says one in so many of the sentences


def corpus(
    grammar: str | None,
    language: str | None,
    takes: int = 30,
    most_words: int = 2000,
    other_words: int = 6000,
    piper: general.Voices = None,
    root: str | Path | None = None,
    name: str | None = None,
    other_text: str = "openai/whisper-base",
    tiers: list[str] | str | None = None,
) -> Corpus:
    """Exactly as in conf/experiment/from_grammar.yaml, which explains the arguments."""
    if not (grammar and language):
        raise AsrError("A model from a grammar needs lm.grammar=FILE and language=CODE.")
    if min(takes, most_words) < 1 or other_words < 0:
        raise AsrError("data.takes and most_words must be at least 1, and other_words at least 0.")
    real, draw = general.real_recordings(root, name, tiers), random.Random(0)
    graph = grammar_named(grammar, language)
    check_sayable(graph.words, language)
    others = other_speech(other_text, language, other_words) if other_words else OtherSpeech([], [])

    def filled(sentences: list[list[str]]) -> list[list[str]]:
        """With other words for their free text."""
        said = (
            [
                w
                for word in own
                for w in (draw.choice(others.sentences or [[]]) if word == FREE_TEXT else [word])
            ]
            for own in sentences
        )
        return [*filter(None, said)]

    train = filled(sorted(script(graph, takes, most_words, draw)))  # so a sentence's voices differ
    held_out = {
        s: filled([_drawn(graph, draw) for _ in range(general.HELD_OUT)]) for s in ("dev", "test")
    }
    made = general.spoken(
        Path(grammar).stem.replace(":", "-"), {"train": train, **held_out}, language
    )
    for index, voice in enumerate(general.piper_voices(piper)):
        if share := train[index % _PIPER_SHARE :: _PIPER_SHARE]:
            made.train.extend(general.spoken("piper", {"train": share}, language, voice).train)
    made.train.extend(general.other_recordings(others, language, piper))
    everyday = pronounceable([word for words in others.sentences for word in words], language)
    notes = tuple(warnings_about(graph, pronounceable(graph.words, language), everyday))
    return general.mixed(replace(made, notes=notes), real)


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
