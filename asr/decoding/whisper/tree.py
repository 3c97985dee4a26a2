"""Every sequence of tokens that was tried for one sound, with each shared beginning run once.

The decoder is given new tokens together, and each attends only to its own ancestors. So a beam
needs no reordering of cached keys, and whole sentences are checked in one step.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from asr.support.turns import give_way

Tokens = tuple[int, ...]


class Steps(Protocol):
    """A decoder that has heard one sound, and keeps the keys of every token that it is given."""

    def __call__(
        self, tokens: ndarray, positions: ndarray, visible: ndarray
    ) -> tuple[ndarray, ndarray]:
        """The next token's (tokens, vocabulary) log probabilities, and (tokens, frames) attention.

        Args:
            visible: (tokens, earlier tokens + tokens) which of them each one may attend to.
        """


class _Node(NamedTuple):
    path: list[int]  # the places among the decoder's keys of its ancestors and itself
    following: ndarray
    attention: ndarray


class TokenTree:
    """Sequences begin with their prompt."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._nodes = steps, dict[Tokens, _Node]()

    def __contains__(self, tokens: Tokens) -> bool:
        return tokens in self._nodes

    def grow(self, sequences: Iterable[Tokens]) -> None:
        paths: dict[Tokens, list[int]] = {}
        for tokens in sequences:
            known = len(tokens)
            while known and tokens[:known] not in self._nodes and tokens[:known] not in paths:
                known -= 1
            path = (paths.get(tokens[:known]) or self._nodes[tokens[:known]].path) if known else []
            for end in range(known + 1, len(tokens) + 1):
                path = paths[tokens[:end]] = [*path, len(self._nodes) + len(paths)]
        if not paths:
            return
        give_way()
        visible = np.zeros((len(paths), len(self._nodes) + len(paths)), bool)
        for row, path in enumerate(paths.values()):
            visible[row, path] = True
        last, positions = np.array([(tokens[-1], len(tokens) - 1) for tokens in paths]).T
        found = map(_Node, paths.values(), *self._steps(last, positions, visible))
        self._nodes.update(zip(paths, found, strict=True))

    def following(self, tokens: Tokens) -> ndarray:
        """(vocabulary,) the log probability of each token after these."""
        self.grow([tokens])
        return self._nodes[tokens].following

    def scores(self, prompt: Tokens, tokens: Sequence[int]) -> ndarray:
        """(tokens,) their log probabilities."""
        pairs = zip(self._before_each(prompt, tokens), tokens, strict=True)
        return np.array([node.following[token] for node, token in pairs])

    def attention(self, prompt: Tokens, tokens: Sequence[int]) -> ndarray:
        """(tokens, frames) where the decoder listened when it chose each."""
        return np.stack([node.attention for node in self._before_each(prompt, tokens)])

    def _before_each(self, prompt: Tokens, tokens: Sequence[int]) -> list[_Node]:
        self.grow([whole := (*prompt, *tokens[:-1])])
        return [self._nodes[whole[: len(prompt) + index]] for index in range(len(tokens))]


def largest(scores: ndarray, count: int) -> ndarray:
    """The places of so many, in any order."""
    if count == 1 and len(scores):
        return scores.argmax(0, keepdims=True)
    return (
        np.argpartition(scores, -count)[-count:] if len(scores) > count else np.arange(len(scores))
    )
