"""What a clip says under a grammar, and the evidence that it was really said.

Words that are said alone are hard for Whisper: they give it no context, and in a row of them it
loses its place. So each is heard by itself, after Whisper has been shown the grammar's words.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asr.decoding.hypothesis import Hypothesis
from asr.decoding.whisper.drafts import draft_of
from asr.decoding.whisper.free_search import Text
from asr.decoding.whisper.grammar_search import BEAM, WIDTH, GrammarSearch, Path
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.judging import Evidence, edits_between, evidence_of
from asr.decoding.whisper.tree import Tokens, TokenTree
from asr.decoding.whisper.writing import Nodes, Writing
from asr.text.tokens import FREE_TEXT, bare_words

# Whisper has its own idea of which sentences are likely, which shows when it hears nothing. So
# much of that is taken out of its scores, and so much of the grammar's is put in. Free text keeps
# Whisper's own, or its rarest spelling would win.
_PRIOR, _GRAMMAR = 0.5, 0.3
_ALONE = 1.2  # seconds of speech between pauses, that hold only a word or two
_LONGER = 10  # tokens, by which Whisper's own transcript may exceed a sentence


class Reading(NamedTuple):
    hypothesis: Hypothesis
    evidence: Evidence
    rival: str  # Whisper's own transcript

    @property
    def words(self) -> list[str]:
        """With the one word for each of free text."""
        return [FREE_TEXT if word.is_free else word.label for word in self.hypothesis.words]

    def followed_by(self, other: "Reading") -> "Reading":
        first, second = self.hypothesis, other.hypothesis
        words = [replace(word) for word in first.words + second.words]
        weaker = min(self.evidence, other.evidence, key=lambda own: own.odds)
        return Reading(
            Hypothesis(words, first.score + second.score), weaker, self.rival + other.rival
        )


class Reader:
    """Reads a clip under a grammar, or under some of its sentences, with scores that compare."""

    def __init__(self, heard: Heard, writing: Writing) -> None:
        self._heard, self._writing = heard, writing
        self._is_plain = heard.vocabulary.marks["is_plain"]
        lengths = [end - start for start, end in heard.phrases]
        is_brief = bool(np.median(lengths or [0]) < _ALONE) and not self._is_plain
        self._hint = writing.hint if is_brief else ()
        self._in_pieces = is_brief and len(lengths) > 1 and not writing.has_free_text

    def best(self, beam: float = BEAM, width: int = WIDTH) -> list[Reading]:
        """Those of the grammar, with the best first."""
        found = self.under(self._writing, beam, width)
        if self._in_pieces and not (found and found[0].evidence.odds > 0):
            self._in_pieces = False  # a piece may be a cough, or only a part of a word
            whole = self.under(self._writing, beam, width)
            if not found or (whole and whole[0].evidence.odds > found[0].evidence.odds):
                return whole
            self._in_pieces = True
        return found

    def agrees_with(self, words: Sequence[str]) -> bool:
        """Whether they are Whisper's own transcript. That takes few steps, with them as a draft."""
        if self._in_pieces or FREE_TEXT in words:
            return False
        heard = self._heard.hinted(self._hint)
        vocabulary, text = heard.vocabulary, " ".join(words)
        longest = len(vocabulary.tokens([text])[0]) + _LONGER
        own = heard.greedily(longest, draft_of(words, vocabulary))
        return not edits_between(text, vocabulary.text(own.tokens), heard.language)

    def under(self, writing: Writing, beam: float, width: int) -> list[Reading]:
        if self._in_pieces:
            found = self._piece_by_piece(writing, beam, width)
        else:
            found = self._read(self._heard.hinted(self._hint), writing, beam, width)
        for reading in () if self._is_plain else found:
            reading.hypothesis.score += _GRAMMAR * writing.graph.log_probability(reading.words)
        return _distinct(found)

    @cached_property
    def _pieces(self) -> list[Heard]:
        return [self._heard.part(*times).hinted(self._hint) for times in self._heard.phrases]

    def _piece_by_piece(self, writing: Writing, beam: float, width: int) -> list[Reading]:
        found: list[Reading] = []
        for piece in self._pieces:
            reached = [writing.after_all(writing.start, own.words) for own in found]
            start = Nodes().union(*reached) or writing.start
            parts = self._read(piece, writing.fragments(start), beam, width)
            longer = [a.followed_by(b) for a in found for b in parts] if found else parts
            ends = [(own, writing.after_all(writing.start, own.words)) for own in longer]
            is_possible = writing.can_end if piece is self._pieces[-1] else bool
            if not (found := _distinct([own for own, end in ends if is_possible(end)])[:width]):
                break
        return found

    def _read(self, heard: Heard, writing: Writing, beam: float, width: int) -> list[Reading]:
        search = GrammarSearch(heard.tree, heard.prompt, writing, beam, width)
        if not (paths := search(heard.longest)[:width]):
            return []
        unheard = self._in_silence(heard.prompt, [path.tokens for path in paths])
        own = heard.greedily(len(paths[0].tokens) + _LONGER)
        return [self._reading(heard, *pair, own) for pair in zip(paths, unheard, strict=True)]

    @cached_property
    def _silence(self) -> TokenTree:
        return TokenTree(self._heard.hearing.steps(np.empty(0, np.float32)))

    def _in_silence(self, prompt: Tokens, rows: list[Tokens]) -> list[np.ndarray]:
        """The (tokens,) scores of each. They are the same for every clip, so they are kept."""
        known = self._writing.unheard()
        if new := [row for row in rows if prompt + row not in known]:
            self._silence.grow(prompt + row[:-1] for row in new)
            known.update({prompt + row: self._silence.scores(prompt, row) for row in new})
        return [known[prompt + row] for row in rows]

    def _reading(self, heard: Heard, path: Path, unheard: np.ndarray, own: Text) -> Reading:
        tree, prompt, tokens = heard.tree, heard.prompt, path.tokens
        fixed = np.ones(len(tokens), bool)
        for said in path.words:
            fixed[said.first :] = said.word != FREE_TEXT
        score = path.score - (0 if self._is_plain else _PRIOR * float(unheard[fixed].sum()))
        words = heard.spans(path.words, tokens)
        for word in words:
            word.label = " ".join(bare_words(word.label)) if word.is_free else word.label
        best = np.array([tree.following(prompt + tokens[:end]).max() for end in range(len(tokens))])
        text, rival = heard.vocabulary.text(tokens), heard.vocabulary.text(own.tokens)
        edits = edits_between(text, rival, heard.language)
        spoken = max(1, sum(map(heard.vocabulary.is_spoken, tokens)))
        gain = (path.score - float(unheard.sum())) / spoken
        evidence = evidence_of(tree.scores(prompt, tokens), unheard, best, gain, own.score, edits)
        return Reading(Hypothesis([word for word in words if word.label], score), evidence, rival)


def _distinct(readings: list[Reading]) -> list[Reading]:
    """The best of each sentence, with the best first."""
    best: dict[tuple[str, ...], Reading] = {}
    for reading in sorted(readings, key=lambda each: -each.hypothesis.score):
        best.setdefault(tuple(w.label.casefold() for w in reading.hypothesis.words), reading)
    return [*best.values()]
