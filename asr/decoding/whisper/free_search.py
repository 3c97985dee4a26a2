"""Whisper's own transcript, with no grammar."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from asr.decoding.whisper.guides import Guide
from asr.decoding.whisper.tree import Tokens, TokenTree, largest
from asr.decoding.whisper.vocabulary import Vocabulary

Draft = Callable[[Tokens], Tokens]  # gives the tokens that are likely to follow some others


class Text(NamedTuple):
    rank: float  # the score with the guides' bonuses
    score: float
    tokens: Tokens
    states: tuple[Any, ...] = ()  # of the guides
    hope: float = 0.0


class FreeSearch(NamedTuple):
    """A width of 1 is a greedy search.

    Attributes:
        beam: nats below the best path at which others are dropped.
        draft: changes no result. Where it is right, one step of the decoder checks many tokens.
    """

    tree: TokenTree
    prompt: Tokens
    vocabulary: Vocabulary
    width: int = 1
    beam: float = np.inf
    guides: Sequence[Guide] = ()
    draft: Draft = lambda tokens: ()

    def __call__(self, longest: int) -> list[Text]:
        """The best first."""
        active, ended = [Text(0.0, 0.0, (), tuple(g.start for g in self.guides))], list[Text]()
        for _ in range(longest):
            if not all(self.prompt + text.tokens in self.tree for text in active):
                drafted = (
                    (text.tokens + self.draft(text.tokens))[: longest - 1] for text in active
                )
                self.tree.grow(self.prompt + tokens for tokens in drafted)
            longer = sorted((own for text in active for own in self._longer(text)), key=_worse)
            # The best is kept even if others have been lent more.
            best, *others = longer
            hopeful = sorted(others, key=lambda text: -text.rank - text.hope)[: self.width - 1]
            floor = max(text.rank for text in [best, *ended]) - self.beam
            longer = [text for text in (best, *hopeful) if text.rank + text.hope >= floor]
            ended += [text for text in longer if text.tokens[-1] == self.vocabulary.end]
            active = [text for text in longer if text.tokens[-1] != self.vocabulary.end]
            if not active or (len(ended) >= self.width and best not in active):
                break
        return sorted(ended or active, key=_worse)

    def _longer(self, text: Text) -> Iterator[Text]:
        scores = self.tree.following(self.prompt + text.tokens).copy()
        barred = self.vocabulary.unspoken + (
            [] if text.tokens else self.vocabulary.marks["never_first"]
        )
        scores[[token for token in barred if token < len(scores)]] = -np.inf
        pairs = [*zip(self.guides, text.states, strict=True)]
        tried = {*largest(scores, self.width + len(pairs)).tolist()}
        for branch in (own for guide, state in pairs for own in guide.offers(state)):
            tried.update(branch.tokens[largest(scores[branch.tokens], self.width)].tolist())
        for token in sorted(tried):
            if (score := text.score + float(scores[token])) > -np.inf:
                tokens = *text.tokens, token
                states = tuple(guide.after(state, tokens) for guide, state in pairs)
                own = [*zip(self.guides, states, strict=True)]
                rank = score + sum(guide.bonus(state) for guide, state in own)
                yield Text(rank, score, tokens, states, sum(g.hope(state) for g, state in own))


def _worse(text: Text) -> float:
    return -text.rank
