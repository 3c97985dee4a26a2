"""Guessing Whisper's next tokens from a first pass's words, so that one step checks several."""

from collections.abc import Sequence

from asr.decoding.whisper.free_search import Draft
from asr.decoding.whisper.tree import Tokens
from asr.decoding.whisper.vocabulary import Vocabulary

_AHEAD, _DRIFT = 7, 8  # tokens; by which the two passes may be out of step


def draft_of(words: Sequence[str], vocabulary: Vocabulary) -> Draft:
    (expected,) = vocabulary.tokens([" " + " ".join(words).capitalize()])
    pieces = [vocabulary.piece(token).casefold() for token in expected]

    def draft(tokens: Tokens) -> Tokens:
        said = [vocabulary.piece(t).casefold() for t in tokens if vocabulary.is_spoken(t)]
        near = range(max(1, len(said) - _DRIFT), min(len(said) + _DRIFT, len(pieces)) + 1)
        same = (end for end in near if pieces[end - 1 : end] == said[-1:])
        end = min(same, key=lambda end: abs(end - len(said)), default=len(said))
        return expected[end : end + _AHEAD]

    return draft
