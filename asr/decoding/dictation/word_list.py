"""A user's words, which a search of an n-gram model takes from a small tree beside its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, product

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.search_lm import ENTRY, NO_HISTORY, SearchLm
from asr.decoding.hypothesis import Span
from asr.hmm.compiled import NONE
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.hmm.speller import Lexicon, folded
from asr.support.parts import Part
from asr.text.tokens import bare_words

_MOST_VARIANTS = 8  # of one phrase


class WordList(Part):
    """Each of its entries is as likely as a word that no history has seen.

    Args:
        texts: as they should come out.
        phones: (entries, longest) as in `SearchLm`.
        words: (entries,) among the texts.
        log_probabilities: (entries,) before any back-off weights.
    """

    def __init__(
        self, texts: Sequence[str], phones: ndarray, words: ndarray, log_probabilities: ndarray
    ) -> None:
        self.texts, self.own = list(texts), {*texts}
        self.phones = phones
        self.words = words
        self.log_probabilities = log_probabilities

    def lexicon(self, hmms: HmmSet) -> Lexicon:
        found: Lexicon = {text: [] for text in self.texts}
        for word, row in zip(self.words.tolist(), self.phones.tolist(), strict=True):
            found[self.texts[word]].append([hmms.names[hmm] for hmm in row if hmm != NONE])
        return found

    def beside(self, lm: SearchLm, hmms: HmmSet) -> tuple[ndarray, list[str]]:
        """Its (entries,) of ENTRY, and the text of each word that either tree can name.

        A word that the model knows keeps its number, and is still a history for the next.
        """
        names = [*hmms.words, *self.texts]
        table = np.zeros(len(self.texts), ENTRY)
        table["word"], table["successor"] = np.arange(len(hmms.words), len(names)), NO_HISTORY
        for row, text in zip(table, self.texts, strict=True):
            word = hmms.word_index.get(_as_known(text, hmms), NONE)
            if (entry := lm.entry_of.get(word)) is not None:
                row["word"], row["successor"] = word, lm.histories.successors[entry]
                names[word] = text
        entries = table[self.words]
        entries["log_probability"] = self.log_probabilities
        return entries, names

    @cached_property
    def _phrases(self) -> tuple[dict[tuple[str, ...], str], int]:
        texts = {tuple(map(folded, bare_words(text))): text for text in self.texts}
        return texts, max(map(len, texts))

    def respelt(self, words: list[Span]) -> list[Span]:
        """Where other words spell one of its own, they become that."""
        (texts, longest), keys = self._phrases, [folded(word.label) for word in words]
        found, start = [], 0
        while start < len(words):
            ends = range(min(start + longest, len(words)), start, -1)
            end = next((end for end in ends if tuple(keys[start:end]) in texts), start + 1)
            own, text = words[start:end], texts.get(tuple(keys[start:end]))
            if text is None or (len(own) == 1 and own[0].label in self.own):
                found.append(own[0])
            elif len(labels := text.split()) == len(own):
                found += [replace(word, label=labels.pop(0)) for word in own]
            else:
                parts = [part for word in own for part in word.parts]
                found.append(replace(own[0], label=text, end=own[-1].end, parts=parts))
            start = end
        return found


def apart(words: list[Span]) -> list[Span]:
    """With a word for each part of a phrase that was searched as one."""
    return [
        replace(own, parts=[part for part in word.parts if own.start <= part.start < own.end])
        for word in words
        for own in (word.split() if " " in word.label else [word])
    ]


def pronunciations(spellings: Mapping[str, Iterable[Sequence[str]]], hmms: HmmSet) -> Lexicon:
    """Of each text, given the words of every way to say it. Those with none are left out."""
    phrases = {
        text: [[_as_known(word, hmms) for word in words] for words in ways if words]
        for text, ways in spellings.items()
    }
    new = [w for ways in phrases.values() for w in chain(*ways) if w not in hmms.lexicon]
    guessed = hmms.replace(lexicon={}).with_words(new, skip_unknown=True).lexicon
    between = [] if hmms.blank is None else [SILENCE]
    found: Lexicon = {}
    for text, ways in phrases.items():
        for words in ways:
            variants = product(*(hmms.lexicon.get(word) or guessed.get(word, ()) for word in words))
            for parts in islice(variants, _MOST_VARIANTS):
                names = [name for part in parts for name in (*between, *part)][len(between) :]
                if names not in found.setdefault(text, []):
                    found[text].append(names)
    return found


def _as_known(word: str, hmms: HmmSet) -> str:
    return next((own for own in (word, word.lower(), word.upper()) if own in hmms.lexicon), word)
