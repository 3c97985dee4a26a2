"""A beam search over Whisper's tokens that keeps to a grammar.

A path goes on in two ways. It may take the tokens of any word that the grammar allows next, however
unlikely. And it may take whichever tokens Whisper itself prefers, if they are punctuation, free
text, or digits and letters that can be read as such words.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.whisper.tree import Tokens, TokenTree, largest
from asr.decoding.whisper.writing import Branch, Nodes, Writing
from asr.text.tokens import FREE_TEXT

BEAM, WIDTH = 10.0, 12  # nats; sequences of tokens

_PREFERRED = 5  # of Whisper's own tokens
_MARKS = 2  # in a row
_FREE_WORD = 1.5  # nats, so that free text does not crowd the grammar's own words out of the beam
_NUMERAL = re.compile(r"-?\d[\d.,:]{0,8}")
_IN_NUMERAL = Branch()  # of a path whose digits so far are no words of the grammar


class Said(NamedTuple):
    word: str  # FREE_TEXT for one whose tokens say what it is
    first: int  # its first token; the words of a number share theirs


class _Place(NamedTuple):
    words: tuple[Said, ...]
    nodes: Nodes
    first: int  # the number of tokens that led there


class Path(NamedTuple):
    score: float  # the log probability, summed over the ways to write it that were found
    tokens: Tokens
    place: _Place
    before: _Place  # the latest space
    branch: Branch | None = None  # in the middle of a word
    marks: int = 0

    @property
    def words(self) -> tuple[Said, ...]:
        return self.place.words

    @property
    def rank(self) -> float:
        return self.score - _FREE_WORD * sum(said.word == FREE_TEXT for said in self.words)


class GrammarSearch:
    """
    Args:
        beam: nats below the best path at which others are dropped. If it is infinite, a sentence
            is found however unlike the sound it is.
        width: the most sequences of tokens that go on at each step, besides the best of each kind.
    """

    def __init__(
        self, tree: TokenTree, prompt: Tokens, writing: Writing, beam: float, width: int
    ) -> None:
        self._tree, self._prompt, self._writing = tree, prompt, writing
        self._beam, self._width, self._vocabulary = beam, width, writing.vocabulary
        self._is_forced = beam == np.inf and writing.has_free_text

    def __call__(self, longest: int) -> list[Path]:
        """Sentences of up to so many tokens, the end included, with the best first."""
        start = _Place((), self._writing.start, 0)
        active, ended = [Path(0.0, (), start, start)], list[Path]()
        for _ in range(longest):
            self._tree.grow(self._prompt + path.tokens for path in active)
            longer = [own for path in active for own in self._longer(path)]
            is_over = [own.tokens[-1] == self._vocabulary.end for own in longer]
            ended += [own for own, over in zip(longer, is_over, strict=True) if over]
            longer = _merged(own for own, over in zip(longer, is_over, strict=True) if not over)
            sound = (path.rank for path in longer + ended if path.branch is not _IN_NUMERAL)
            floor = max(sound, default=0.0) - self._beam
            if self._is_forced and ended:  # free text could go on for ever
                floor = max(path.rank for path in ended) - BEAM
            if not (active := self._kept([path for path in longer if path.rank > floor])):
                break
        return _merged(ended)

    def _kept(self, ranked: list[Path]) -> list[Path]:
        """Digits and free text are always likelier than going on with words that were not heard."""

        def kind(path: Path) -> object:
            return (
                (path.place.nodes, path.branch) if self._is_forced else path.branch is _IN_NUMERAL
            )

        tokens = [*dict.fromkeys(path.tokens for path in ranked)][: self._width]
        best = [path for path in ranked if path.tokens in tokens][: 4 * self._width]
        leaders = {kind(path): path for path in reversed(ranked)}
        return best + [path for path in leaders.values() if path not in best]

    def _longer(self, path: Path) -> Iterator[Path]:
        following = self._tree.following(self._prompt + path.tokens)
        branch = path.branch or self._writing.root(path.place.nodes)
        for token in branch.tokens[largest(following[branch.tokens], self._width)].tolist():
            yield from self._along(self._taking(path, token, following), branch.children[token])
        if path.branch not in (None, _IN_NUMERAL):
            return
        if path.words and not path.branch and self._writing.can_end(path.place.nodes):
            yield self._taking(path, self._vocabulary.end, following)._replace(marks=0)
        if not self._vocabulary.marks["is_plain"]:
            for token in largest(following[: self._vocabulary.end], _PREFERRED).tolist():
                yield from self._read(self._taking(path, token, following))

    def _taking(self, path: Path, token: int, following: ndarray) -> Path:
        if not path.branch:
            path = path._replace(place=path.place._replace(first=len(path.tokens)))
            if not path.tokens or self._vocabulary.piece(token).startswith(" "):
                path = path._replace(before=path.place)
        score = path.score + float(following[token])
        return path._replace(score=score, tokens=(*path.tokens, token))

    def _along(self, path: Path, branch: Branch) -> Iterator[Path]:
        """In the middle of a word, and at the end of those that end there."""
        words, nodes, first = path.place
        if branch.children:
            yield path._replace(branch=branch, marks=0)
        for word in branch.words:
            place = _Place((*words, Said(word, first)), self._writing.after(nodes, word), first)
            yield path._replace(place=place, branch=None, marks=0)

    def _read(self, path: Path) -> Iterator[Path]:
        """With all that was written since the latest space read anew."""
        piece, (words, nodes, first) = self._vocabulary.piece(path.tokens[-1]), path.before
        chunk = self._vocabulary.text(path.tokens[first:]).strip()
        if path.branch and piece.startswith(" "):
            return
        if _NUMERAL.fullmatch(chunk):
            yield path._replace(place=path.before, branch=_IN_NUMERAL)
        if self._vocabulary.is_spoken(path.tokens[-1]) or piece.strip() in ("%", "°"):
            for meant, onward in self._writing.readings(nodes, chunk):
                said = *words, *(Said(word, first) for word in meant)
                yield path._replace(place=_Place(said, onward, first), branch=None, marks=0)
        if path.branch:
            return
        if self._vocabulary.is_spoken(path.tokens[-1]):
            yield from self._as_free_text(path)
        elif path.marks < _MARKS and not (path.words and piece == " -"):  # which may be a minus
            yield path._replace(marks=path.marks + 1)

    def _as_free_text(self, path: Path) -> Iterator[Path]:
        starts = [path.before]
        # In a script that has no spaces, it may begin straight after one of the grammar's words.
        if self._vocabulary.is_unspaced(self._vocabulary.piece(path.tokens[-1])):
            if path.words and path.words[-1].word == FREE_TEXT:
                yield path._replace(marks=0)
                return
            starts.append(path.place)
        for words, nodes, first in starts:
            if onward := self._writing.after(nodes, FREE_TEXT):
                place = _Place((*words, Said(FREE_TEXT, first)), onward, first)
                yield path._replace(place=place, marks=0)


def _merged(paths: Iterable[Path]) -> list[Path]:
    """The best first. Of those that are only written differently, one has all their score."""
    groups: dict[object, dict[Tokens, Path]] = {}
    for path in paths:
        words = tuple(said.word for said in path.words)
        free = path.tokens if FREE_TEXT in words or path.branch is _IN_NUMERAL else ()
        groups.setdefault((words, free, path.branch, path.marks), {})[path.tokens] = path
    merged = []
    for group in groups.values():
        total = float(np.logaddexp.reduce([path.score for path in group.values()]))
        merged.append(max(group.values(), key=lambda path: path.score)._replace(score=total))
    return sorted(merged, key=lambda path: -path.rank)
