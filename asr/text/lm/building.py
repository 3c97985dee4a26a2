"""From text files to a language model: choosing its sentences and its words."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from asr.errors import AsrError, listing
from asr.text.lm.classes import Classes, Members
from asr.text.lm.estimation import check_settings, estimate
from asr.text.lm.ngrams import MARKERS, UNKNOWN, NGrams, folded
from asr.text.lm.numbered import NumberedText, numbered
from asr.text.lm.raw_text import read_sentences, spoken
from asr.text.normalisation import is_word, spelling_key
from asr.text.unspaced import joined


def build_lm(
    paths: Sequence[Path],
    *,
    order: int = 3,
    smoothing: str = "kneser_ney",
    cutoffs: Sequence[int] = (),
    language: str | None = None,
    vocabulary: Sequence[str] = (),
    vocabulary_size: int | None = None,
    sentences: Iterable[Sequence[str]] = (),
    excluded: Iterable[Sequence[str]] = (),
    max_sentences: int | None = None,
    spelling_list: Collection[str] = (),
    grow_in_order: bool = False,
    classes: Classes | None = None,
) -> NGrams:
    """Estimate a model in which the words outside its vocabulary are `<unk>`.

    Args:
        paths: raw text, normalised for `language`.
        cutoffs: as for `estimate`; the first keeps rare words out of the vocabulary.
        vocabulary: words that are in the model even if unseen; the only ones, without a size.
            The text's words take their spelling where only case or a spelling reform differs.
        vocabulary_size: grow the vocabulary to this many words, with the most frequent.
        sentences: more sentences, taken as they are.
        excluded: sentences never to count, whatever their case, hyphens and punctuation.
        max_sentences: use only the first so many of the files' sentences.
        spelling_list: drop the files' sentences that have a word neither here nor in `vocabulary`.
        grow_in_order: grow the vocabulary with the first new words, not the most frequent.
        classes: each is counted as one word, wherever the text has its name or a member.
    """
    check_settings(order, smoothing, cutoffs)
    for name, value in (("vocabulary size", vocabulary_size), ("sentence limit", max_sentences)):
        if value is not None and value < 1:
            raise AsrError(f"A language model's {name} must be at least 1, not {value}.")
    listed = [word for word in dict.fromkeys(vocabulary) if folded(word) not in MARKERS]

    written: Iterable[str] = chain.from_iterable(read_sentences(Path(p), language) for p in paths)
    given = list(sentences)
    if barred := {_wording(spoken(" ".join(words), language), language) for words in excluded}:
        written = (line for line in written if _wording(line, language) not in barred)
        given = [
            s for s in given if _wording(spoken(" ".join(s), language), language) not in barred
        ]
    if spelling_list:
        correct = {spelling_key(word, language) for word in chain(spelling_list, listed)}
        written = (s for s in written if correct.issuperset(spelling_key(s, language).split()))
    lines: Iterable[Sequence[str]] = chain(given, map(str.split, islice(written, max_sentences)))
    classes = classes or {}
    if classes:
        members = Members(classes, language)
        lines = (members.replaced(words)[0] for words in lines)
        listed = [word for word in listed if members.replaced([word])[0] == [word]]
    text = numbered(lines)
    if not len(text.tokens):
        source = ", ".join(map(str, paths)) or "the text"
        raise AsrError(f"Cannot build a language model: {source} has no sentence to count.")

    if unseen := [name for name in classes if name not in text.words]:
        raise AsrError(
            f"The text has neither the name nor a member of the classes {listing(unseen)}. "
            "Add sentences that show where they are said."
        )

    usual = listed or list(chain.from_iterable(given))
    text = text.renamed(respellings(text.words, [*usual, *classes], language))
    known = {*MARKERS, *listed, *classes}
    if vocabulary_size or not listed:
        new = _candidates(text, cutoffs[0] if cutoffs else 0, grow_in_order)
        if vocabulary_size:
            real = (word for word in new if word not in known and is_word(word, language))
            new = list(islice(real, max(vocabulary_size - len(listed), 0)))
        known.update(new)
    if known.issubset(MARKERS):
        raise AsrError("Cannot build a language model: no word is left in its vocabulary.")
    text = text.renamed([word if word in known else UNKNOWN for word in text.words], listed)
    return replace(estimate(text, order, smoothing, cutoffs), classes=classes)


def _wording(sentence: str, language: str | None) -> str:
    return joined(spelling_key(sentence, language).replace("-", " ").split())


def respellings(words: Iterable[str], usual: Sequence[str], language: str | None) -> list[str]:
    """Each word as `usual` spells it, if it has another spelling there."""
    exact = dict.fromkeys(usual)
    by_key = {spelling_key(word, language): word for word in reversed(exact)}
    return [
        word if word in exact or word in MARKERS else by_key.get(spelling_key(word, language), word)
        for word in words
    ]


def _candidates(text: NumberedText, cutoff: int, in_order: bool) -> list[str]:
    counts = text.counts()
    ids = np.arange(len(counts)) if in_order else np.argsort(-counts, kind="stable")
    return [text.words[index] for index in ids[counts[ids] > cutoff]]
