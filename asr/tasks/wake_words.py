"""Whether a grammar's phrases are safe to listen for all day."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice

from rapidfuzz.distance import Levenshtein

from asr.errors import listing
from asr.text.grammar.word_graph import WordGraph
from asr.text.pronunciation.g2p import is_vowel

Phones = Mapping[str, Sequence[str]]  # of each word

_SYLLABLES, _PHONES = 3, 6  # that a wake word should have
_MOST_PHRASES, _MOST_WORDS = 200, 4  # that are compared; in each


def warnings_about(graph: WordGraph, phones: Phones, others: Phones) -> Iterator[str]:
    """`others` are words of everyday speech."""
    if words := graph.only_sentence():
        yield from _about_wake_word(words, phones, others)
        return
    if len(phrases := [*islice(graph.sentences(_MOST_WORDS), _MOST_PHRASES + 1)]) > _MOST_PHRASES:
        return
    said = {" ".join(own): [p for w in own for p in phones.get(w, w)] for own in phrases if own}
    pairs = combinations(said, 2)
    if close := [f"{a!r} and {b!r}" for a, b in pairs if _are_close(said[a], said[b])]:
        yield f"These phrases differ by one sound at most, and may be confused: {listing(close)}."


def _about_wake_word(words: Sequence[str], phones: Phones, others: Phones) -> Iterator[str]:
    phrase, said = " ".join(words), [phone for word in words for phone in phones.get(word, word)]
    if sum(map(is_vowel, said)) < _SYLLABLES or len(said) < _PHONES:
        yield (
            f"{phrase!r} is short for a wake word, so other sound will set it off. "
            f"Choose one of at least {_SYLLABLES} syllables and {_PHONES} sounds."
        )
    if close := [repr(word) for word, own in others.items() if _are_close(said, own)]:
        yield (
            f"The wake word {phrase!r} sounds like everyday speech: {listing(close)}. "
            "Choose a rarer one, or put a word such as 'hey' before it."
        )


def _are_close(first: Sequence[str], second: Sequence[str]) -> bool:
    return Levenshtein.distance(first, second, score_cutoff=1) <= 1
