"""How Whisper may write a grammar's words, and which of them it means by what it writes."""

import re
import string
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy import ndarray

from asr.decoding.whisper.tree import Tokens
from asr.decoding.whisper.vocabulary import Vocabulary
from asr.text.grammar.word_graph import WordGraph
from asr.text.normalisation import normalise
from asr.text.numbers import spoken_forms
from asr.text.pronunciation.g2p import is_vowel, pronounceable
from asr.text.pronunciation.nearest import nearest_phones
from asr.text.tokens import FREE_TEXT, plain

Nodes = frozenset[int]  # where in the grammar some words may have led
Words = tuple[str, ...]

_LETTER_NAME = 5  # the most letters that one is written with
_HINTED = 32  # the most words that Whisper is shown
_CODE = 12  # the most characters that are read one by one
_EDGES = re.compile(r"^(?:(?!-\d)[\W_])+|[^\w%°]+$")
_REMEMBERED = 4096  # answers, since a loop or free text gives no end of questions


@dataclass(eq=False)
class Branch:
    """A tree of the tokens of words."""

    children: dict[int, "Branch"] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)  # that end here

    def add(self, tokens: Tokens, word: str) -> None:
        branch = self
        for token in tokens:
            branch = branch.children.setdefault(token, Branch())
        branch.words.append(word)

    @cached_property
    def tokens(self) -> ndarray:
        return np.fromiter(self.children, int)


class Writing:
    """A grammar, as Whisper would write it in a language. Its free text may be repeated."""

    def __init__(self, graph: WordGraph, vocabulary: Vocabulary, language: str | None) -> None:
        self.graph, self.vocabulary, self.language = graph, vocabulary, language
        self.start: Nodes = frozenset(graph.start())
        self._spellings = defaultdict(list)
        for word in graph.words:
            self._spellings[word.casefold()].append(word)
        remembered = lru_cache(_REMEMBERED)
        self.after, self.root = remembered(self._after), remembered(self._root)
        self.readings, self._forms = remembered(self._readings), lru_cache(None)(self._forms_of)
        self.has_free_text, self._ends_anywhere = FREE_TEXT in self._spellings, False
        self._unheard: dict[Tokens, ndarray] = {}

    def fragments(self, start: Nodes) -> "Writing":
        """Any words that may be said from there on."""
        other = copy(self)
        other.start, other._ends_anywhere = start, True
        return other

    @cached_property
    def hint(self) -> Tokens:
        """A list of all its words, if they are few, with letters in place of their names."""
        if len(words := self.graph.words) > _HINTED or self.has_free_text:
            return ()
        letters = {name: letter for letter, names in self._letters.items() for name in names}
        written = sorted(letters.get(word, word.replace("_", " ")) for word in words)
        return self.vocabulary.tokens([f" {', '.join(written)}."])[0]

    def unheard(self) -> dict[Tokens, ndarray]:
        """Where the scores in silence of its latest sentences are kept."""
        if len(self._unheard) > _REMEMBERED:
            self._unheard = {}
        return self._unheard

    def can_end(self, nodes: Nodes) -> bool:
        finals = self.graph.finals
        return self._ends_anywhere or any(finals.get(node, -np.inf) > -np.inf for node in nodes)

    def after_all(self, nodes: Nodes, words: Sequence[str]) -> Nodes:
        return reduce(self.after, words, nodes)

    def _after(self, nodes: Nodes, word: str) -> Nodes:
        return frozenset(self.graph.advance(dict.fromkeys(nodes, 0.0), word))

    def _root(self, nodes: Nodes) -> Branch:
        """Of the words that may come next."""
        root, words = (
            Branch(),
            {word for node in nodes for word in self.graph.leaving[node] if word},
        )
        for word in sorted(words - {FREE_TEXT}):
            for tokens in self._forms(word):
                root.add(tokens, word)
        return root

    def _forms_of(self, word: str) -> set[Tokens]:
        if self.vocabulary.marks["is_plain"]:
            return {*self.vocabulary.tokens([f" {word}"])}
        text = word.replace("_", " ")
        texts = {text, text.lower(), text.capitalize(), text.upper()}
        texts |= {letter for letter, names in self._letters.items() if word in names}
        return {*self.vocabulary.tokens([lead + own for own in texts for lead in (" ", "")])}

    @cached_property
    def _letters(self) -> dict[str, list[str]]:
        """The words that sound as each capital letter does, as "agá" does H in Portuguese."""
        short = [word for word in self.graph.words if len(word) <= _LETTER_NAME and word.isalpha()]
        said = pronounceable([*string.ascii_uppercase, *short], self.language or "letters")
        sounds = {word: _roughly(phones) for word, phones in said.items()}
        return {
            letter: [word for word in short if sounds.get(word) == sounds[letter]]
            for letter in string.ascii_uppercase
            if letter in sounds
        }

    def _readings(self, nodes: Nodes, chunk: str) -> list[tuple[Words, Nodes]]:
        """The words that may come next and be meant by text that has no spaces in it."""
        text = _EDGES.sub("", plain(chunk))
        found = [*self._through(nodes, [[(text.casefold(),), *self._as_number(text)]])]
        if 1 < len(text) <= _CODE and text.isalnum() and not any(map(str.islower, text)):
            names = [
                [(c.casefold(),), *zip(self._letters.get(c, ())), *self._as_number(c)] for c in text
            ]
            found += self._through(nodes, names)
        return [*dict.fromkeys(found)]

    def _as_number(self, text: str) -> list[Words]:
        if not any(map(str.isdecimal, text)):
            return []
        forms = [*spoken_forms(text, self.language)]
        forms.append((*normalise(text, self.language or "en").replace("-", " ").split(),))
        return [*forms, *(("-".join(words),) for words in forms if len(words) > 1)]

    def _through(self, nodes: Nodes, parts: list[list[Words]]) -> Iterator[tuple[Words, Nodes]]:
        """The paths that take one of each part's choices."""
        if not parts:
            yield (), nodes
            return
        for first, *rest in filter(None, dict.fromkeys(parts[0])):
            for word in self._spellings.get(first.casefold(), ()):
                if onward := self.after(nodes, word):
                    later = [*([[(*rest,)]] if rest else []), *parts[1:]]
                    yield from (((word, *w), end) for w, end in self._through(onward, later))


def _roughly(phones: list[str]) -> list[str]:
    """With five vowels, and without a last one that is said by some and not by others."""
    found = [own for p in phones for own in (nearest_phones(p, [*"aeiou"]) if is_vowel(p) else [p])]
    has_weak_end = len(found) > 2 and is_vowel(found[-1]) and not is_vowel(found[-2])
    return found[:-1] if has_weak_end and any(map(is_vowel, found[:-1])) else found
