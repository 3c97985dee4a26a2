"""Whisper's own transcript, with no grammar."""

from typing import NamedTuple

import numpy as np

from asr.decoding.whisper.tree import Tokens, TokenTree
from asr.decoding.whisper.vocabulary import Vocabulary


class Text(NamedTuple):
    score: float
    tokens: Tokens


def freely(
    tree: TokenTree, prompt: Tokens, vocabulary: Vocabulary, longest: int, width: int = 1
) -> list[Text]:
    """The best first. A width of 1 is a greedy search."""
    active, ended = [Text(0.0, ())], list[Text]()
    for step in range(longest):
        tree.grow(prompt + text.tokens for text in active)
        scores = np.stack([text.score + tree.following(prompt + text.tokens) for text in active])
        barred = vocabulary.unspoken + ([] if step else vocabulary.marks["never_first"])
        scores[:, [token for token in barred if token < scores.shape[1]]] = -np.inf
        best = np.argpartition(scores.ravel(), -width)[-width:] if width > 1 else [scores.argmax()]
        longer = [
            Text(float(scores[row, token]), (*active[row].tokens, int(token)))
            for row, token in zip(*np.unravel_index(best, scores.shape), strict=True)
        ]
        ended += [text for text in longer if text.tokens[-1] == vocabulary.end]
        active = [text for text in longer if text.tokens[-1] != vocabulary.end]
        if not active or (len(ended) >= width and max(active) < sorted(ended)[-width]):
            break
    return sorted(ended or active, reverse=True)
